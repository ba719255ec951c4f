"""The core of two passes that stream."""

from amaranth import Module
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...design.plans.incremental import TwoPassPlan
from ..backend.tally import Tally
from ..folded_core import FoldedCore, Parts, connect_loads, connect_table
from ..frontend.direct_feeder import DirectFeeder
from ..frontend.loader import Loader
from ..frontend.weights.runtime import WeightTable
from ..shared.shapes import Placer
from ..shared.trace import pass_on_trace, trace_ports
from ..shared.weight_access import share_writes, weight_access
from ..solver.incremental.rules import INCREMENTAL
from ..solver.solver import Solver
from .relay import HintedFeeder, Relay, late_hints


class FirstPass(wiring.Component):
    """Decodes each batch with a front end and a solver of its own, and then passes it on with hints.

    Ports
    -----
    entering : In(stream)
        One beat for each round.
    rounds, hints : Out
        The `Relay`'s.
    weights : In(weight_access)
        Only with run-time weights.
    trace : Out
        The solver's, if a simulation watches it. It `answers` as the relay opens.
    """

    def __init__(self, plan: TwoPassPlan, placer: Placer, *, readable: bool, traced: bool) -> None:
        self._plan = plan
        self._placer = placer
        self._readable = readable
        self.solver = Solver(plan.first.solver, placer, INCREMENTAL, traced=traced)
        beats = stream.Signature(plan.ports.core_syndrome)
        ports = {"entering": In(beats), "rounds": Out(beats), "hints": Out(late_hints(plan))}
        if plan.config.runtime_weights:
            ports["weights"] = In(weight_access(plan, readable=readable))
        super().__init__(ports | trace_ports(len(plan.first.tile.links), traced=traced))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        first, placer = self._plan.first, self._placer
        feeder = placer.add(m, "feeder", DirectFeeder(first))
        loader = placer.add(m, "loader", Loader(first.loader))
        solver = placer.add(m, "solver", self.solver)
        relay = placer.add(m, "relay", Relay(self._plan))

        wiring.connect(m, wiring.flipped(self.entering), feeder.rounds)
        connect_loads(m, feeder, loader, solver)
        if first.config.runtime_weights:
            table = placer.add(m, "weights", WeightTable(first, readable=self._readable))
            connect_table(m, wiring.flipped(self.weights), table, loader, solver)

        wiring.connect(m, solver.correction, feeder.correction, relay.correction)
        wiring.connect(m, solver.verdict, feeder.verdict, relay.verdict)
        wiring.connect(m, relay.rounds, wiring.flipped(self.rounds))
        wiring.connect(m, relay.hints, wiring.flipped(self.hints))
        m.d.comb += [
            relay.entering.valid.eq(solver.request.taken),
            relay.entering.payload.eq(self.entering.payload),
            relay.settled.eq(solver.settled),
            solver.may_commit.eq(relay.may_commit),
        ]
        pass_on_trace(m, solver, self)
        if "trace" in self.signature.members:
            # A simulation needs this trace by the second pass's result, and the first may commit after that.
            m.d.comb += self.trace.event.answers.eq(relay.opens)
        return m


class TwoPassCore(FoldedCore):
    """An incremental core, with a first pass in front of it.

    ::

        rounds ─> first pass ── rounds, late hints ─> feeder ─> loader ─> solver ─> back end ─> result
    """

    def __init__(self, plan: TwoPassPlan, placer: Placer, *, readable: bool, traced: bool) -> None:
        super().__init__(
            Parts(HintedFeeder, INCREMENTAL, Tally), plan, placer, readable=readable, traced=traced
        )
        self.first = FirstPass(plan, placer, readable=readable, traced=traced)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        first = self._placer.add(m, "first_pass", self.first)
        wiring.connect(m, wiring.flipped(self.rounds), first.entering)
        weights = None
        if self._plan.config.runtime_weights:
            weights, of_first = share_writes(m, self.weights)
            wiring.connect(m, of_first, first.weights)
        feeder = self._decode(m, first.rounds, weights)
        wiring.connect(m, first.hints, feeder.hints)
        if "trace" in first.signature.members:
            wiring.connect(m, first.trace, wiring.flipped(self.first_trace))
        return m
