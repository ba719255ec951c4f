import re
import shutil
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import pytest
from amaranth.build import Attrs, Clock, Pins, Resource
from amaranth_boards.ulx3s import ULX3S_85F_Platform

from helios_boards import boards, build_bitstream, program
from helios_boards.building import trellis
from helios_boards.building.project import project_files
from helios_boards.pll import pll_for
from helios_hdl import Design, HeliosError
from helios_hdl.cli import main
from helios_hdl.flow.area.chips import Chip
from helios_hdl.flow.synthesis.netlist import area_of, run_synthesis
from helios_hdl.flow.tools import run_tool
from tests.boards.support import PLATFORMS, TINY, script
from tests.support import ROOT


@pytest.fixture
def no_vivado(monkeypatch):
    monkeypatch.delenv("VIVADO", raising=False)
    monkeypatch.setattr(
        shutil, "which", lambda name, which=shutil.which: None if name == "vivado" else which(name)
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("board", "options", "device"),
    [
        ("ulx3s", {"distance": 3}, "LFE5U-85F"),
        pytest.param("ulx3s", {"distance": 5}, "LFE5U-85F", marks=pytest.mark.long),
        pytest.param(
            "ecp5-5g-evn", {"distance": 3, "window": 6, "commit": 3}, "LFE5UM5G-85F", marks=pytest.mark.long
        ),
    ],
)
def test_a_bitstream_meets_timing_and_unpacks(board, options, device, tmp_path):
    build = build_bitstream(Design.from_distance(**options), board, tmp_path)
    assert build.fmax_mhz > build.clock_mhz
    run_tool("ecpunpack", ["helios.bit", "unpacked.config"], tmp_path)
    unpacked = (tmp_path / "unpacked.config").read_text()
    assert f".device {device}" in unpacked and unpacked.count(".INIT") > build.luts / 2
    assert not any(str(ROOT).encode() in (tmp_path / name).read_bytes() for name in build.files)


@pytest.mark.long
def test_the_pll_gives_the_clock_that_is_timed(tmp_path):
    build = build_bitstream(TINY, "ulx3s", tmp_path, clock=40)
    assert build.fmax_mhz > build.clock_mhz == 40 and "pll.v" in build.files
    log = (tmp_path / "nextpnr.log").read_text()
    assert re.search(r"EHXPLLL: +1/", log) and "(PASS at 40.00 MHz)" in log
    for board, clock, message in [
        ("ulx3s", 272, "nearest clock that it can make is --clock 275"),
        ("ulx3s", 5e7, "in MHz"),
        ("vcu129", 50, "Leave out"),
    ]:
        with pytest.raises(HeliosError, match=message):
            build_bitstream(TINY, board, tmp_path / "other", clock=clock)


@pytest.mark.parametrize("board", ["ulx3s", "ecp5-5g-evn"])
def test_the_pll_stays_within_its_data_sheet(board):
    platform = boards.platform_of(board)
    for asked in range(10, 401):
        try:
            pll = pll_for(platform, asked)
        except HeliosError as error:
            assert asked > 200
            pll = pll_for(platform, asked := float(re.search(r"--clock ([\d.]+)\.$", str(error))[1]))
        divider = {name: int(value) for name, value in re.findall(r"CLK(\w+)_DIV\((\d+)\)", pll.verilog)}
        phase_detector = platform.default_clk_frequency / 1e6 / divider["I"]
        oscillator = phase_detector * divider["FB"] * divider["OP"]
        assert 10 <= phase_detector <= 400 <= oscillator <= 800 and max(divider.values()) <= 128
        assert oscillator / divider["OS"] == pll.mhz == pytest.approx(asked, rel=0.01)
        assert pll.mhz == asked or asked not in (40, 50, 60, 80, 90, 100)


def test_a_board_whose_clock_is_too_slow_for_the_pll():
    with pytest.raises(HeliosError, match="Leave out --clock"):
        pll_for(SimpleNamespace(default_clk_frequency=8e6), 40)


@pytest.mark.long
def test_a_missed_clock_is_an_error(tmp_path):
    class Overclocked(ULX3S_85F_Platform):
        device, default_clk = "LFE5U-25F", "fast"

    platform = Overclocked()
    platform.add_resources(
        [Resource("fast", 0, Pins("G2", dir="i"), Clock(400e6), Attrs(IO_TYPE="LVCMOS33"))]
    )
    with pytest.raises(HeliosError, match=r"reaches [\d.]+ MHz, and the board runs at 400 MHz"):
        build_bitstream(TINY, platform, tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["helios_failed.log"]
    assert "(FAIL at 400.00 MHz)" in (tmp_path / "helios_failed.log").read_text()


@pytest.mark.slow
def test_too_large_a_design_is_refused_before_routing(tmp_path, monkeypatch):
    monkeypatch.setattr(trellis, "place_and_route", lambda *_, **__: pytest.fail("routing began"))
    with pytest.raises(HeliosError, match=r"at least [\d,]+ LUTs, and the LFE5U-85F has 83,640"):
        build_bitstream(Design.from_distance(21), "ulx3s", tmp_path)
    assert not list(tmp_path.iterdir())
    monkeypatch.setattr(trellis, "ecp5", lambda device: Chip(device, 100, 100, 100, 100))
    with pytest.raises(HeliosError, match=r"needs [\d,]+ LUTs, and the LFE5U-85F has 100"):
        build_bitstream(TINY, "ulx3s", tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["helios_failed.log"]


def test_the_vcu129_project(tmp_path, no_vivado, capsys):
    folder = tmp_path / "my $project"
    assert main(["bitstream", "-d", "3", "--board", "vcu129", "-o", str(folder)]) == 0
    said = capsys.readouterr().out
    assert "no bitstream was made" in said and f"cd '{folder}' && vivado -mode batch" in said
    assert "-part xcvu29p-fsga2577-2L-e" in (folder / "helios.tcl").read_text()
    constraints = (folder / "helios.xdc").read_text()
    for pin, port in [
        ("L23", "clk100_0__p"),
        ("BA22", "uart_0__rx"),
        ("AY22", "uart_0__tx"),
        ("T34", "rst_0"),
    ]:
        assert f'LOC {pin} [get_ports "{port}' in constraints
    assert '-period 10.0 [get_ports "clk100_0__p"]' in constraints and "921,600" in said
    assert not any(str(ROOT) in path.read_text() for path in folder.iterdir())
    assert [path.read_text().count("`timescale") for path in folder.glob("*.v")] == [1, 1]


@pytest.mark.long
def test_yosys_synthesizes_the_vcu129_project(tmp_path, no_vivado):
    folder = tmp_path / "project"
    build_bitstream(Design.from_distance(5), "vcu129", folder)
    verilog = (folder / "helios.v").read_text() + (folder / "decoder.v").read_text()
    netlist = run_synthesis(verilog, "helios", "xcup", tmp_path)
    assert netlist.cells["IBUFDS"] == 1 and area_of(netlist.cells)["luts"] > 2500


_to_verilog = cache(boards.to_verilog)


@pytest.mark.slow
@pytest.mark.parametrize("kind", PLATFORMS, ids=lambda kind: kind.__name__)
def test_every_platform_gets_its_project(kind, tmp_path, no_vivado, monkeypatch):
    monkeypatch.setattr(boards, "to_verilog", _to_verilog)
    platform = kind()
    if platform.toolchain == "Trellis":
        assert "uart_0__tx" in project_files(TINY, platform, 1_000_000)["helios.lpf"]
        return
    build_bitstream(TINY, platform, tmp_path)
    constraints = (tmp_path / "helios.xdc").read_text()
    assert re.search(
        r"(?s)get_clocks -quiet.*SLACK.*\nwrite_bitstream ", (tmp_path / "helios.tcl").read_text()
    )
    assert re.search(r"create_clock .*get_ports", constraints) and "get_nets" not in constraints
    assert "uart_0__tx" in constraints and len(PLATFORMS) >= 27


@pytest.mark.long
@pytest.mark.parametrize(
    "kind", [k for k in PLATFORMS if k().toolchain == "Trellis"], ids=lambda k: k.__name__
)
def test_every_ecp5_platform_gets_a_bitstream(kind, tmp_path):
    build = build_bitstream(TINY, kind(), tmp_path)
    assert build.fmax_mhz >= build.clock_mhz and Path(build.bitstream).stat().st_size > 50_000


def test_the_ulx3s_holds_its_esp32_off():
    files = project_files(TINY, ULX3S_85F_Platform(), 1_000_000)
    assert 'LOCATE COMP "esp32_0__gpio0__io" SITE "L2"' in files["helios.lpf"]
    assert re.search(r"(?s)module \\helios.wifi_gpio0\n((?!\nend\n).)* 1'1", files["helios.il"])


@pytest.mark.slow
@pytest.mark.parametrize("board", ["ulx3s", "vcu129"])
def test_a_strangers_file_is_not_replaced(board, tmp_path, no_vivado):
    (tmp_path / "decoder.v").write_text("theirs")
    with pytest.raises(HeliosError, match=r"decoder\.v, which is not from an earlier build"):
        build_bitstream(TINY, board, tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["theirs"]


@pytest.mark.long
def test_the_vcu129_project_at_distance_21(tmp_path, no_vivado):
    build_bitstream(Design.from_distance(21), "vcu129", tmp_path)
    assert len(re.findall(r" pe_\d+ +\(", (tmp_path / "decoder.v").read_text())) == 4620


def test_program_calls_the_loader(tmp_path, monkeypatch):
    monkeypatch.setenv("OPENFPGALOADER", script(tmp_path / "stand-in", 'echo "$@" > called'))
    with pytest.raises(HeliosError, match="no bitstream"):
        program("ulx3s", tmp_path / "helios.bit")
    (tmp_path / "helios.bit").touch()
    program("ulx3s", tmp_path / "helios.bit")
    assert (tmp_path / "called").read_text() == f"--board ulx3s {tmp_path / 'helios.bit'}\n"
