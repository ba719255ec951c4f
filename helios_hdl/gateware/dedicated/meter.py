"""The controller of the confidence, after arXiv 2602.03336."""

from typing import Any

from amaranth import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...design.dedicated_plan import ArrayPlan
from .controller import listen


class Meter(wiring.Component):
    """Counts the steps by which all clusters must grow before they hold a loop that flips an observable.

    From `start`, it has the clusters labelled afresh. Each time that no PE is `moving`, it is `done` if there
    is a `loop` or the count is at its limit, and spreads the clusters otherwise. `steps` then holds until the
    next start.
    """

    start: Signal
    moving: Signal
    loop: Signal
    measuring: Signal
    relabel: Signal
    spread: Signal
    done: Signal
    steps: Signal

    def __init__(self, plan: ArrayPlan) -> None:
        self._most, self._delay = plan.confidence_limit, plan.tree_delay
        super().__init__(
            {
                **dict.fromkeys(("start", "moving", "loop"), In(1)),
                **dict.fromkeys(("measuring", "relabel", "spread", "done"), Out(1)),
                "steps": Out(range(self._most + 1)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        listening = Signal()
        quiet = Signal()
        listen(m, listening, self._delay, command=self.relabel | self.spread, holds=self.moving)
        m.d.comb += [
            quiet.eq(listening & ~self.moving),
            # The last step would give the limit whatever it found, so it is counted and not taken.
            self.done.eq(quiet & (self.loop | (self.steps == self._most - 1))),
        ]
        m.d.sync += [
            self.measuring.eq(self.start | (self.measuring & ~self.done)),
            self.relabel.eq(self.start),
            self.spread.eq(quiet & ~self.done),
        ]
        with m.If(self.start):
            m.d.sync += self.steps.eq(0)
        with m.Elif(quiet & ~self.loop):
            m.d.sync += self.steps.eq(self.steps + 1)
        return m
