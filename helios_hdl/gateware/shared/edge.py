"""An edge's growth, which both cores share, and the dedicated array's unit for it."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from amaranth import C, Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .least_weight import WeightRange, slack_width
from .logic import below, compare, subtract, wire
from .shapes import Shape, without_reset


def jump_width(longest: int) -> int:
    return longest.bit_length() if longest > 1 else 0


class Progress(NamedTuple):
    """`left` is the slack: the remaining weight less one, so that its borrow is `grown`."""

    left: Value
    grown: Value


class Load(NamedTuple):
    """When an edge starts again, from which weight, and the steps that its growing ends then take."""

    now: Value
    reach: WeightRange
    weight: Any
    steps: int


def grow(m: Module, edge: Progress, growing: Value, load: Load, jump: Value | None = None) -> Progress:
    """An edge after one step, or `jump` steps, for each of its two `growing` ends."""
    left = edge.left
    one, both = wire(m, "one_end", growing.xor()), wire(m, "both_ends", growing.all())

    def growth(name: str, steps: Any) -> Value:
        return wire(m, name, Mux(both, Cat(0, steps), Mux(one, steps, 0)))

    slack = load.weight.slack if load.reach.varies else C(load.reach.most - 1, len(left))
    if load.steps <= 1 and jump is None:
        after = subtract(m, "after", wire(m, "before", Mux(load.now, slack, left)), growth("step", C(1)))
    else:
        if jump is None:
            stepped = subtract(m, "stepped", left, growth("step", C(1)))
        else:
            # With an operand this wide, the carry chain takes fewer LUTs than gates.
            difference = wire(m, "difference", left - growth("step", jump))
            stepped = Cat(difference[: len(left)], difference[-1])
        loaded = subtract(m, "loaded", slack, growth("first_steps", C(load.steps)))
        after = wire(m, "after", Mux(load.now, loaded, stepped))
    grown = after[-1] | Mux(load.now, load.weight.zero if load.reach.erasable else 0, edge.grown)
    return Progress(after[:-1], grown & ~load.weight.absent if load.reach.optional else grown)


class EdgeWires(NamedTuple):
    load: Value
    growing: Value
    weight: Value
    grown: Signal
    jump: Value | None = None
    odd: Value | None = None
    near: Signal | None = None
    u_id: Value | None = None
    v_id: Value | None = None
    u_lower: Signal | None = None
    v_lower: Signal | None = None
    differs: Signal | None = None
    measuring: Value | None = None


@dataclass(frozen=True, kw_only=True)
class EdgeShape(Shape[EdgeWires]):
    pe: str
    #: The widths of the cluster ids at the two ends.
    id_widths: tuple[int, int]
    boundary: bool
    weight: WeightRange
    load_growth: int
    longest_jump: int
    #: Whether the `paper` rule, to grow only between clusters, is lifted while `measuring` the confidence.
    measures: bool

    @property
    def name(self) -> str:
        traits = self.weight.traits + ["measuring"] * self.measures
        kind = "boundary" if self.boundary else "edge"
        return "_".join(
            [kind, f"weight{self.weight.most}", *(f"id{w}" for w in sorted({*self.id_widths})), *traits]
        )

    def build(self) -> "EdgeGrowth":
        return EdgeGrowth(self)


class EdgeGrowth(wiring.Component):
    """Counts one step for each `growing` end in each cycle, and is `grown` from its `weight` on.

    It takes the weight with `load`. The unit also holds the edge's one comparison of cluster ids, for both
    ends.

    Where growth jumps, an end counts `jump` steps, and bit k of `near` says that the ends that are now `odd`
    would complete the edge in k + 1 steps or fewer.
    """

    def __init__(self, shape: EdgeShape) -> None:
        self._shape = shape
        ports = {"load": In(1), "growing": In(2), "weight": In(shape.weight.layout), "grown": Out(1)}
        if shape.longest_jump > 1:
            ports |= {
                "jump": In(jump_width(shape.longest_jump)),
                "odd": In(2),
                "near": Out(shape.longest_jump - 1),
            }
        if shape.measures:
            ports["measuring"] = In(1)
        if shape.pe == "paper":
            ports |= {"u_id": In(shape.id_widths[0]), "v_id": In(shape.id_widths[1]), "differs": Out(1)}
        elif not shape.boundary:
            ports |= {"u_id": In(shape.id_widths[0]), "v_id": In(shape.id_widths[1])}
            ports |= {"u_lower": Out(1), "v_lower": Out(1)}
        super().__init__(ports)
        without_reset(self, "grown")

    def elaborate(self, platform: object) -> Module:
        m = Module()
        shape = self._shape
        reach = self._shape.weight

        growing = self.growing
        if shape.pe == "paper":
            m.d.comb += self.differs.eq(self.u_id != self.v_id)
            allowed = self.differs | self.measuring if shape.measures else self.differs
            growing = wire(m, "growing_apart", Mux(allowed, growing, 0))
        elif not shape.boundary:
            # No check that the clusters differ: growing an edge inside a cluster changes no cluster.
            less, greater = compare(m, "id", self.u_id, self.v_id)
            m.d.comb += [self.u_lower.eq(self.grown & less), self.v_lower.eq(self.grown & greater)]

        left = Signal(slack_width(reach.most), reset_less=True)
        jump = self.jump if shape.longest_jump > 1 else None
        after = grow(
            m,
            Progress(left, self.grown),
            growing,
            Load(self.load, reach, self.weight, shape.load_growth),
            jump,
        )
        m.d.sync += [left.eq(after.left), self.grown.eq(after.grown)]

        if shape.longest_jump > 1:
            moving = ~self.grown & self.odd.any()
            moving = wire(m, "moving", moving & ~self.weight.absent if reach.optional else moving)
            for steps, near in enumerate(self.near, 1):
                m.d.comb += near.eq(moving & Mux(self.odd.all(), below(left, 2 * steps), below(left, steps)))
        return m
