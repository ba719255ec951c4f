"""From the correction of each round to the results."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...design.plans.incremental import IncrementalPlan
from ..folded import signatures as folded
from ..folded.committer import flips_of
from ..folded.tiles.rows import plane_flips, plane_slots, row_of
from ..shared.core_ports import result_ports
from ..shared.frame import frame_layout, keep_frame, new_frame, verdict_signature
from ..shared.logic import wire, xor_of
from ..shared.shapes import Placer
from ..shared.table_lookup import TableLookup
from . import signatures
from .latest import latest


class Tally(wiring.Component):
    """Keeps the observables that each round's correction flips, and makes the results from them.

    Every visit brings its round's entry up to date. So when all is quiet the answer is known, with no sweep.

    Parameters
    ----------
    plan : IncrementalPlan
    placer : Placer

    Ports
    -----
    correction : In(round_correction)
        The correction of the round that is being written.
    places : In(places)
        That round's place.
    window : In(WINDOW)
        When the window moves.
    verdict : In(verdict_signature)
        From the controller: how each batch ends.
    result_is_free : Out(1)
        No result is waiting to be taken.
    result, answered, losses
        As the core's own.
    """

    def __init__(self, plan: IncrementalPlan, placer: Placer) -> None:
        self._plan = plan
        self._placer = placer
        ports = {
            "correction": In(folded.round_correction(plan)),
            "places": In(signatures.places(plan)),
            "window": In(signatures.WINDOW),
            "verdict": In(verdict_signature(plan)),
            "result_is_free": Out(1),
            **result_ports(plan),
        }
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        plan = self._plan
        verdict = self.verdict
        flipped = self.correction.flipped
        entry = TableLookup(m, "column", self.correction.kind)
        flips = flips_of(m, plan, self._placer, entry, flipped)
        bits = folded.row_bits(plan)
        visit = folded.corrected_visit(m, self.correction, (1 + plan.tree_delay) * plan.is_tiled)
        flips = plane_flips(m, plan, row_of(m, plan, "tile_flips", flips, visit, bits=bits))
        by_place = latest(m, plan, self.window, "flips", flips, at=self.places.reported)
        oldest = xor_of(m, "oldest_flips", by_place[: plan.commit])
        every = xor_of(m, "all_flips", [oldest, *by_place[plan.commit :]])

        frame = Signal(frame_layout(plan), init=new_frame(plan))
        committed = Mux(verdict.opens, Mux(verdict.final, every, oldest), 0)
        keep_frame(m, plan, frame, verdict, flips=committed, ports=self)
        # Only a final batch is measured, so no confidence is carried from one result to the next.
        m.d.sync += frame.confidence_so_far.eq(plan.confidence_limit)
        m.d.comb += self.result_is_free.eq(~self.result.valid)
        with m.If(verdict.opens):
            m.d.sync += frame.estimate.eq(Mux(frame.last, 0, frame.observables) ^ every)

        if plan.config.correction and plan.edge_units:
            row = flipped ^ entry.bits(kind.assumed for kind in plan.tile.kinds)
            row = plane_slots(m, plan, "row", row_of(m, plan, "tile_row", row, self.correction, bits=bits))
            rows = latest(m, plan, self.window, "row", wire(m, "row", row), at=self.places.written)
            correction = Signal(plan.ports.edges)
            m.d.comb += self.result.payload.correction.eq(correction)
            with m.If(verdict.opens):
                m.d.sync += correction.eq(Cat(rows))
        return m
