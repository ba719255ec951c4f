"""What both back ends have in common: their ports, and the flips of a tile's correction."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from amaranth import C, Cat, Module, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...design.plans.folded import FoldedPlan
from ...mapping.tiles.tile import TileKind
from ..shared.core import result_ports
from ..shared.frame import CHECKS, verdict_signature
from ..shared.logic import bits_of
from ..shared.rows import plane_slots, row_of
from ..shared.shapes import Placer
from ..shared.table_lookup import TableLookup
from ..shared.tree import EDGE_SPAN, gather
from ..solver.signatures import correction


class BackEnd(wiring.Component):
    """The base of both back ends. The solver knows only whether it may commit, and not what results follow.

    Ports
    -----
    correction, verdict : In
        From the solver. A tile's tag is its kind.
    checks : In(CHECKS)
        From the front end.
    may_commit : Out(1)
        No result is waiting to be taken.
    result, answered, losses
        As the core's own.
    """

    def __init__(self, plan: FoldedPlan, placer: Placer) -> None:
        self._plan = plan
        self._placer = placer
        ports = {
            "correction": In(correction(plan.solver)),
            "verdict": In(verdict_signature(plan.confidence_limit)),
            "checks": In(CHECKS),
            "may_commit": Out(1),
        }
        super().__init__(ports | result_ports(plan))


class Flipping(NamedTuple):
    """What the `units` of a tile flip in each of its `kinds`, which is some of so many frame `bits`."""

    kinds: Sequence[TileKind]
    units: Sequence[int]
    bits: int
    tree_levels: list[int]

    @classmethod
    def of(cls, plan: FoldedPlan) -> "Flipping":
        return cls(plan.tile.kinds, plan.tile.units, plan.tile.frame_bits, plan.tree_levels)


def flips_of(m: Module, flipping: Flipping, placer: Placer, shown: Any) -> Value:
    """The frame bits that a correction that is `shown` flips, with the assumed errors of its kind.

    They come one cycle later, plus one for each of the `tree_levels`.
    """
    kinds = flipping.kinds
    flipped = bits_of(m, "flipped", shown.flipped)
    entry = TableLookup(m, "column", shown.tag)

    def parity(observable: int) -> Value:
        terms = []
        for index in flipping.units:
            column = [kind.observables[index] >> observable & 1 for kind in kinds]
            # A slot that a kind lacks is never flipped in it.
            if all(flips for flips, kind in zip(column, kinds, strict=True) if kind.weights[index]):
                terms.append(flipped[index])
            elif any(column):
                terms.append(flipped[index] & entry.bit(column))
        if any(assumed := [kind.assumed_observables >> observable & 1 for kind in kinds]):
            terms.append(entry.bit(assumed))
        levels = [EDGE_SPAN, *flipping.tree_levels]
        return gather(m, placer, f"parity{observable}", terms, levels, parity=True)

    return Cat(map(parity, range(flipping.bits)))


def plane_flips(m: Module, plan: FoldedPlan, row: Sequence[Value]) -> Value:
    """From the frame bits of each tile, the circuit's observables."""
    terms: list[list[Value]] = [[] for _ in range(plan.graph.num_observables)]
    for tile, (value, frame) in enumerate(zip(row, plan.tile.frames, strict=True)):
        # Each bit that is cut from an expression would build all of that expression again.
        bits = bits_of(m, f"flips_of_tile{tile}", value[: len(frame)]) if len(frame) > 1 else [value[:1]]
        for bit, observable in zip(bits, frame, strict=False):
            terms[observable].append(bit)
    return Cat(Cat(own).xor() if own else C(0, 1) for own in terms)


def round_correction(m: Module, plan: FoldedPlan, shown: Any, *, bits: int) -> Value:
    """The flipped and the assumed errors in the round that is `shown`. `bits` are as for `Rows`."""
    assumed = TableLookup(m, "assumed", shown.tag).bits(kind.assumed for kind in plan.tile.kinds)
    row = row_of(m, plan.tile.count, "tile_row", shown.flipped ^ assumed, shown.visit, bits=bits)
    return plane_slots(m, "row", row, plan.tile.edges, plan.edge_count)
