"""How run-time weights are written and read back, in either core."""

from collections.abc import Mapping
from typing import Any

from amaranth import C, Cat, Module, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...design.plans.plan import Plan
from ...graph.weights import MIN_WEIGHT


def weight_access(plan: Plan, *, readable: bool) -> wiring.Signature:
    """As the writer sees it.

    `rejected` is set by a write that is out of range, and holds until reset. If the weights are `readable`,
    `stored` is the weight that the payload of `config` names, with no latency.
    """
    return wiring.Signature(
        {
            "config": Out(stream.Signature(plan.ports.config)),
            "rejected": In(1),
            "stored": In(plan.ports.config["weight"].width if readable else 0),
        }
    )


def share_writes(m: Module, port: Any) -> tuple[Any, Any]:
    """From a component's `In(weight_access)`, one for each of two tables, which take each write together.

    Both must reject the same writes, and one that lacks the weight must read it back as zero.
    """
    both = [port.signature.flip().create(path=(f"table{number}",)) for number in range(2)]
    one, other = both
    for own, beside in (both, both[::-1]):
        m.d.comb += [
            own.config.valid.eq(port.config.valid & beside.config.ready),
            own.config.payload.eq(port.config.payload),
        ]
    m.d.comb += [
        port.config.ready.eq(one.config.ready & other.config.ready),
        port.rejected.eq(one.rejected),
        port.stored.eq(one.stored | other.stored),
    ]
    return one, other


def is_weight(value: Value, most: int) -> Value:
    """Whether a value lies between the least weight and the `most`."""
    return (value >= MIN_WEIGHT) & (value <= most) if most < 2 ** len(value) - 1 else value >= MIN_WEIGHT


def read_back(slacks: Mapping[int, Value], edge: Value) -> Value:
    """The weight of the edge whose number is `edge`, from each edge's slack, or 0 if it has no entry."""
    if not slacks:
        return C(0)
    width = len(next(iter(slacks.values())))
    edges = range(max(slacks) + 1)
    rows = [Cat(slacks[index], C(1, 1)) if index in slacks else C(0, width + 1) for index in edges]
    *bits, has = ((Cat(row[bit] for row in rows) >> edge)[0] for bit in range(width + 1))
    return Cat(bits) + has
