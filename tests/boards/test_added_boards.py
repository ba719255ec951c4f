"""A board that a user adds to `BOARDS`, as the manual says."""

import pytest

from helios_boards.boards import BOARDS, Board, fixed_clock, is_fixed_at, platform_of
from helios_boards.building.bitstream import program
from helios_boards.pll import pll_for
from helios_hdl import HeliosError
from helios_hdl.flow.area.board_chips import chip_of, family_of
from helios_hdl.flow.area.estimate import ECP5_CLOCKS
from helios_sim import plan
from tests.boards.support import PLATFORMS
from tests.support import memory, shorten_trials

ARTY = Board("amaranth_boards.arty_a7", "ArtyA7_35Platform", None)


@pytest.mark.parametrize("kind", PLATFORMS, ids=lambda kind: kind.__name__)
def test_every_platform_has_its_chip_and_a_clock_to_plan_for(kind, monkeypatch):
    monkeypatch.setitem(BOARDS, "Mine", Board(kind.__module__, kind.__name__, None))
    platform, chip = kind(), chip_of("Mine")
    assert platform.device.upper().startswith(chip.name) and chip == chip_of(platform.device) == chip_of(
        chip.name
    )
    assert family_of("mine") == chip.family == {"ecp5": "ecp5", "series7": "xc7"}[platform.family]
    if (mhz := fixed_clock(platform)) is None:
        assert all(pll_for(platform, mhz).mhz == pytest.approx(mhz) for _, mhz in ECP5_CLOCKS)
    else:
        assert is_fixed_at(platform, float(f"{mhz:g}")) and not is_fixed_at(platform, mhz + 1)


@pytest.mark.parametrize(
    ("name", "family"),
    [
        ("ULX3S", "ecp5"),
        ("ecp5-5g-evn", "ecp5"),
        ("Lfe5um-45f-8BG381C", "ecp5"),
        ("vcu129", "xcup"),
        ("zcu216", "xcup"),
        ("zu49dr", "xcup"),
        ("xcku040", "xcup"),
        ("xc7vx690t", "xc7"),
    ],
)
def test_a_name_gives_its_family(name, family):
    assert family_of(name) == family


def test_a_listed_board_follows_its_platform(monkeypatch):
    monkeypatch.setitem(BOARDS, "ulx3s", BOARDS["ulx3s"]._replace(platform="ULX3S_45F_Platform"))
    assert chip_of("ulx3s").luts == 43_848


def test_plan_takes_an_added_board(monkeypatch):
    monkeypatch.setitem(BOARDS, "arty", ARTY)
    shorten_trials(monkeypatch, 30_000)
    chip = plan(memory(3, 3), round_time="1us", chip="arty").as_dict()["chip"]
    assert (chip["name"], chip["family"], chip["luts"]) == ("XC7A35T", "xc7", 20_800)


def test_what_a_line_lacks_is_named(monkeypatch, tmp_path):
    monkeypatch.setitem(BOARDS, "typo", ARTY._replace(platform="Arty"))
    with pytest.raises(HeliosError, match=r"board 'typo': .* no attribute 'Arty'. Check its line in BOARDS"):
        chip_of("typo")
    monkeypatch.setitem(BOARDS, "arty", ARTY)
    monkeypatch.setattr(type(platform_of("arty")), "device", "xc7a12t")
    with pytest.raises(HeliosError, match=r"xc7a12t, whose size Helios does not know.* add --luts"):
        chip_of("arty")
    monkeypatch.setitem(BOARDS, "ulx3s", BOARDS["ulx3s"]._replace(loader=None))
    with pytest.raises(HeliosError, match="lacks the board's name in openFPGALoader"):
        program("ulx3s", tmp_path)
    with pytest.raises(HeliosError, match=r"no chip 'ulx3'\. Did you mean ulx3s"):
        family_of("ulx3")
