"""What a chip holds, and whether a design fits it."""

from difflib import get_close_matches
from typing import NamedTuple

from ...base.errors import HeliosError
from ...design.plans.plan import Plan
from ...gateware.cores import CORES


class Chip(NamedTuple):
    """A part, with its family as `synthesize` names it.

    A block RAM has 18 kbit on an ECP5, and 36 kbit on UltraScale+. `memory_luts` are those of the `luts`
    that can be memory, or None if that is not known.
    """

    name: str
    family: str
    luts: int
    flip_flops: int
    block_rams: int
    memory_luts: int | None = None

    def with_luts(self, luts: int) -> "Chip":
        """A chip of another size, with the same share of LUTs that can be memory."""
        return self._replace(luts=luts, memory_luts=self.memory_luts and self.memory_luts * luts // self.luts)


#: What a design can run out of, by its key in `Chip` and in a report.
RESOURCES = {
    "luts": "LUTs",
    "flip_flops": "flip-flops",
    "block_rams": "block RAMs",
    "memory_luts": "LUTs of memory",
}


def ecp5(device: str) -> Chip:
    """An ECP5 by its part name, with the cells that nextpnr counts. The 12F has the die of the 25F."""
    sizes = {"12": (24_288, 56), "25": (24_288, 56), "45": (43_848, 108), "85": (83_640, 208)}
    cells, block_rams = sizes[device[-3:-1]]
    # Six LUT4s of each eight can form a memory.
    return Chip(device, "ecp5", cells, cells, block_rams, cells * 6 // 8)


def _ultrascale(name: str, luts: int, block_rams: int, memory_luts: int) -> Chip:
    return Chip(name, "xcup", luts, 2 * luts, block_rams, memory_luts)


ECP5_85F = ecp5("LFE5U-85F")
VU29P = _ultrascale("XCVU29P", 1_728_000, 2688, 791_040)
VU19P = _ultrascale("XCVU19P", 4_085_760, 2160, 956_160)
#: From the smallest to the largest. The sizes are those of the vendors' product tables.
CHIPS = (
    ecp5("LFE5U-25F"),
    ecp5("LFE5U-45F"),
    ECP5_85F,
    ecp5("LFE5UM5G-85F"),
    _ultrascale("XCZU3EG", 70_560, 216, 28_800),
    _ultrascale("XCKU5P", 216_960, 480, 99_840),
    _ultrascale("XCZU7EV", 230_400, 312, 101_760),
    _ultrascale("XCZU9EG", 274_080, 912, 144_000),
    *(
        _ultrascale(f"XCZU{number}DR", 425_280, 1080, 213_600)
        for number in (27, 28, 29, 39, 43, 46, 47, 48, 49)
    ),
    _ultrascale("XCKU15P", 522_720, 984, 161_280),
    _ultrascale("XCVU9P", 1_182_240, 2160, 591_840),
    _ultrascale("XCVU13P", 1_728_000, 2688, 791_040),
    VU29P,
    VU19P,
)
#: The part on each board.
BOARD_CHIPS = {
    "ulx3s": "LFE5U-85F",
    "ecp5-5g-evn": "LFE5UM5G-85F",
    "vcu129": "XCVU29P",
    "rfsoc4x2": "XCZU48DR",
    "zcu111": "XCZU28DR",
    "zcu208": "XCZU48DR",
    "zcu216": "XCZU49DR",
    "zcu102": "XCZU9EG",
    "vcu118": "XCVU9P",
}


def chip_named(name: str) -> Chip:
    """The chip of a board or of a part. A part may have its package and speed after it."""
    wanted = BOARD_CHIPS.get(name.lower(), name.upper())
    for chip in CHIPS:
        if wanted.startswith(chip.name) or wanted == chip.name.removeprefix("XC"):
            return chip
    known = [*BOARD_CHIPS, *(chip.name.lower() for chip in CHIPS)]
    hint = "".join(
        f"Did you mean {near}? " for near in get_close_matches(name.lower(), known, n=1, cutoff=0.75)
    )
    raise HeliosError(
        f"There is no chip {name!r}. {hint}For a part that is not listed, "
        f"name one of its family and add --luts. The names are: {', '.join(known)}."
    )


def least_area(plan: Plan) -> dict[str, int]:
    """A lower bound on the LUTs and the flip-flops, which needs no tool."""
    return CORES[type(plan)].sizes.least_area(plan)


def require_fit(area: dict[str, int], chip: Chip, *, verb: str = "needs") -> None:
    """Refuse an `area` that the chip lacks. `verb` says how exact the figure is."""
    for key, name in RESOURCES.items():
        if (room := getattr(chip, key)) is not None and area.get(key, 0) > room:
            raise HeliosError(
                f"The design {verb} {area[key]:,} {name}, and the {chip.name} has {room:,}. "
                "Add --folded if the design lacks it, since that builds the PEs of one round only. With "
                "--folded, a small --tile builds fewer PEs still, and `helios plan` chooses one."
            )
