"""The dedicated array's growth unit. Its rule is `grow`, which the folded core applies too."""

from dataclasses import dataclass

from amaranth import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ....design.plans.weight_range import WeightRange, slack_width
from ...shared.growth import Load, Progress, grow
from ...shared.logic import below, compare, wire
from ...shared.shapes import without_reset


def jump_width(longest: int) -> int:
    """The bits of a command that says how many steps to grow. There are none if it is always one."""
    return longest.bit_length() if longest > 1 else 0


@dataclass(frozen=True, kw_only=True)
class EdgeShape:
    """The parameters of an `EdgeGrowth`."""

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


class EdgeGrowth(wiring.Component):
    """Grows one edge of the dedicated array, and compares the cluster ids at its two ends.

    In each cycle the edge grows by one step for each end that is growing, until it has reached its weight.
    One comparison serves the PEs at both ends.

    Ports
    -----
    load : In(1)
        Starts the edge afresh, with the `weight`.
    growing : In(2)
        Whether each end grows in this cycle.
    weight : In(WeightRange.layout)
        Those parts of the weight that can change.
    grown : Out(1)
        The edge is fully grown. This is a register.
    u_id, v_id : In(id width)
        The cluster ids at the two ends. A boundary edge of a fast PE has neither.
    u_lower, v_lower : Out(1)
        For the fast PE: the edge is grown, and that end has the lower id.
    differs : Out(1)
        For the paper's PE: the two ids differ. Only then does the edge grow.
    measuring : In(1)
        For the paper's PE: grow even inside a cluster, since the confidence is being measured.
    jump : In(jump_width)
        With jumps: the steps that a growing end takes.
    odd : In(2)
        With jumps: whether each end is odd, and so will grow next.
    near : Out(longest_jump - 1)
        With jumps: bit k says that the odd ends would complete the edge in k + 1 steps or fewer.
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
