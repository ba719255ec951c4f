"""The windowed core's back end: from the correction of each committed round to a result."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data

from ..shared.frame import frame_layout, keep_frame, new_frame
from ..shared.logic import if_set, later, wire
from ..solver.signatures import is_committed
from .back_end import BackEnd, Flipping, flips_of, plane_flips, round_correction


class Committer(BackEnd):
    """A `BackEnd` that adds the flips of each committed round to the frame, as the commit sweep shows them.

    A final window commits all its rounds. With the option `correction`, the sweep shows every round of the
    window, and the committer collects them all.
    """

    def elaborate(self, platform: object) -> Module:
        m = Module()
        plan, shown, verdict = self._plan, self.correction, self.verdict
        committed = is_committed(m, verdict, shown)

        # Whether a round counts travels beside its flips, as those go up the parity trees.
        counts = Signal(1 + plan.tree_delay)
        m.d.sync += counts.eq(Cat(committed & (verdict.final | (shown.visit.round < plan.commit)), counts))
        flips = wire(m, "tile_flips", flips_of(m, Flipping.of(plan), self._placer, shown))
        tile = later(m, "flipped_tile", shown.visit.tile, len(counts))
        by_tile = [if_set(counts[-1] & (tile == each), flips) for each in range(plan.tile.count)]

        frame = Signal(frame_layout(plan), init=new_frame(plan))
        keep_frame(m, plan, frame, verdict, self.checks, flips=plane_flips(m, plan, by_tile), ports=self)
        m.d.comb += self.may_commit.eq(~self.result.valid)

        if plan.config.correction and plan.edge_units:
            # A commit visits a round's tiles one after another, so the last has the slots of them all.
            row = round_correction(m, plan, shown, bits=0)
            correction = Signal(data.ArrayLayout(len(row), plan.window))
            m.d.comb += self.result.payload.correction.eq(correction)
            for place, own in enumerate(correction):
                with m.If(verdict.opens | (committed & (shown.visit.round == place))):
                    m.d.sync += own.eq(Mux(verdict.opens, 0, row))
        return m
