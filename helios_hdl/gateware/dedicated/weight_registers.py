"""The table behind the `config` port."""

from collections.abc import Mapping
from typing import Any

from amaranth import C, Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...design.dedicated_plan import ArrayPlan
from ...graph.weights import MIN_WEIGHT
from ..shared.least_weight import slacks_layout


def is_weight(value: Value, most: int) -> Value:
    return (value >= MIN_WEIGHT) & (value <= most) if most < 2 ** len(value) - 1 else value >= MIN_WEIGHT


def read_back(slacks: Mapping[int, Value], edge: Value) -> Value:
    """The weight of an edge, or 0 if it has no entry."""
    if not slacks:
        return C(0)
    width, edges = len(next(iter(slacks.values()))), range(max(slacks) + 1)
    rows = [Cat(slacks[index], C(1, 1)) if index in slacks else C(0, width + 1) for index in edges]
    *bits, has = ((Cat(row[bit] for row in rows) >> edge)[0] for bit in range(width + 1))
    return Cat(bits) + has


class WeightFile(wiring.Component):
    """A register for each edge's weight, which reset returns to the design's own.

    A write is taken at once, and holds for every block that the array takes after it. A write to no
    edge, or of a weight outside the design's range, changes nothing and sets `rejected` until reset.
    A write to an edge that has no growth unit is in order, and is not stored. If it is `readable`, `stored`
    is the weight that `config` names, with no latency.
    """

    config: stream.Interface
    rejected: Signal
    slacks: data.View
    stored: Signal

    def __init__(self, plan: ArrayPlan, *, readable: bool) -> None:
        self._graph, self._placed = plan.array, plan.edge_units
        slacks = slacks_layout(plan.graph.max_weight, len(plan.graph.edges))
        super().__init__(
            {
                "config": In(stream.Signature(plan.ports.config)),
                "rejected": Out(1),
                "slacks": Out(slacks, init=[edge.weight - 1 for edge in plan.array.edges]),
                "stored": Out(plan.ports.config["weight"].width * readable),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        graph, write = self._graph, self.config.payload
        in_range = is_weight(write.weight, graph.max_weight)
        good = Signal()
        slack = Signal(self.slacks.shape().elem_shape)
        m.d.comb += [
            self.config.ready.eq(1),
            good.eq(self.config.valid & in_range & (write.edge < len(graph.edges) if graph.edges else 0)),
            slack.eq(write.weight - 1),
        ]
        m.d.sync += self.rejected.eq(self.rejected | (self.config.valid & ~good))
        entries = list(self.slacks)
        if len(self.stored):
            m.d.comb += self.stored.eq(read_back({edge: entries[edge] for edge in self._placed}, write.edge))
        for edge in self._placed:
            entries[edge] = Mux(good & (write.edge == edge), slack, entries[edge])
        m.d.sync += self.slacks.eq(Cat(entries))
        return m
