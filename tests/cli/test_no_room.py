"""A write that fails is an error that names its place, whichever tool made it."""

import os
import resource
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
import stim

from helios_hdl import Design, HeliosError
from helios_hdl.base.choices import FORMATS
from helios_hdl.base.files import scratch_folder
from helios_hdl.flow.tools import read_report, run_in_scratch
from helios_hdl.shots.shot_files import ShotWriter
from helios_sim import SimulatedDecoder
from tests.support import helios


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("shots.b8").write_bytes(bytes(2 * 5000))
    Path("kept.v").write_text("earlier")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "size", "place"),
    [
        ("predict -d 3 --in shots.b8 --out kept.v --json", 4096, "in the temporary folder"),
        ("predict -d 3 --in shots.b8", 4096, "in the temporary folder"),
        ("show -d 5 -o shot.html", 4096, "shot.html"),
        ("simulate -d 3 --shots 50 --engine amaranth --vcd kept.v", 4096, "in the temporary folder"),
    ],
)
def test_a_limit_on_file_size(line, size, place):
    done = helios(line, limits={resource.RLIMIT_FSIZE: size})
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (1, "", 1)
    assert f"Cannot write {place}" in done.stderr and "ulimit -f" in done.stderr
    assert sorted(map(str, Path().iterdir())) == ["kept.v", "shots.b8"]
    assert Path("kept.v").read_text() == "earlier"


@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_standard_output_that_takes_only_a_part(unbuffered):
    with Path("report").open("w") as target:
        limits = {resource.RLIMIT_FSIZE: 50}
        done = helios("simulate -d 3 --json", limits=limits, stdout=target, PYTHONUNBUFFERED=unbuffered)
    assert (done.returncode, done.stderr.count("\n")) == (1, 1) and "standard output" in done.stderr


@pytest.mark.parametrize("format", FORMATS)
def test_one_byte_that_stim_loses_is_noticed(format, monkeypatch):
    def lossy(write=stim.write_shot_data_file, **options):
        write(**options)
        os.truncate(options["path"], Path(options["path"]).stat().st_size - 1)

    monkeypatch.setattr(stim, "write_shot_data_file", lossy)
    with Path("flips").open("wb") as stream, pytest.raises(HeliosError, match="cut short"):
        ShotWriter(stream, format, 3).write(np.arange(64, dtype=np.uint8)[:, None] % 8)


@contextmanager
def files_within(size):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.slow
def test_verilator_outlives_a_failed_write_of_its_waveforms():
    decoder = SimulatedDecoder(Design.from_distance(3), engine="verilator", vcd="kept.v")
    with pytest.raises(HeliosError, match=r"temporary folder.*ulimit -f"), files_within(2**20), decoder:
        decoder.run(np.random.default_rng(0).random((3000, 12)) < 0.3)
    assert Path("kept.v").read_text() == "earlier"


def test_a_tool_that_ignores_a_failed_write_is_caught():
    careless = "import os; os.write(os.open('out', os.O_CREAT | os.O_WRONLY), bytes(2**31))"
    with pytest.raises(HeliosError, match="ulimit -f"), files_within(2**25), scratch_folder() as folder:
        run_in_scratch("A tool", [sys.executable, "-c", careless], folder)
    Path("report.json").write_text('{"modules": {')
    with pytest.raises(HeliosError, match="cut short"):
        read_report(Path("report.json"))
