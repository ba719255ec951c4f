"""Comparing the cluster ids at the two ends of each slot."""

from dataclasses import dataclass
from typing import Any

from amaranth import Module, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...design.plans.solver import SolverPlan
from ...graph.faults import BOUNDARY
from ...mapping.tiles.wiring import HERE, LinkEnd
from ..shared.shapes import Placer


@dataclass(frozen=True, kw_only=True)
class OrderShape:
    """The parameters of an `Order`."""

    id_width: int
    #: Whether both ends are in the round that is visited.
    both: bool

    @property
    def name(self) -> str:
        return "order_within" if self.both else "order_across"


class Order(wiring.Component):
    """Compares the cluster ids at the two ends of an edge, with no latency.

    Ports
    -----
    own_id, other_id : In(id_width)
    other_lower : Out(1)
        `other_id` is the lower.
    own_lower : Out(1)
        `own_id` is the lower. Only if both ends are in the visited round.
    """

    combinational = True

    def __init__(self, shape: OrderShape) -> None:
        ids = dict.fromkeys(("own_id", "other_id"), In(shape.id_width))
        super().__init__(ids | {"other_lower": Out(1), "own_lower": Out(int(shape.both))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        # At the width of these ids, the carry chain takes a third fewer LUTs than gates.
        m.d.comb += self.other_lower.eq(self.other_id < self.own_id)
        m.d.comb += self.own_lower.eq(~self.other_lower & (self.other_id != self.own_id))
        return m


class Orders:
    """Places an `Order` for each port that is asked about. Within a tile, a slot's two ends share one.

    It compares the vertices as they are `seen` and `shown`, which are as in a `WindowState`.
    """

    def __init__(self, m: Module, plan: SolverPlan, placer: Placer, seen: Any, shown: Any) -> None:
        self._m = m
        self._id_bits = plan.id_bits
        self._placer = placer
        self._seen = seen
        self._shown = shown
        self._shared: dict[int, Value] = {}

    def is_lower(self, pe: int, port: LinkEnd) -> Value:
        """Whether a PE's port leads to a lower id."""
        if port.other == BOUNDARY:
            return self._seen[pe].parent != 1
        if port.slot in self._shared:
            return self._shared[port.slot]
        shown = self._shown
        order = self._placer.place(
            self._m,
            f"order_site{pe}_slot{port.slot}_{port.offset.name}",
            Order,
            OrderShape(id_width=self._id_bits, both=port.offset == HERE),
            {"own_id": shown[pe, HERE].cluster_id, "other_id": shown[port.other, port.offset].cluster_id},
        )
        if port.offset == HERE:
            self._shared[port.slot] = order.own_lower
        return order.other_lower
