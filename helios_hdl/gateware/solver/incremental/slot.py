"""The incremental rule for an edge, which can also take two steps at once."""

from amaranth import Cat, Module
from amaranth.lib.wiring import In, Out

from ....design.plans.solver import JUMP
from ...shared.growth import Load, Progress, grow
from ...shared.logic import later
from ..slot import Slot, SlotShape


class JumpingSlot(Slot):
    """A `Slot` that can *jump*, which is to take two growth steps in one visit.

    A sweep jumps only if its first step would complete no edge, so the clusters are those of single steps.
    It stores the slack inverted, which saves LUTs. It has the ports of `Slot`, and these.

    Ports
    -----
    jumps : In(1)
        A growing end takes two steps. It must also be set in a load that takes two.
    odd : In(2)
        Whether each end is odd after the visit. This comes in the same cycle as `written`.
    almost_grown : Out(1)
        The next step may complete the edge: an end is odd, and the edge lacks no more than both ends would
        grow it. This has no latency.
    """

    def __init__(self, shape: SlotShape) -> None:
        super().__init__(shape, jumps=In(1), odd=In(2), almost_grown=Out(1))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        steps = self.shape.load_growth
        load = Load(self.load, self.shape.weight, self.held_weight(m), steps if steps > JUMP else None)
        before = Progress(~self.seen[:-1], self.seen[-1])
        after = grow(m, before, self.growing, load, Cat(~self.jumps, self.jumps))
        self.finish(m, Progress(~after.left, after.grown))

        was_absent = later(m, "was_absent", load.weight.absent.any(), 1)
        high = self.written[:-1][1:]
        # Over no bits, `all` is 1 in Amaranth's simulator, but comes out of Yosys as 0.
        lacks_little = (high.all() if len(high) else 1) & ~self.written[-1]
        m.d.comb += self.almost_grown.eq(self.odd.any() & lacks_little & ~was_absent)
        return m
