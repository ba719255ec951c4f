"""What a build leaves in its folder, when it passes and when it fails. The tools are stand-ins."""

import json
import re
import shutil
import subprocess
import tempfile
from functools import cache
from importlib import metadata
from pathlib import Path
from types import SimpleNamespace

import pytest

from helios_boards import build_bitstream
from helios_boards.boards import platform_of
from helios_boards.building import trellis, vivado
from helios_boards.building.project import project_files
from helios_hdl import Design, HeliosError, synthesize
from helios_hdl.cli import main
from helios_hdl.flow.synthesis import tuning
from helios_hdl.flow.synthesis.route import Timing
from tests.boards.support import TINY, script


@cache
def _files(board):
    return project_files(TINY, platform_of(board), 1_000_000)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """Where to build. Every design gets the same sources, which are made once."""
    monkeypatch.setattr(trellis, "project_files", lambda *_: dict(_files("ulx3s")))
    monkeypatch.setattr(vivado, "project_files", lambda *_: dict(_files("vcu129")))
    (tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "scratch"))
    return tmp_path / "out"


@pytest.fixture
def reached(tmp_path, monkeypatch):
    """The MHz that the next runs of nextpnr reach, for a test to fill."""
    clocks = []

    def place_and_route(work, netlist, options, seed):
        mhz = clocks.pop(0)
        (work / "nextpnr.log").write_text(f"{mhz} MHz: {'PASS' if mhz >= 25 else 'FAIL'}\n")
        (work / "helios.config").write_text(f"seed {seed}")
        return Timing(mhz, ["from", "to"])

    monkeypatch.setattr(trellis, "place_and_route", place_and_route)
    monkeypatch.setattr(trellis, "read_netlist", lambda *_: SimpleNamespace(cells={}))
    monkeypatch.setenv("YOSYS", script(tmp_path / "yosys", f"echo >> {tmp_path}/syntheses"))
    monkeypatch.setenv(
        "ECPPACK", script(tmp_path / "pack", r"(cat helios.config; printf '^\0\0\0') > helios.bit")
    )
    return clocks


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def named_log(failure):
    return Path(re.search(r"The whole log is (.*)\.$", str(failure.value))[1])


def test_a_near_miss_gets_more_seeds_and_the_folder_records_the_build(folder, reached, capsys, monkeypatch):
    monkeypatch.delenv("HELIOS_NOTE_SECONDS")
    reached += [24.5, 21.0, 25.0, 30.0]
    assert main(["bitstream", "-d", "3", "--board", "ulx3s", "--baud", "115200", "-o", str(folder)]) == 0
    said = capsys.readouterr()
    assert "seed 1 reaches 24.5 MHz of 25. Trying seed 2" in said.err and "Placement seed  3" in said.out
    assert (folder / "helios.bit").read_text().startswith("seed 3")
    assert (folder.parent / "syntheses").read_text() == "\n"
    assert json.loads((folder / "helios_build.json").read_text()) == {
        "helios_version": metadata.version("helios-hdl"),
        "board": "ulx3s",
        "chip": "LFE5U-85F",
        "clock_mhz": 25,
        "baud": 115_200,
        "timing": {
            "method": "placed and routed: Yosys and nextpnr, LFE5U-85F",
            "seed": 3,
            "fmax_mhz": 25,
            "critical_path": ["from", "to"],
            "fmax_mhz_by_seed": [24.5, 21, 25],
        },
    }


@pytest.mark.parametrize(
    ("clocks", "message"),
    [([20.0], "^The design reaches 20.0"), ([24.0, 24.9, 23.0, 24.0, 24.0], "best of 5 .* reaches 24.9")],
)
def test_a_missed_clock_keeps_its_log_and_the_earlier_build(clocks, message, folder, reached):
    reached += [30.0, *clocks, *clocks, 26.0]
    build_bitstream(TINY, "ulx3s", folder)
    earlier = contents(folder)
    for _ in range(2):
        with pytest.raises(HeliosError, match=f"(?s){message}.*still the earlier build's") as failure:
            build_bitstream(TINY, "ulx3s", folder, baud=115_200)
    log = named_log(failure).read_text()
    assert log.count("FAIL") == len(clocks) and "PASS" not in log
    earlier["previous.nextpnr.log"] = earlier.pop("nextpnr.log")
    assert contents(folder) == earlier | {named_log(failure).name: log.encode()}
    build = build_bitstream(TINY, "ulx3s", folder)
    assert sorted(contents(folder)) == build.files and build.fmax_mhz == 26


@pytest.mark.parametrize("tool", ["YOSYS", "ECPPACK"])
def test_a_failed_tool_keeps_its_log(tool, folder, reached, monkeypatch):
    reached += [30.0]
    monkeypatch.setenv(tool, script(folder.parent / "broken", "echo A clue; echo ERROR: No; exit 1"))
    with pytest.raises(HeliosError, match="status 1:\nERROR: No\n") as failure:
        build_bitstream(TINY, "ulx3s", folder)
    assert list(folder.iterdir()) == [named_log(failure)] and "A clue" in named_log(failure).read_text()
    assert not list(Path(tempfile.gettempdir()).iterdir())


@pytest.mark.parametrize("block_rams", [100, 101])
def test_only_a_crowded_decoder_is_placed_for_short_wires(block_rams, folder, reached, monkeypatch):
    monkeypatch.setattr(tuning, "estimated_block_rams", lambda *_: block_rams)
    route, given = trellis.place_and_route, []
    monkeypatch.setattr(trellis, "place_and_route", lambda *each: given.extend(each[2]) or route(*each))
    reached.append(30.0)
    build_bitstream(TINY, "ulx3s", folder)
    is_crowded = block_rams > 100
    assert ("synth_ecp5 -nowidelut" in (folder / "helios.ys").read_text()) == is_crowded
    assert ("--placer static --no-tmdriv" in " ".join(given)) == is_crowded


def test_an_incremental_core_is_placed_for_its_timing():
    options = {"folded": True, "window": 4, "commit": 1}
    plain, tuned = (
        tuning.tuning_for(Design.from_distance(3, **options, incremental=on).plan) for on in (False, True)
    )
    assert plain == tuning.Tuning() and "--placer-heap-timingweight" in tuned.nextpnr


def test_a_strangers_file_does_not_give_way_to_a_log(folder, reached):
    reached += [30.0, 20.0]
    build_bitstream(TINY, "ulx3s", folder)
    (folder / "helios_failed.log").write_text("theirs")
    before = contents(folder)
    with pytest.raises(HeliosError, match="not from an earlier build"):
        build_bitstream(TINY, "ulx3s", folder)
    assert contents(folder) == before


def test_a_failed_synthesis_keeps_its_log(folder, monkeypatch):
    body = "echo A clue > its.log; echo ERROR: No; exit 1"
    monkeypatch.setenv("YOSYS", script(folder.parent / "broken", body))
    with pytest.raises(HeliosError, match="yosys failed") as failure:
        synthesize(TINY)
    assert named_log(failure).read_text() == "A clue\nERROR: No\n"


def test_vivado_is_run_where_it_is_found(folder, monkeypatch):
    def build(body):
        monkeypatch.setenv("VIVADO", script(folder.parent / "vivado", body))
        return build_bitstream(Design.from_distance(3), "vcu129", folder)

    def timing():
        return json.loads((folder / "helios_build.json").read_text())["timing"]

    passes = (
        'echo "$@" > helios.bit; echo met | tee helios.log helios_timing.rpt; echo Worst hold slack: 0.02 ns'
    )
    chatter = "echo 'Synthesis finished with 0 errors'; echo '# if {$late} { error late }'; " * 5
    for body, message, logged in [
        (f"{chatter}echo ERROR: too late | tee helios.log; exit 1", "1:\nERROR: too late\n", "too late"),
        ("echo No licence; touch helios.bit; exit 1", "No licence", "No licence"),
        ("echo Nothing to do", "ended without a bitstream", "Nothing to do"),
    ]:
        assert build(passes).finish_with is None and timing()["hold_slack_ns"] == 0.02
        with pytest.raises(HeliosError, match=message) as failure:
            build(body)
        assert logged in named_log(failure).read_text() and timing() is None
        assert "-source helios.tcl" in (folder / "previous.bit").read_text()
        passed = [name for name, content in contents(folder).items() if content == b"met\n"]
        assert sorted(passed) == ["previous.helios.log", "previous.helios_timing.rpt"]
        assert not (folder / "helios.bit").exists()


@pytest.mark.skipif(not shutil.which("tclsh"), reason="Tcl is not installed")
@pytest.mark.parametrize(
    ("clocks", "setup", "hold", "ending"),
    [
        ("clk", "1.5", "0.000", "Worst hold slack: 0.000 ns\nwritten"),
        ("", "", "", "has no clock"),
        ("clk", "", "", "No path has a setup time"),
        ("clk", "-0.1", "0.1", "misses its setup time"),
        ("clk", "0.1", "-0.1", "misses its hold time"),
    ],
)
def test_the_script_writes_only_a_bitstream_that_was_timed(clocks, setup, hold, ending, folder, monkeypatch):
    """In plain Tcl, where every other command of Vivado's does nothing."""
    monkeypatch.setenv("VIVADO", script(folder.parent / "vivado", "touch helios.bit"))
    build_bitstream(TINY, "vcu129", folder)
    (folder / "stand_in.tcl").write_text(
        f"proc unknown args {{}}\nproc get_clocks args {{ return {{{clocks}}} }}\n"
        f"proc get_timing_paths check {{ dict get {{-setup {{{setup}}} -hold {{{hold}}}}} $check }}\n"
        "proc get_property {name path} { return $path }\nproc write_bitstream args { puts written }\n"
        "source helios.tcl\n"
    )
    done = subprocess.run(["tclsh", "stand_in.tcl"], cwd=folder, capture_output=True, text=True)
    assert ending in done.stdout + done.stderr.partition("\n")[0]
    assert ("written" in done.stdout) == (done.returncode == 0) == ("written" in ending)
