"""A quick estimate of a decoder's area and clock, which runs no tool.

The LUTs are a weighted sum of the things that a plan has, such as its bits of RAM. `make fit` fits the
coefficients to synthesized designs, and `make planning` checks them on other designs.
"""

from math import ceil
from typing import NamedTuple

from ...design.plans.incremental import IncrementalPlan
from ...design.plans.plan import Plan
from ...design.plans.processor import ProcessorPlan
from ...gateware.cores import CORES
from ...gateware.sizes.queues import Size, banks_of

#: The LUTs that one of each thing takes, by family. A zero is a thing that the fit could not tell from
#: others.
LUTS_FOR_EACH: dict[str, dict[str, float]] = {
    "xcup": {
        "folded core": 280.0,
        "incremental core": 137.0,
        "incremental PE": 67.1,
        "suspending PE": 0.0,
        "port": 11.6,
        "PE id bit": 12.2,
        "slot weight bit": 0.395,
        "bit in a further bank of RAM": 0.95,
        "queued bit": 1.49,
        "further address bit of the FIFO": 10.0,
        "hint wire": 1.31,
        "written slot bit": 5.27,
        "slot with a confidence": 7.98,
        "soft bit of a slot": 4.05,
        "tile's id bit": 1.36,
        "tile's bit in LUT memory": 0.406,
        "tile": 41.8,
        "tap of a tile": 0.16,
        "bit in the line of loads": 0.944,
        "processor core": 1180.0,
        "processor's port": 33.2,
        "processor's site": 19.9,
        "edge id bit": 2.02,
        "edge id bit of the paper's PE": 1.78,
        "edge weight bit": 4.77,
        "edge in a window": 4.91,
        "edge hint": 1.18,
        "written edge bit": 1.31,
        "edge with a confidence": 7.46,
    },
    "ecp5": {
        "folded core": 454.0,
        "incremental core": 116.0,
        "incremental PE": 63.9,
        "suspending PE": 2.3,
        "port": 19.3,
        "PE id bit": 29.1,
        "slot weight bit": 0.0,
        "bit in a further bank of RAM": 3.01,
        "queued bit": 0.19,
        "further address bit of the FIFO": 20.0,
        "hint wire": 1.8,
        "written slot bit": 4.86,
        "slot with a confidence": 24.6,
        "soft bit of a slot": 6.27,
        "tile's id bit": 4.37,
        "tile's bit in LUT memory": 1.26,
        "tile": 44.3,
        "tap of a tile": 0.0591,
        "bit in the line of loads": 5.22,
        # These three were fitted to three designs with a serial link, and checked on no other.
        "processor core": 4430.0,
        "processor's port": 57.1,
        "processor's site": 36.9,
        "edge id bit": 6.57,
        "edge id bit of the paper's PE": 1.13,
        "edge weight bit": 7.07,
        "edge in a window": 4.64,
        "edge hint": 1.88,
        "written edge bit": 2.58,
        "edge with a confidence": 10.3,
    },
}
#: For an ECP5 of speed 6: up to so many LUT4s, a clock in MHz with a margin below routed designs of that
#: size. `make planning` checks two. Each clock is one that the PLL of both ECP5 boards can make.
ECP5_CLOCKS = ((10_000, 60), (25_000, 55), (40_000, 50))
#: Within those sizes, an incremental core with one tile keeps this clock, since it is placed for its timing.
ECP5_INCREMENTAL_MHZ = 60
#: For larger designs on an ECP5, for the paper's PE, for processors and for UltraScale+, we have too few
#: routed results or none.
_ASSUMED_MHZ = {"ecp5": 40, "xcup": 100}
#: The bits in a word of one LUT memory, and the LUTs that it takes.
_LUT_MEMORY = {"xcup": (14, 8), "ecp5": (4, 6)}
#: The widths that 18 kbit of block RAM can have, by its depth. UltraScale+ has two such in each block RAM.
_BLOCK_WIDTHS = {512: 36, 1024: 18, 2048: 9, 4096: 4, 8192: 2, 16_384: 1}
_HALVES_IN_A_BLOCK = {"xcup": 2, "ecp5": 1}


class Clock(NamedTuple):
    """A clock, and how it was obtained: "routed", "assumed" or "given"."""

    mhz: float
    method: str


def things_in(plan: Plan, family: str) -> dict[str, float]:
    """How many a decoder has of each thing that takes LUTs."""
    return CORES[type(plan)].sizes.things(plan, family)


def _memories(plan: Plan) -> list[Size]:
    return CORES[type(plan)].sizes.memories(plan)


def estimated_luts(plan: Plan, family: str) -> int:
    """The LUTs of a decoder on a `family` of chips, "xcup" or "ecp5", with its LUT memories."""
    things, prices = things_in(plan, family), LUTS_FOR_EACH[family]
    if unpriced := sorted(things.keys() - prices.keys()):
        raise LookupError(f"LUTS_FOR_EACH[{family!r}] has no coefficient for {unpriced}. Fit them again.")
    return round(sum(prices[name] * count for name, count in things.items()))


def estimated_block_rams(plan: Plan, family: str) -> int:
    """The block RAMs of a decoder, which hold a deep queue and a tiled core's deep window."""

    def halves(size: Size) -> int:
        return min(
            ceil(size.width / bits) * ceil(size.depth / words) for words, bits in _BLOCK_WIDTHS.items()
        )

    return ceil(
        sum(map(halves, (size for size in _memories(plan) if size.in_block))) / _HALVES_IN_A_BLOCK[family]
    )


def estimated_memory_luts(plan: Plan, family: str) -> int:
    """Those of a decoder's LUTs that are memory. Only some of a chip's LUTs can be."""
    bits, luts = _LUT_MEMORY[family]
    return sum(
        luts * ceil(size.width / bits) * banks_of(size.depth, family)
        for size in _memories(plan)
        if not size.in_block
    )


def is_placed_for_timing(plan: Plan) -> bool:
    """Whether nextpnr is told to favour a decoder's timing: it is for an incremental core with one tile."""
    return isinstance(plan, IncrementalPlan) and not plan.is_tiled


def expected_clock(plan: Plan, family: str) -> Clock:
    """A clock that a decoder should meet."""
    luts = estimated_luts(plan, family)
    has_results = family == "ecp5" and plan.config.pe == "fast" and not isinstance(plan, ProcessorPlan)
    for most, mhz in ECP5_CLOCKS if has_results else ():
        if luts <= most:
            return Clock(ECP5_INCREMENTAL_MHZ if is_placed_for_timing(plan) else mhz, "routed")
    return Clock(_ASSUMED_MHZ[family], "assumed")
