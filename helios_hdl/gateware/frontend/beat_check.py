"""From a beat to a round of the kind that it names, and from that kind to the kind of each tile."""

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data

from ...design.plans.folded import FoldedPlan
from ..shared.logic import bits_of, wire
from ..shared.table_lookup import TableLookup
from .feeder import round_layout


def tile_kind(m: Module, plan: FoldedPlan, of_round: Value, tile: Value) -> Value:
    """The first level of the table."""
    if plan.tile.count == 1:
        return of_round
    column = [
        own[kind % len(own)] for own in plan.tile.kind_of.T.tolist() for kind in range(1 << len(of_round))
    ]
    row = wire(m, "kind_and_tile", Cat(of_round, tile))
    return TableLookup(m, "tile_kind", row).number(column, plan.solver.tag_bits)


def _if_present(is_present: Value, bit: Value) -> Value:
    return bit if isinstance(is_present, Const) and is_present.value else Mux(is_present, bit, 0)


def new_seam(plan: FoldedPlan) -> Signal:
    """A register for the seam that the next round's kind must have before it."""
    seams = plan.table.seams
    return Signal(range(max(*seams.before, *seams.after) + 1), init=seams.start, name="expected_seam")


def check_beat(m: Module, plan: FoldedPlan, beat: data.View, expected_seam: Value) -> tuple[data.View, Value]:
    """The round without the sites that its kind lacks and with its assumed defects, and the seam after it.

    A kind that is not in the table is taken as kind 0, and its round is marked `bad_kind`. So is a round
    whose kind does not have the `expected_seam` before it, and so cannot follow the round before.
    """
    kinds = plan.kinds
    seams = plan.table.seams
    found = Signal(round_layout(plan.loader))
    unknown = beat.kind >= len(kinds) if len(kinds) < 1 << len(beat.kind) else 0
    kind = wire(m, "kind", Mux(unknown, 0, beat.kind))
    entry = TableLookup(m, "column", kind)
    # As multiplexers, so that synthesis can use the reset input of a register that follows.
    columns = map(entry.bit, zip(*(kind.present for kind in kinds), strict=True))
    fired = Cat(map(_if_present, columns, bits_of(m, "detectors", beat.detectors)))
    m.d.comb += [found[name].eq(beat[name]) for name, _ in found.shape() if name != "bad_kind"]
    m.d.comb += [
        found.kind.eq(kind),
        found.detectors.eq(fired ^ entry.bits(kind.assumed_defects for kind in kinds)),
        found.bad_kind.eq(unknown | (entry.number(seams.before, len(expected_seam)) != expected_seam)),
    ]
    return found, entry.number(seams.after, len(expected_seam))
