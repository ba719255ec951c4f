"""What the windowed core's front end reads of the correction: the carry, and a later pass's hints."""

from typing import NamedTuple

from amaranth import Cat, Module, Mux, Signal, Value

from ...design.plans.folded import FoldedPlan
from ..shared.logic import bits_of, later
from ..shared.rows import Rows, plane_slots, row_of
from ..solver.signatures import is_committed
from .feeder import Feeder
from .slicer import Slicer


class Reading(NamedTuple):
    """How far the reading of the ring has come. It leaves a `place` in each cycle in which it `steps`."""

    place: Value
    steps: Value
    #: Bit k is set while the ring is asked for the k-th round. The first is the oldest of the plan's
    #: `history`, so bit `history` marks the window's oldest. The last bit is set while that round is loaded.
    since_start: Value
    #: The place is the window's newest.
    at_end: Value
    #: The place is in the window, and a pass before this one has left a correction there.
    has_correction: Value


def recall(m: Module, plan: FoldedPlan, feeder: Feeder, reading: Reading) -> None:
    """Drive `carried` and `recalled` in a feeder's `turns`, from its port `correction`."""
    slicer = Slicer(m, plan.loader, feeder.turns)
    carry = _keep_carry(m, plan, feeder)
    committed = bits_of(m, "committed", carry)
    flipped = Cat(
        Cat(committed[port.slot] for port in ports if port.dt < 0).xor() for ports in plan.layout.ports
    )
    of_oldest = slicer.bits("carried", Mux(reading.since_start[-2], flipped, 0), plan.tile.taps)
    m.d.comb += feeder.turns.carried.eq(later(m, "carried", of_oldest, 1))
    if plan.tile.late_hints:
        rounds = (_copied if plan.tile.count > 1 else _borrowed)(m, plan, feeder, reading, carry, slicer)
        m.d.comb += [port.eq(each) for port, each in zip(feeder.turns.recalled, rounds, strict=True)]


def _keep_carry(m: Module, plan: FoldedPlan, feeder: Feeder) -> Signal:
    """The correction of the round before the window. A final window carries nothing."""
    shown, final = feeder.correction, feeder.verdict.final
    # A commit visits a round's tiles one after another, so the last has the slots of them all.
    row = row_of(m, plan.tile.count, "carry", shown.flipped, shown.visit, bits=0)
    whole = plane_slots(m, "carry", row, plan.tile.edges, plan.edge_count)
    carry = Signal(plan.edge_count)
    with m.If(is_committed(m, feeder.verdict, shown) & (final | (shown.visit.round == plan.commit - 1))):
        m.d.sync += carry.eq(Mux(final, 0, whole))
    return carry


def _borrowed(
    m: Module, plan: FoldedPlan, feeder: Feeder, reading: Reading, carry: Value, _: Slicer
) -> list[Value]:
    """A load leaves the solver's read port free, so that previews each round before it is overwritten."""
    preview = feeder.request.preview
    m.d.comb += [
        preview.valid.eq(reading.has_correction),
        preview.address.round.eq(reading.place),
        preview.address.oldest.eq(reading.since_start[plan.history]),
        preview.address.newest.eq(reading.at_end),
    ]
    following = feeder.correction.flipped
    own = later(m, "flipped_own", following, 1)
    return [later(m, "flipped_before", Mux(reading.since_start[-2], carry, own), 1), own, following]


def _copied(
    m: Module, plan: FoldedPlan, feeder: Feeder, reading: Reading, carry: Value, slicer: Slicer
) -> list[Value]:
    """A hint can come from another tile, which no preview would show in time. So each visit leaves a copy."""
    shown, tile = feeder.correction, plan.tile
    rows = Rows(m, tile.count, "flipped", shown.flipped, shown.visit, bits=plan.solver.row_bits)
    old = plane_slots(m, "old", rows.read(reading.place), tile.edges, plan.edge_count)
    before_window = Mux(reading.since_start[plan.history - 1], carry, 0)
    latest = Signal(len(old), name="latest_flipped", reset_less=True)
    with m.If(reading.steps):
        m.d.sync += latest.eq(Mux(reading.has_correction, old, before_window))
    return slicer.line(
        "flipped", slicer.bits("flipped", latest, tile.source_edges), plan.line_length
    ).leaving[:3]
