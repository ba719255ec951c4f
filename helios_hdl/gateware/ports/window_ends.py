"""Finding the rounds that complete a window or a block, and so lead to a result."""

from amaranth import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...design.plans.plan import Plan


class WindowEnds(wiring.Component):
    """Counts the rounds that a core takes, and marks each one that leads to a result.

    Ports
    -----
    taken : In(1)
        The core takes a round.
    last : In(1)
        That round ends an experiment.
    completes : Out(1)
        It completes a window or a block. This has no latency.
    """

    def __init__(self, plan: Plan) -> None:
        self._first, self._later = plan.rounds_to_result
        super().__init__({"taken": In(1), "last": In(1), "completes": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        to_come = Signal(range(self._first), init=self._first - 1)
        m.d.comb += self.completes.eq(self.taken & (self.last | (to_come == 0)))
        with m.If(self.taken & self.last):
            m.d.sync += to_come.eq(self._first - 1)
        with m.Elif(self.completes):
            m.d.sync += to_come.eq(self._later - 1)
        with m.Elif(self.taken):
            m.d.sync += to_come.eq(to_come - 1)
        return m
