"""The chip that a name stands for, where that is any part or a board that a user has added."""

import re
from importlib import metadata
from importlib.util import find_spec

from ...base.errors import HeliosError
from .chips import BOARD_CHIPS, CHIPS, Chip, chip_named, ecp5

#: The group of entry points through which another package adds boards. Each names a module that has the
#: boards' names in `BOARDS`, and a function `platform_of` that gives a board's Amaranth platform.
_GROUP = "helios.boards"
#: The LUTs, the 36-kbit block RAMs and the LUTs that can be memory, of the 7-series parts on common boards.
_SERIES_7 = {
    "XC7S25": (14_600, 45, 5000),
    "XC7S50": (32_600, 75, 9600),
    "XC7A15T": (10_400, 25, 3200),
    "XC7A35T": (20_800, 50, 6400),
    "XC7A50T": (32_600, 75, 9600),
    "XC7A100T": (63_400, 135, 19_000),
    "XC7A200T": (134_600, 365, 46_200),
    "XC7K160T": (101_400, 325, 35_000),
    "XC7K325T": (203_800, 445, 64_000),
    "XC7Z010": (17_600, 60, 6000),
    "XC7Z020": (53_200, 140, 17_400),
}
#: How the names of each family's parts start. Yosys maps UltraScale as it does UltraScale+.
_FAMILIES = {"ecp5": r"LFE5U|ECP5$", "xc7": r"XC7", "xcup": r"XC(ZU|KU|VU|AU|SU|U\d|K2\d|UP$)"}


def _part_on(board: str) -> str | None:
    """The part on a board, as the board's platform names it. None if no board has this name."""
    listed = BOARD_CHIPS.get(board.lower())
    # A platform needs an extra, and a listed board must not.
    if listed and not find_spec("amaranth_boards"):
        return listed
    for entry in metadata.entry_points(group=_GROUP):
        boards = entry.load()
        for name in boards.BOARDS:
            if name.lower() == board.lower():
                return str(boards.platform_of(name).device)
    return listed


def known_part(part: str) -> Chip | None:
    """A part whose size we know. It may have its package and speed after it."""
    name = part.upper()
    if found := re.match(r"LFE5U(M|M5G)?-(12|25|45|85)F", name):
        return ecp5(found[0])
    for small, (luts, *others) in _SERIES_7.items():
        if name.startswith(small):
            return Chip(small, "xc7", luts, 2 * luts, *others)
    return next((chip for chip in CHIPS if name.startswith(chip.name)), None)


def chip_of(name: str) -> Chip:
    """The chip of a board or of a part."""
    part = _part_on(name)
    chip = known_part(part or name)
    if part and not chip:
        raise HeliosError(
            f"The {name} has the part {part}, whose size Helios does not know. Give --chip a listed part of "
            "its family, and add --luts. For make, those are CHIP and OPTIONS."
        )
    return chip or chip_named(name)


def family_of(name: str) -> str:
    """The family of a board or of a part, as `synthesize` names it. The part's size need not be known."""
    part = (_part_on(name) or name).upper()
    families = (family for family, start in _FAMILIES.items() if re.match(start, part))
    return next(families, None) or chip_of(name).family
