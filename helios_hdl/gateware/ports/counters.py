"""The counters that software reads to learn how a decoder is doing."""

from amaranth import Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...design.plans.plan import Plan
from ...design.plans.processor import ProcessorPlan
from ..shared.logic import wire

COUNTS = data.StructLayout(
    dict.fromkeys(("rounds", "windows"), 64)
    | dict.fromkeys(("overflows", "unexplained", "max_backlog", "max_cycles"), 32)
)


class Counters(wiring.Component):
    """Counts what passes a decoder's ports, and never stalls them.

    Ports
    -----
    round_taken : In(1)
        The decoder takes a beat.
    completes : In(1)
        A round that leads to a result enters the core, which starts the count of cycles.
    offered : In(1)
        A result is valid, which stops that count. For a processor: the batch has given all its reports.
    result_taken : In(1)
        The result is taken.
    flags : In(3)
        That result's `overflow`, `unexplained` and `last`.
    backlog : In(range(fifo_depth + 1))
        The rounds in the queue.
    clear : In(1)
        Zeroes every counter.
    counts : Out(COUNTS)
        The counters, a cycle later. Those of 32 bits stop at their top.
    """

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        ports = {
            **dict.fromkeys(("round_taken", "completes", "offered", "result_taken", "clear"), In(1)),
            "backlog": In(range(plan.config.fifo_depth + 1)),
            "flags": In(data.StructLayout(dict.fromkeys(("overflows", "unexplained", "last"), 1))),
            "counts": Out(COUNTS),
        }
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        counts = self.counts
        with m.If(self.round_taken):
            m.d.sync += counts.rounds.eq(counts.rounds + 1)
        with m.If(self.result_taken):
            m.d.sync += counts.windows.eq(counts.windows + 1)
            # A flag holds to the end of its experiment.
            for name in ("overflows", "unexplained"):
                counted = Signal(name=f"{name}_counted")
                m.d.sync += counted.eq(self.flags[name] & ~self.flags.last)
                with m.If(self.flags[name] & ~counted & ~counts[name].all()):
                    m.d.sync += counts[name].eq(counts[name] + 1)
        deepest = counts.max_backlog[: len(self.backlog)]
        with m.If(self.backlog > deepest):
            m.d.sync += deepest.eq(self.backlog)

        # A processor's batch has any number of results, so taking one settles nothing.
        settles = self.offered if isinstance(self._plan, ProcessorPlan) else self.result_taken
        due = Signal(2)
        cycles = Signal(32, init=1)
        waits = wire(m, "waits", due.any() & ~self.offered)
        m.d.sync += [
            due.eq(due + self.completes - settles),
            cycles.eq(Mux(waits, cycles + ~cycles.all(), 1)),
        ]
        with m.If(self.offered & (cycles > counts.max_cycles)):
            m.d.sync += counts.max_cycles.eq(cycles)
        with m.If(self.clear):
            m.d.sync += counts.eq(0)
        return m
