"""What every core has, so that the decoder can put the same stages around any of them."""

from typing import Any

from amaranth import Module
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...design.plans.plan import Plan
from .shapes import Placer
from .trace import pass_on_trace, trace_ports
from .weight_access import weight_access

#: From the queue to a streaming core. `overflow` says that the experiment whose results are now being given
#: has lost a round. The core answers with `ended` as it gives that experiment's final result.
LOSSES = wiring.Signature({"overflow": Out(1), "ended": In(1)})
#: From the queue to a stage before it: while `valid`, a beat is lost, and it was to be the `last` of its run.
LOST_BEAT = wiring.Signature({"valid": Out(1), "last": Out(1)})


def result_ports(plan: Plan) -> dict[str, wiring.Member]:
    ports = {"result": Out(stream.Signature(plan.ports.core_result)), "answered": Out(1)}
    return ports | ({"losses": In(LOSSES)} if plan.streams else {})


class Core(wiring.Component):
    """The base of every core.

    Parameters
    ----------
    placer : Placer
        What makes the copies of a PE or a growth unit: see `shapes.py`.
    readable : bool
        Whether run-time weights can be read back, which only the registers need.

    Ports
    -----
    rounds : In(stream)
        One beat for each round.
    result : Out(stream)
        One result for each block, window or batch. In a stream, it has all that has been flipped so far.
    answered : Out(1)
        All of the result but its confidence is on the port.
    losses : In(LOSSES)
        When streaming: whether the queue has lost a round of this experiment.
    weights : In(weight_access)
        Only with run-time weights.
    trace, first_trace : Out
        Those of the solver and of any first pass, if a simulation watches them.
    """

    def __init__(self, plan: Any, placer: Placer, solver: Any, *, readable: bool) -> None:
        self._plan = plan
        self._placer = placer
        self._readable = readable
        self.solver = solver
        ports = {"rounds": In(stream.Signature(plan.ports.core_syndrome))} | result_ports(plan)
        if plan.config.runtime_weights:
            ports["weights"] = In(weight_access(plan, readable=readable))
        slots = (each.tile_slots.shape[1] for each in plan.by_solver)
        super().__init__(ports | trace_ports(*slots, traced="trace" in solver.signature.members))

    def add_solver(self, m: Module) -> Any:
        self._placer.add(m, "solver", self.solver)
        pass_on_trace(m, self.solver, self)
        return self.solver
