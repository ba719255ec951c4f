"""The sweeps of a window, in their order."""

from typing import Any

from amaranth import C, Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...design.folded_plan import FoldedPlan
from .layouts import MODE, window_layout


class FoldedController(wiring.Component):
    """Takes a window that is `offered`, and decides what to sweep each time that the scheduler is `quiet`.

    A pass is a load, and then a growth step for as long as a round `asks`. A step sweeps the rounds that hold
    or touch an odd vertex, oldest first, so each parity is read before any merge can change it. When as many
    steps as the heaviest weight have `changed` nothing, what is odd cannot grow, and is `unexplained`.

    Once the result port `is_free`, the last pass `commits`, with a sweep that reads its correction. After
    that the result is `answered`. It is `done` when its confidence, if it has one, is in `steps`.
    """

    offered: Signal
    offer: data.View
    window: data.View
    idle: Signal
    loads: Signal
    again: Signal
    load_ready: Signal
    held: Signal
    start: Signal
    rounds: Signal
    mode: data.View
    quiet: Signal
    changed: Signal
    asks: Signal
    is_free: Signal
    commits: Signal
    unexplained: Signal
    answered: Signal
    done: Signal
    steps: Signal

    def __init__(self, plan: FoldedPlan) -> None:
        self._plan = plan
        super().__init__(
            {
                **dict.fromkeys(("offered", "load_ready", "quiet", "changed", "is_free"), In(1)),
                "offer": In(window_layout(plan)),
                "asks": In(plan.window),
                "window": Out(window_layout(plan)),
                **dict.fromkeys(("held", "rounds"), Out(plan.window)),
                "mode": Out(MODE),
                **dict.fromkeys(("idle", "loads", "again", "start"), Out(1)),
                **dict.fromkeys(("commits", "unexplained", "answered", "done"), Out(1)),
                "steps": Out(range(plan.confidence_limit + 1)),
            }
        )

    def _sweep(self, m: Module, rounds: Value, *mode: str) -> None:
        m.d.comb += [self.start.eq(1), self.rounds.eq(rounds)]
        m.d.sync += self.mode.eq(MODE.const(dict.fromkeys(mode, 1)))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        plan, held = self._plan, self.held
        passes = Signal(range(plan.passes))
        in_vain = Signal(range(plan.graph.max_weight + 1))
        m.d.comb += [self.unexplained.eq(self.asks.any()), self.again.eq(passes.any())]
        with m.If(self.changed | self.loads):
            m.d.sync += in_vain.eq(0)

        with m.FSM():
            with m.State("idle"):
                m.d.comb += [self.idle.eq(1), self.loads.eq(self.offered)]
                m.d.sync += [self.window.eq(self.offer), passes.eq(0)]
                m.d.sync += held.eq(Cat(C(1), *(self.offer.top >= k for k in range(1, len(held)))))
                with m.If(self.offered):
                    m.next = "load"
            with m.State("load"):
                with m.If(self.load_ready):
                    self._sweep(m, held, "load")
                    m.next = "grow"
            with m.State("grow"), m.If(self.quiet):
                with m.If(self.unexplained & (in_vain != plan.graph.max_weight)):
                    self._sweep(m, self.asks | self.asks[1:], "grow")
                    m.d.sync += in_vain.eq(in_vain + 1)
                with m.Elif(passes != plan.passes - 1):
                    m.d.comb += self.loads.eq(1)
                    m.d.sync += passes.eq(passes + 1)
                    m.next = "load"
                with m.Elif(self.is_free):
                    m.d.comb += self.commits.eq(1)
                    oldest = (
                        held if plan.config.correction else Mux(self.window.final, held, held[: plan.commit])
                    )
                    self._sweep(m, oldest, "commit")
                    m.next = "commit"
            with m.State("commit"), m.If(self.quiet):
                m.d.comb += self.answered.eq(1)
                if plan.config.confidence:
                    self._sweep(m, held, "relabel", "measuring")
                    m.next = "measure"
                else:
                    m.d.comb += self.done.eq(1)
                    m.next = "idle"
            if plan.config.confidence:
                with m.State("measure"):
                    self._measure(m)
        return m

    def _measure(self, m: Module) -> None:
        """As the dedicated array's `Meter`. The boundary grows too, so every round is swept."""
        taken, loop = Signal.like(self.steps, name="steps_taken"), self.asks.any()
        m.d.comb += self.steps.eq(taken + ~loop)
        with m.If(self.quiet & (loop | (taken == self._plan.confidence_limit - 1))):
            m.d.comb += self.done.eq(1)
            m.d.sync += taken.eq(0)
            m.next = "idle"
        with m.Elif(self.quiet):
            self._sweep(m, self.held, "spread", "measuring")
            m.d.sync += taken.eq(taken + 1)
