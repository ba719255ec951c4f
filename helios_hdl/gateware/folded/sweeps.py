"""The sweeps that the controllers of the folded core and of the incremental core both ask for."""

from typing import Any

from amaranth import Module, Signal, Value

from ...design.plans.folded import FoldedPlan
from ..shared.logic import wire
from .signatures import MODE


class Sweeps:
    """Builds the logic that starts sweeps. Call a method inside the condition under which it applies.

    Parameters
    ----------
    sweep : sweep_request
        The controller's port to the scheduler.
    starts_afresh
        High when new odd clusters are about to appear.

    Attributes
    ----------
    is_odd
        Some round has an odd vertex.
    growing
        The mask of the rounds that hold or touch an odd vertex, which a growth step sweeps.
    can_grow
        Some round is odd, and a further step may change something. Once as many steps as the heaviest
        weight have changed nothing, the clusters that are still odd have no edge left to grow.
    """

    def __init__(self, m: Module, plan: FoldedPlan, sweep: Any, *, starts_afresh: Value) -> None:
        self._m = m
        self._plan = plan
        self._sweep = sweep
        self._idle_steps = Signal(range(plan.graph.max_weight + 1), name="idle_steps")
        self.is_odd = wire(m, "is_odd", sweep.wants_growth.any())
        self.growing = wire(
            m, "growing", (sweep.wants_growth | sweep.wants_growth[1:]) & sweep.rounds_in_window
        )
        self.can_grow = self.is_odd & (self._idle_steps != plan.graph.max_weight)
        with m.If(sweep.changed | starts_afresh):
            m.d.sync += self._idle_steps.eq(0)

    def start(self, rounds: Value, *mode: str) -> None:
        self._m.d.comb += [self._sweep.start.eq(1), self._sweep.rounds.eq(rounds)]
        self._m.d.sync += self._sweep.mode.eq(MODE.const(dict.fromkeys(mode, 1)))

    def grow(self) -> None:
        """One growth step. A sweep goes oldest first, so each parity is read before a merge can change it."""
        self.start(self.growing, "grow")
        self._m.d.sync += self._idle_steps.eq(self._idle_steps + 1)

    def measure(self, verdict: Any) -> None:
        """Count the steps of the confidence as the dedicated array's `Meter` does, until `verdict.done`.

        The boundary grows too, so every round is swept.
        """
        m = self._m
        has_loop = self.is_odd
        steps = Signal.like(verdict.confidence, name="steps")
        m.d.comb += verdict.confidence.eq(steps + ~has_loop)
        with m.If(self._sweep.quiet & (has_loop | (steps == self._plan.confidence_limit - 1))):
            m.d.comb += verdict.done.eq(1)
            m.d.sync += steps.eq(0)
        with m.Elif(self._sweep.quiet):
            self.start(self._sweep.rounds_in_window, "spread", "measuring")
            m.d.sync += steps.eq(steps + 1)
