"""The incremental core's back end: from the correction of each round to the results."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data

from ..shared.frame import frame_layout, keep_frame, new_frame
from ..shared.logic import later, xor_of
from ..shared.rows import row_of
from ..solver.incremental.latest import Motion, latest
from .back_end import BackEnd, Flipping, flips_of, plane_flips, round_correction


class Tally(BackEnd):
    """A `BackEnd` that keeps the observables that each round's correction flips.

    Every visit brings its round's entry up to date. So when all is quiet the answer is known, with no sweep.
    """

    def elaborate(self, platform: object) -> Module:
        m = Module()
        plan, solver, shown, verdict = self._plan, self._plan.solver, self.correction, self.verdict
        window = Motion.of(verdict)

        # A visit and its place travel beside its flips, as those go up the parity trees.
        completes = Signal(data.ArrayLayout(plan.places, 1 + plan.tree_delay))
        # Any that are under way as the window moves are speculative, and would go to the wrong place.
        m.d.sync += completes.eq(Mux(verdict.done, 0, Cat(shown.completes, completes)))
        visit = later(m, "flipped_visit", shown.visit, len(completes))
        flips = flips_of(m, Flipping.of(plan), self._placer, shown)
        flips = plane_flips(
            m, plan, row_of(m, plan.tile.count, "tile_flips", flips, visit, bits=solver.row_bits)
        )
        by_place = latest(m, solver, window, "flips", flips, at=completes[-1])
        oldest = xor_of(m, "oldest_flips", by_place[: plan.commit])
        every = xor_of(m, "all_flips", [oldest, *by_place[plan.commit :]])

        frame = Signal(frame_layout(plan), init=new_frame(plan))
        committed = Mux(verdict.opens, Mux(verdict.final, every, oldest), 0)
        keep_frame(m, plan, frame, verdict, self.checks, flips=committed, ports=self)
        # Only a final batch is measured, so no confidence is carried from one result to the next.
        m.d.sync += frame.confidence_so_far.eq(plan.confidence_limit)
        m.d.comb += self.may_commit.eq(~self.result.valid)
        with m.If(verdict.opens):
            m.d.sync += frame.estimate.eq(Mux(frame.last, 0, frame.observables) ^ every)

        if plan.config.correction and plan.edge_units:
            row = round_correction(m, plan, shown, bits=solver.row_bits)
            rows = latest(m, solver, window, "row", row, at=shown.completes)
            correction = Signal(plan.ports.edges)
            m.d.comb += self.result.payload.correction.eq(correction)
            with m.If(verdict.opens):
                m.d.sync += correction.eq(Cat(rows))
        return m
