"""The incremental core's growth unit: the folded core's, which can also take two steps at once."""

from dataclasses import dataclass

from amaranth import Cat, Module, Signal
from amaranth.lib.wiring import In, Out

from ...design.plans.incremental import JUMP
from ..folded.slot import SlotGrowth, SlotShape
from ..shared.edge import Load, Progress, grow


@dataclass(frozen=True, kw_only=True)
class JumpingShape(SlotShape):
    """The parameters of a `JumpingSlot`."""

    def build(self) -> "JumpingSlot":
        return JumpingSlot(self)


class JumpingSlot(SlotGrowth):
    """A `SlotGrowth` that can *jump*, which is to take two growth steps in one visit.

    A sweep jumps only if its first step would complete no edge, so the clusters are those of single steps.
    It stores the slack inverted, which saves LUTs. It has the ports of `SlotGrowth`, and these.

    Parameters
    ----------
    shape : JumpingShape

    Ports
    -----
    jumps : In(1)
        A growing end takes two steps. It must also be set in a load that takes two.
    odd : In(2)
        Whether each end is odd after the visit. This comes in the same cycle as `written`.
    near : Out(1)
        The next step may complete the edge: an end is odd, and the edge lacks no more than both ends would
        grow it. This has no latency.
    """

    def __init__(self, shape: JumpingShape) -> None:
        super().__init__(shape, {"jumps": In(1), "odd": In(2), "near": Out(1)})

    def _grow(self, m: Module, before: Progress, load: Load) -> Progress:
        was_absent = Signal(reset_less=True)
        m.d.sync += was_absent.eq(load.weight.absent)
        high = self.written[:-1][1:]
        # Over no bits, `all` is 1 in Amaranth's simulator, but comes out of Yosys as 0.
        lacks_little = (high.all() if len(high) else 1) & ~self.written[-1]
        m.d.comb += self.near.eq(self.odd.any() & lacks_little & ~was_absent)
        if self._shape.load_growth <= JUMP:
            load = load._replace(steps=None)
        after = grow(
            m, Progress(~before.left, before.grown), self.growing, load, Cat(~self.jumps, self.jumps)
        )
        return Progress(~after.left, after.grown)
