"""The core that streams an experiment through a window on the dedicated array."""

from typing import Any

from amaranth import C, Cat, Module, Mux, Signal, Value
from amaranth.lib import data

from ...design.plans.dedicated import WindowPlan
from ..shared.core import Core
from ..shared.frame import CHECKS, frame_layout, keep_frame, new_frame, verdict_signature
from ..shared.logic import wire
from ..shared.shapes import Placer
from .solver import Solver


def record_layout(plan: WindowPlan) -> data.StructLayout:
    """All that the core remembers of an experiment from one window to the next, apart from its detectors."""
    return data.StructLayout(
        {
            # The number of the oldest round in the buffer, which stops counting once it is past the head.
            "first": range(max(plan.window.head, 1) + plan.window.commit),
            # The rounds in the buffer, and whether the experiment's last is among them.
            "count": range(plan.window.rounds + 1),
            "closed": 1,
            "carry": plan.window.sites,
            "frame": frame_layout(plan),
        }
    )


class WindowCore(Core):
    """Fills a window with rounds, decodes it, commits its oldest rounds, and moves on.

    The array keeps its own copy of the defects, so the buffer moves on as soon as a decode starts, and fills
    during it. Committed edges that reach into the next window flip the defects there, which is the carry.
    """

    def __init__(self, plan: WindowPlan, placer: Placer, *, readable: bool, traced: bool) -> None:
        self._window = plan.window
        super().__init__(plan, placer, Solver(plan, placer, traced=traced), readable=readable)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        self.add_solver(m)
        record = Signal(record_layout(self._plan), init={"frame": new_frame(self._plan)})
        verdict = verdict_signature(self._plan.confidence_limit).create()
        checks = CHECKS.create()
        is_complete = Signal()
        self._buffer(m, record, is_complete)
        self._start(m, record, verdict, checks, is_complete)
        self._report(m, record, verdict, checks)
        return m

    def _buffer(self, m: Module, record: data.View, is_complete: Signal) -> None:
        """Take rounds until the window `is_complete`, and move on when the solver has taken it."""
        window = self._window
        beat = self.rounds.payload
        rounds = [Signal(window.sites, name=f"round_{k}") for k in range(window.rounds)]

        def present(number: int) -> Value:
            masks = (sum(1 << site for site in window.sites_of(number, last=last)) for last in (True, False))
            return Mux(beat.last, *(C(mask, window.sites) for mask in masks))

        is_first = (record.first == 0) & (record.count == 0)
        detectors = wire(m, "detectors", beat.detectors & Mux(is_first, present(0), present(1)))
        m.d.comb += [self.rounds.ready.eq(~is_complete), self.solver.block.payload.defects.eq(Cat(rounds))]
        with m.If(self.rounds.valid & ~is_complete):
            m.d.sync += [
                record.count.eq(record.count + 1),
                record.closed.eq(beat.last),
                is_complete.eq(beat.last | (record.count == window.rounds - 1)),
            ]
            for k, stored in enumerate(rounds):
                with m.If(record.count == k):
                    m.d.sync += stored.eq(detectors)

        with m.If(self.solver.block.valid & self.solver.block.ready):
            m.d.sync += [is_complete.eq(0), record.closed.eq(0)]
            with m.If(record.closed):
                m.d.sync += [Cat(rounds).eq(0), record.count.eq(0), record.first.eq(0)]
            with m.Else():
                m.d.sync += Cat(rounds).eq(Cat(rounds[window.commit :]))
                m.d.sync += record.count.eq(window.rounds - window.commit)
                with m.If(record.first < max(window.head, 1)):
                    m.d.sync += record.first.eq(record.first + window.commit)

    def _start(self, m: Module, record: data.View, verdict: Any, checks: Any, is_complete: Signal) -> None:
        """Offer a complete window.

        Its kinds get a cycle of their own, so that weights come from registers.
        """
        window = self._window
        block = self.solver.block
        kinds = [Signal(window.absent, name=f"kind_{k}") for k in range(window.rounds)]
        decoding = Signal()
        m.d.comb += [
            block.payload.carry.eq(record.carry),
            block.payload.kinds.eq(Cat(kinds)),
            block.payload.final.eq(verdict.final),
        ]
        with m.If(is_complete & ~decoding):
            m.d.sync += [
                block.valid.eq(1),
                decoding.eq(1),
                verdict.final.eq(record.closed),
                checks.short.eq(record.closed & (record.first + record.count < window.head + window.tail)),
            ]
            for k, possible in enumerate(window.possible_kinds):
                for kind in sorted(possible - {window.absent}):
                    m.d.sync += kinds[k][kind].eq(self._is_kind(k, kind, record))
        with m.If(block.valid & block.ready):
            m.d.sync += block.valid.eq(0)
        with m.If(verdict.done):
            m.d.sync += decoding.eq(0)

    def _is_kind(self, k: int, kind: int, record: data.View) -> Any:
        """Whether round k of the window has a kind. This is `Window.kinds`, in gates."""
        window = self._window
        if kind == window.open:
            return ~record.closed
        if kind > window.middle:
            return record.closed & (record.count == k + window.open - kind)
        before_tail = Mux(record.closed, record.count > k + window.tail, k < window.rounds - 1)
        if kind < window.middle:
            return before_tail & (record.first + k == kind)
        return before_tail if k >= kind else before_tail & (record.first >= kind - k)

    def _report(self, m: Module, record: data.View, verdict: Any, checks: Any) -> None:
        """Add each solution to the frame, once the result before it has been taken."""
        found = self.solver.solution.payload
        m.d.comb += [
            self.solver.solution.ready.eq(~self.result.valid),
            verdict.opens.eq(self.solver.answered & ~self.answered),
            verdict.answered.eq(verdict.opens),
            verdict.unexplained.eq(found.unexplained),
            verdict.done.eq(self.solver.solution.valid & self.solver.solution.ready),
            verdict.confidence.eq(found.confidence),
        ]
        keep_frame(
            m,
            self._plan,
            record.frame,
            verdict,
            checks,
            flips=Mux(verdict.opens, found.observables, 0),
            ports=self,
        )
        correction = Signal.like(found.correction, name="correction")
        with m.If(verdict.opens):
            m.d.sync += [record.carry.eq(Mux(verdict.final, 0, found.carry)), correction.eq(found.correction)]
        if self._plan.config.correction:
            m.d.comb += self.result.payload.correction.eq(correction)
