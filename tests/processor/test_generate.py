"""What `generate` and `bundle` write for a processor."""

import json
import shutil
import subprocess

import pytest

from helios_hdl import Design, HeliosError
from helios_hdl.cli import main
from helios_hdl.design.manifest.making import fingerprint_of, manifest_of
from helios_hdl.design.payloads.by_name import fields_of
from helios_hdl.flow.headers import c_header, verilog_header
from helios_sim import bundle
from tests.processor.support import processor

pytestmark = pytest.mark.slow
needs_icarus = pytest.mark.skipif(not shutil.which("iverilog"), reason="needs Icarus Verilog")
LEAST = 'processor = "1x2"\ndistance = 3\nnoise = "uniform:0.002"\n'


def output_of(folder, *command):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_generate_describes_the_machine_and_records_the_design(tmp_path, capsys):
    flags = ["--processor", "1x2", "-d", "3", "--noise", "uniform:0.002", "--axi", "--registers", "--dma"]
    assert not main(["generate", *flags, "-o", str(tmp_path / "qec.v"), "--json"])
    facts = json.loads(capsys.readouterr().out)
    assert [facts[key] for key in ("cells", "tiles", "lanes", "pes", "beat_bits")] == [2, 2, 1, 16, 73]
    opening = (tmp_path / "qec.v").read_text().partition("\n\n")[0]
    assert "1 x 2 cells of distance 3" in opening and "4 inject" in opening and "2 tile(s)" in opening
    assert "decoded" not in opening and "experiment" not in opening

    fingerprint = json.loads((tmp_path / "qec.json").read_text())["fingerprint"]
    assert fingerprint_of(Design.from_file(tmp_path / "qec.toml").plan) == fingerprint
    again = ["generate", "--design", str(tmp_path / "qec.toml"), "-o", str(tmp_path / "other.il")]
    assert not main([*again, "--processor", "2x1", "--tile", "16"])
    assert "2 cell(s) in 1 tile(s) of 2 cell(s)" in capsys.readouterr().out
    assert json.loads((tmp_path / "other.json").read_text())["processor"]["rows"] == 2


def test_a_short_design_file_takes_the_options_of_a_folded_core(tmp_path):
    (path := tmp_path / "own.toml").write_text(LEAST + "tile = 16\nfifo_depth = 5\ncommit = 2\n")
    expected = processor(1, 2, tile=16, fifo_depth=5, commit=2)
    assert fingerprint_of(Design.from_file(path).plan) == fingerprint_of(expected.plan)
    assert Design.from_file(path, noise="si1000:0.001").machine.noise == "si1000:0.001"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('circuit = "a.stim"\nprocessor = "1x2"\nnoise = "uniform:0.002"', "line 2: .*takes no circuit"),
        ('distance = 3\nprocessor = "1x2"', "line 2: .*from the noise"),
        (LEAST.replace("1x2", "two"), "line 1: .*such as 2x3"),
        (LEAST.replace("uniform", "white"), "line 3: "),
        (LEAST + "confidence = true", "line 4: .*--confidence"),
    ],
)
def test_a_wrong_design_file_is_refused_with_its_line(text, message, tmp_path):
    (path := tmp_path / "own.toml").write_text(text)
    with pytest.raises(HeliosError, match=message):
        Design.from_file(path)


@needs_icarus
@pytest.mark.skipif(not shutil.which("gcc"), reason="needs gcc")
def test_the_headers_give_each_qubits_bit(tmp_path):
    manifest = manifest_of(processor(2, 2, runtime_weights=True).plan, "qec", axi=True, registers=True)
    expected = {
        f"QUBIT_BIT({y // 8} * 2 + {x // 8}, {x % 8}, {y % 8})": bit
        for bit, (x, y) in enumerate(manifest["qubits"])
    }
    expected |= {"OPERATION_MEASURE_Z": 6, "MERGE_EAST": 8, "MERGE_SOUTH": 16, "OPERATION_BITS": 5}
    expected |= {"WHAT_RUN": 3, "ROWS": 2, "COLUMNS": 2, "DISTANCE": 3, "CELL_PITCH": 8}
    prints = "".join(f'printf("%d\\n", QEC_{name});' for name in expected)
    shows = "".join(f'$display("%0d", `QEC_{name});' for name in expected)
    (tmp_path / "a.c").write_text(f"{c_header(manifest)}\n#include <stdio.h>\nint main(void) {{{prints}}}\n")
    (tmp_path / "a.v").write_text(
        f"{verilog_header(manifest)}\nmodule a; initial begin {shows} end endmodule"
    )
    output_of(tmp_path, "gcc", "-Wall", "-Werror", "a.c", "-o", "a")
    output_of(tmp_path, "iverilog", "-g2005", "a.v", "-o", "a.vvp")
    for command in (["./a"], ["vvp", "a.vvp"]):
        assert list(map(int, output_of(tmp_path, *command).split())) == list(expected.values())


@needs_icarus
@pytest.mark.parametrize("registers", [False, True])
def test_a_bundle_passes_its_own_test(registers, tmp_path):
    bundle(processor(1, 2, runtime_weights=registers), tmp_path, top="qec", registers=registers)
    assert "PASS" in output_of(tmp_path, "make", "test", "SIM=icarus")
    result = json.loads((tmp_path / "qec.json").read_text())["result"]
    words = (tmp_path / "results.hex").read_text().splitlines()[1:]
    reports = [fields_of(result, int(word, 16)) for word in words]
    assert {report["what"] for report in reports} == {0, 1, 3}
    assert all({report[name] for report in reports} == {0, 1} for name in ("value", "final", "invalid"))
