"""The ports that every core has, so that the decoder can put the same stages around any of them."""

from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...design.plans.plan import Plan
from .trace import trace_ports
from .weight_access import weight_access

#: From the queue to a streaming core. `overflow` says that the experiment whose results are now being given
#: has lost a round. The core answers with `ended` as it gives that experiment's final result.
LOSSES = wiring.Signature({"overflow": Out(1), "ended": In(1)})


def result_ports(plan: Plan) -> dict[str, wiring.Member]:
    ports = {"result": Out(stream.Signature(plan.ports.core_result)), "answered": Out(1)}
    return ports | ({"losses": In(LOSSES)} if plan.streams else {})


def core_ports(plan: Plan, *, readable: bool, traced: bool) -> dict[str, wiring.Member]:
    """`readable` says that run-time weights can be read back, which only the registers need."""
    ports = {"rounds": In(stream.Signature(plan.ports.core_syndrome))} | result_ports(plan)
    if plan.config.runtime_weights:
        ports["weights"] = In(weight_access(plan, readable=readable))
    return ports | trace_ports(plan.tile_slots.shape[1], traced=traced)
