"""The folded core's units for one slot: the growth of its edge, and the comparison of the ids at its ends."""

from dataclasses import dataclass
from typing import NamedTuple

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..shared.edge import Load, Progress, grow
from ..shared.least_weight import WeightRange, slack_width
from ..shared.shapes import Shape, without_reset


class SlotWires(NamedTuple):
    """What to connect to each port of a `SlotGrowth`."""

    load: Value
    weight: Value
    growing: Value
    seen: Signal
    grown: Signal
    completes: Signal
    written: Signal
    #: Only the incremental core's unit has these.
    jumps: Value | None = None
    odd: Value | None = None
    near: Signal | None = None


@dataclass(frozen=True, kw_only=True)
class SlotShape(Shape[SlotWires]):
    """The parameters of a `SlotGrowth`."""

    weight: WeightRange
    load_growth: int

    @property
    def name(self) -> str:
        return "_".join([f"slot_weight{self.weight.most}", *self.weight.traits])

    @property
    def state_width(self) -> int:
        return slack_width(self.weight.most) + 1

    def build(self) -> "SlotGrowth":
        return SlotGrowth(self)


class SlotGrowth(wiring.Component):
    """Grows one edge, between its read from RAM and its write a cycle later.

    Parameters
    ----------
    shape : SlotShape

    Ports
    -----
    seen : In(state_width)
        The edge as it was read: its slack, and above that whether it is grown.
    load : In(1)
        Starts the edge afresh, with the `weight`.
    weight : In(WeightRange.layout)
        This comes a cycle ahead of the other inputs.
    growing : In(2)
        Whether each end grows in this visit.
    grown : Out(1)
        The edge is fully grown. It has no register, so the same visit can merge across the edge.
    completes : Out(1)
        It has become so in this visit.
    written : Out(state_width)
        The edge as it is written back.
    """

    def __init__(self, shape: SlotShape, more_ports: dict[str, wiring.Member] | None = None) -> None:
        self._shape = shape
        ports = {
            "load": In(1),
            "weight": In(shape.weight.layout),
            "growing": In(2),
            "seen": In(shape.state_width),
            "grown": Out(1),
            "completes": Out(1),
            "written": Out(shape.state_width),
        }
        super().__init__(ports | (more_ports or {}))
        without_reset(self, "written")

    def elaborate(self, platform: object) -> Module:
        m = Module()
        shape = self._shape
        before = Progress(self.seen[:-1], self.seen[-1])
        weight = Signal(shape.weight.layout, reset_less=True, name="held_weight")
        after = self._grow(m, before, Load(self.load, shape.weight, weight, shape.load_growth))
        m.d.comb += [self.grown.eq(after.grown), self.completes.eq(self.grown & (self.load | ~before.grown))]
        m.d.sync += [weight.eq(self.weight), self.written.eq(Cat(after.left, self.grown))]
        return m

    def _grow(self, m: Module, before: Progress, load: Load) -> Progress:
        return grow(m, before, self.growing, load)


class OrderWires(NamedTuple):
    """What to connect to each port of an `Order`."""

    own_id: Value
    other_id: Value
    other_lower: Signal
    own_lower: Signal


@dataclass(frozen=True, kw_only=True)
class OrderShape(Shape[OrderWires]):
    """The parameters of an `Order`."""

    id_width: int
    #: Whether both ends are in the round that is visited.
    both: bool

    @property
    def name(self) -> str:
        return "order_within" if self.both else "order_across"

    def build(self) -> "Order":
        return Order(self)


class Order(wiring.Component):
    """Compares the cluster ids at the two ends of an edge, with no latency.

    Parameters
    ----------
    shape : OrderShape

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
