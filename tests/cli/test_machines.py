"""Machines that are not like ours."""

import json
import resource
import shlex
import shutil
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import pytest

from helios_hdl import HeliosWarning
from helios_hdl.base.machine import writable_cache
from helios_hdl.cli import main
from helios_sim.engines.verilator_build import build_library
from tests.support import helios

CLUSTER = {resource.RLIMIT_AS: 8_000_000 * 1024}


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # Not even root can make a folder below a file.
    Path("file").touch()


def test_version(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert capsys.readouterr().out == f"helios {metadata.version('helios-hdl')}\n"


@pytest.mark.long
def test_verilator_needs_no_python_on_the_path_and_no_cache(tmp_path, monkeypatch):
    Path("bin").mkdir()
    for folder in {Path(shutil.which(program)).parent for program in ("g++", "make", "sh")}:
        for program in folder.iterdir():
            if not program.name.startswith("python") and not Path("bin", program.name).is_symlink():
                Path("bin", program.name).symlink_to(program)
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))
    monkeypatch.setenv("HELIOS_CACHE", "file/cache")
    with pytest.warns(HeliosWarning, match="set HELIOS_CACHE"):
        library = build_library("module top; endmodule", 'extern "C" int seven() { return 7; }', top="top")
    assert library.seven() == 7

    # Whatever is cut short in that cache is compiled again. A loaded file must not change in place.
    damaged = tmp_path / "damaged"
    shutil.copytree(Path(library._name).parent, damaged)
    for kept in (*damaged.glob("*.so"), next(damaged.rglob("*.o"))):
        kept.write_bytes(kept.read_bytes()[:5000])
    monkeypatch.setenv("HELIOS_CACHE", str(damaged))
    library = build_library("module top; endmodule", 'extern "C" int seven() { return 7; }', top="top")
    assert library.seven() == 7


@pytest.mark.long
def test_generate_with_few_addresses_and_no_cache(tmp_path):
    done = helios("generate -d 3 -o d.v", limits=CLUSTER, XDG_CACHE_HOME=str(tmp_path / "file" / "cache"))
    assert (done.returncode, done.stderr) == (0, "")
    assert main(["generate", "-d", "3", "-o", "usual.v"]) == 0
    assert Path("d.v").read_text() == Path("usual.v").read_text()


@pytest.mark.long
def test_synth_with_few_addresses_and_no_cache():
    done = helios("synth -d 3 --json", limits=CLUSTER, YOWASP_CACHE_DIR="file/cache")
    assert json.loads(done.stdout)["luts"] > 100 and "set YOWASP_CACHE_DIR" in done.stderr


def test_too_few_addresses_are_named():
    done = helios("simulate -d 3", limits={resource.RLIMIT_AS: 300 * 2**20}, OPENBLAS_NUM_THREADS="1")
    assert done.stderr.endswith("limited to 300 MB. Raise `ulimit -v`.\n") and done.stderr.count("\n") == 1


def test_the_model_compiles_where_no_folder_is_writable():
    Path("probe.py").write_text("""
import tempfile
from helios_sim import compiling

def refuse(*_, **__):
    raise PermissionError
tempfile.TemporaryFile = refuse
print(compiling.compiled()(lambda: 7)())
""")
    done = subprocess.run([sys.executable, "probe.py"], capture_output=True, text=True)
    assert done.stdout == "7\n" and "Set NUMBA_CACHE_DIR" in done.stderr


def test_a_writable_cache_is_used(tmp_path):
    assert writable_cache(tmp_path / "cache", "VARIABLE") == tmp_path / "cache"


@pytest.mark.parametrize(
    ("line", "status", "said"),
    [
        ("predict -d 3 --in shots >&-", 1, "standard output: it is closed"),
        ("predict -d 3 --in shots --out flips --json >&-", 1, "standard output: it is closed"),
        ("predict -d 3 --out flips <&-", 1, "standard input: it is closed"),
        ("predict -d 3 --window 3 --commit 2 --in shots --out flips <&- >&- 2>&-", 0, ""),
    ],
)
def test_a_closed_standard_stream(line, status, said):
    Path("shots").write_bytes(bytes(2))
    command = f"{shlex.quote(sys.executable)} -m helios_hdl.cli {line}"
    done = subprocess.run(command, shell=True, capture_output=True, text=True)
    assert done.returncode == status and said in done.stderr and done.stderr.count("\n") == status
    assert status or Path("flips").read_text() == "0\n"
