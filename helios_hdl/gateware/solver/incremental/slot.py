"""The incremental rule for an edge, which can also take two steps at once."""

from amaranth import Cat, Module, Mux
from amaranth.lib.wiring import In, Out

from ....design.plans.solver import JUMP
from ...shared.growth import Load, Progress, grow
from ...shared.logic import later
from ..slot import Slot, SlotShape


class JumpingSlot(Slot):
    """A `Slot` for an early pipeline. It can *jump*, which is to take two growth steps in one visit.

    A sweep jumps only if its first step would complete no edge, so the clusters are those of single steps.
    It stores the slack inverted, which saves LUTs. It has the ports of `Slot`, and these.

    Ports
    -----
    jumps : In(1)
        A growing end takes two steps. It must also be set in a load that takes two.
    odd : In(2)
        Whether each end may grow after the visit. This comes a cycle after `written`.
    almost_grown : Out(1)
        In that cycle: the next step may complete the edge. An end may grow, and the edge lacks no more than
        both ends would grow it.
    """

    def __init__(self, shape: SlotShape) -> None:
        super().__init__(shape, jumps=In(1), odd=In(2), almost_grown=Out(1))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        steps = self.shape.load_growth
        load = Load(self.load, self.shape.weight, self.weight, steps if steps > JUMP else None)
        before = Progress(~self.seen[:-1], self.seen[-1])
        after = grow(m, before, self.growing, load, Cat(~self.jumps, self.jumps))
        m.d.sync += self.written.eq(Cat(~after.left, after.grown))
        was_grown = later(m, "was_grown", Mux(self.load, 0, self.seen[-1]), 1)
        m.d.comb += [self.grown.eq(self.written[-1]), self.completes.eq(self.grown & ~was_grown)]

        was_absent = later(m, "was_absent", self.weight.absent.any(), 2)
        kept = later(m, "kept", self.written, 1)
        high = kept[:-1][1:]
        # Over no bits, `all` is 1 in Amaranth's simulator, but comes out of Yosys as 0.
        lacks_little = (high.all() if len(high) else 1) & ~kept[-1]
        m.d.comb += self.almost_grown.eq(self.odd.any() & lacks_little & ~was_absent)
        return m
