"""A quick estimate of a decoder's area and clock, which runs no tool.

The LUTs are a weighted sum of the things that a plan has, such as its bits of RAM. `make planning` fits the
coefficients to flat syntheses, and checks them on other designs.
"""

from functools import singledispatch
from typing import NamedTuple

from ...design.config import OPTIONS
from ...design.plans.dedicated import ArrayPlan
from ...design.plans.folded import FoldedPlan
from ...design.plans.plan import Plan
from ...gateware.shared.memories import is_deep, suits_a_block
from ...mapping.tiles.wiring import HERE
from .memory_estimate import banks_of, queues_of, stored_bits

#: The LUTs that one of each thing takes, by family.
LUTS_FOR_EACH: dict[str, dict[str, float]] = {
    "xcup": {
        "folded core": 280.0,
        "incremental core": 110.0,
        "incremental PE": 47.3,
        "port": 11.6,
        "PE id bit": 12.2,
        "slot weight bit": 0.395,
        "bit in a further bank of RAM": 0.95,
        "queued bit": 1.49,
        "further address bit of the FIFO": 10.0,
        "hint wire": 1.31,
        "written slot bit": 5.27,
        "slot with a confidence": 7.98,
        "tile's id bit": 1.36,
        "tile's bit in LUT memory": 0.406,
        "tile": 41.8,
        "tap of a tile": 0.16,
        "bit in the line of loads": 0.944,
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
        "incremental core": 254.0,
        "incremental PE": 57.5,
        "port": 19.3,
        "PE id bit": 29.1,
        "bit in a further bank of RAM": 3.01,
        "queued bit": 0.19,
        "further address bit of the FIFO": 20.0,
        "hint wire": 1.8,
        "written slot bit": 4.86,
        "slot with a confidence": 24.6,
        "tile's id bit": 4.37,
        "tile's bit in LUT memory": 1.26,
        "tile": 44.3,
        "tap of a tile": 0.0591,
        "bit in the line of loads": 5.22,
        "edge id bit": 6.57,
        "edge id bit of the paper's PE": 1.13,
        "edge weight bit": 7.07,
        "edge in a window": 4.64,
        "edge hint": 1.88,
        "written edge bit": 2.58,
        "edge with a confidence": 10.3,
    },
}
#: For an ECP5 of speed 6: up to so many LUT4s, a clock in MHz that every design which we routed has met.
#: `make planning` lists those results. Each clock is one that the PLL of both ECP5 boards can make.
ECP5_CLOCKS = ((10_000, 60), (25_000, 55), (40_000, 50))
#: For larger designs on an ECP5, for the paper's PE and for UltraScale+, we have too few routed results or
#: none.
_ASSUMED_MHZ = {"ecp5": 40, "xcup": 100}


class Clock(NamedTuple):
    """A clock, and how it was obtained: "routed", "assumed" or "given"."""

    mhz: float
    method: str


def _things_for_queues(plan: Plan, family: str) -> dict[str, float]:
    """What a deep FIFO or ring adds. One in block RAM has no further bank."""
    in_luts = (size for size in queues_of(plan) if not suits_a_block(*size))
    further = sum(size.width * (banks_of(size.depth, family) - 1) for size in in_luts)
    usual = OPTIONS["fifo_depth"].default
    address_bits = max(0, plan.config.fifo_depth.bit_length() - usual.bit_length()) if plan.streams else 0
    return {"bit in a further bank of RAM": further, "further address bit of the FIFO": address_bits}


@singledispatch
def things_in(plan: Plan, family: str) -> dict[str, float]:
    """How many a decoder has of each thing that takes LUTs."""
    raise NotImplementedError


def _things_for_tiles(plan: FoldedPlan, family: str) -> dict[str, float]:
    """What takes the place of the PEs' LUT memories, and the logic that tiles add."""
    tile = plan.tile
    banks = banks_of(1 << plan.round_bits, family) * (not is_deep(1 << plan.round_bits))
    rows = banks_of(2 * plan.places, family) + len(tile.neighbours) / 8
    lines = (tile.taps.shape[1] + len(tile.sources)) * banks_of(tile.count, family)
    return {
        "tile's id bit": plan.id_bits * sum(map(len, tile.ports)),
        "tile's bit in LUT memory": stored_bits(plan).total() * banks,
        "tile": tile.count * rows,
        "tap of a tile": int((tile.taps >= 0).sum()),
        "bit in the line of loads": lines,
    }


@things_in.register
def _(plan: FoldedPlan, family: str) -> dict[str, float]:
    tile = plan.tile
    ports = [tile.ports[pe] for pe in tile.pes]
    slots = len(tile.units)
    weight_bits = slots * (plan.graph.max_weight - 1).bit_length()
    written_bits = weight_bits * plan.config.runtime_weights
    queues = _things_for_queues(plan, family)
    further = queues["bit in a further bank of RAM"]
    further += 2 * written_bits * (banks_of(len(tile.kinds), family) - 1)
    if plan.is_tiled:
        own = _things_for_tiles(plan, family)
    else:
        own = {"PE id bit": plan.id_bits * len(ports)}
        copies = sum(len({HERE, *(port.offset for port in each)}) for each in ports)
        further += (weight_bits + slots + plan.id_bits * copies) * (
            banks_of(1 << plan.round_bits, family) - 1
        )
    return (
        own
        | queues
        | {
            "folded core": 1,
            "incremental core": int(plan.config.incremental),
            "incremental PE": len(ports) * plan.config.incremental,
            "port": sum(map(len, ports)),
            "slot weight bit": weight_bits,
            "bit in a further bank of RAM": further,
            "queued bit": sum(size.width for size in queues_of(plan)),
            "hint wire": len(tile.early_hints) + len(tile.late_hints),
            "written slot bit": written_bits,
            "slot with a confidence": slots * plan.config.confidence,
        }
    )


@things_in.register
def _(plan: ArrayPlan, family: str) -> dict[str, float]:
    edges = [plan.array.edges[index] for index in plan.edge_units]
    weight_bits = len(edges) * (max((edge.weight for edge in edges), default=1) - 1).bit_length()
    id_bits = sum(plan.ids.of_vertex[edge.u][1] for edge in edges if edge.v >= 0)
    return _things_for_queues(plan, family) | {
        "edge id bit": id_bits,
        "edge id bit of the paper's PE": id_bits * (plan.config.pe == "paper"),
        "edge weight bit": weight_bits,
        "edge jump": len(edges) * (plan.growth.longest_jump - 1),
        "edge in a window": len(edges) * plan.streams,
        "edge hint": len(plan.early_hints) + len(plan.late_hints),
        "written edge bit": len(edges) * plan.graph.max_weight.bit_length() * plan.config.runtime_weights,
        "edge with a confidence": len(edges) * plan.config.confidence,
    }


def estimated_luts(plan: Plan, family: str) -> int:
    """The LUTs of a decoder on a `family` of chips, "xcup" or "ecp5", with its LUT memories."""
    return round(
        sum(LUTS_FOR_EACH[family].get(name, 0) * count for name, count in things_in(plan, family).items())
    )


def expected_clock(plan: Plan, family: str) -> Clock:
    """A clock that a decoder should meet."""
    luts = estimated_luts(plan, family)
    for most, mhz in ECP5_CLOCKS if family == "ecp5" and plan.config.pe == "fast" else ():
        if luts <= most:
            return Clock(mhz, "routed")
    return Clock(_ASSUMED_MHZ[family], "assumed")
