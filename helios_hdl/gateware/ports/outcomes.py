"""The stage that applies the predicted flips to what was measured."""

from amaranth import Module
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...design.plans.plan import Plan
from ..shared.fifo import Fifo

#: A core holds a result, a window that it decodes, and one that waits.
_IN_FLIGHT = 3


class Outcomes(wiring.Component):
    """Adds the logical outcomes to each result: each observable's measured parity, with its flip applied.

    It adds no latency, and backpressure passes through.

    Ports
    -----
    completes : In(1)
        The round that enters the core is the last of a window or a block.
    sums : In(observables)
        Each observable's parity up to that round. It waits here for that window's result.
    found : In(stream)
        The core's result.
    result : Out(stream)
        The same, with `outcomes`.
    """

    def __init__(self, plan: Plan) -> None:
        ports = {
            "completes": In(1),
            "sums": In(plan.graph.num_observables),
            "found": In(stream.Signature(plan.ports.core_result)),
            "result": Out(stream.Signature(plan.ports.result)),
        }
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        result = self.result
        m.d.comb += [result.valid.eq(self.found.valid), self.found.ready.eq(result.ready)]
        m.d.comb += [
            result.payload[name].eq(self.found.payload[name]) for name, _ in self.found.payload.shape()
        ]
        # Yosys crashes on a memory of no width.
        if len(self.sums):
            m.submodules.waiting = waiting = Fifo(width=len(self.sums), depth=_IN_FLIGHT)
            m.d.comb += [
                waiting.entering.valid.eq(self.completes),
                waiting.entering.payload.eq(self.sums),
                waiting.leaving.ready.eq(result.valid & result.ready),
                result.payload.outcomes.eq(self.found.payload.observables ^ waiting.leaving.payload),
            ]
        return m
