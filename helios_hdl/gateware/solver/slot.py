"""What the solver's growth units have in common under any rules: their ports and their registers."""

from dataclasses import dataclass

from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...design.plans.weight_range import WeightRange
from ..shared.shapes import without_reset


@dataclass(frozen=True, kw_only=True)
class SlotShape:
    """The parameters of a `Slot`."""

    weight: WeightRange
    load_growth: int

    @property
    def name(self) -> str:
        return "_".join([f"slot_weight{self.weight.most}", *self.weight.traits])


class Slot(wiring.Component):
    """The base of both growth units. One grows an edge between its read from RAM and its write a cycle later.

    Parameters
    ----------
    more_ports
        Those of its rules.

    Ports
    -----
    seen : In(state_width)
        The edge as it was read: its slack, and above that whether it is grown.
    load : In(1)
        Starts the edge afresh, with the `weight`.
    weight : In(WeightRange.layout)
        This comes a cycle ahead of the other inputs, except in an early pipeline.
    growing : In(2)
        Whether each end grows in this visit.
    grown : Out(1)
        The edge is fully grown. This comes with the PEs' `seen`, so the same visit can merge across the edge.
    completes : Out(1)
        It has become so in this visit.
    written : Out(state_width)
        The edge as it is written back, a cycle after `seen`.
    """

    def __init__(self, shape: SlotShape, **more_ports: wiring.Member) -> None:
        self.shape = shape
        ports = {
            "load": In(1),
            "weight": In(shape.weight.layout),
            "growing": In(2),
            "seen": In(shape.weight.state_width),
            "grown": Out(1),
            "completes": Out(1),
            "written": Out(shape.weight.state_width),
        }
        super().__init__(ports | more_ports)
        without_reset(self, "written")
