"""What the two PEs have in common: their ports, their state, and the parity of a subtree."""

from typing import Any, NamedTuple

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from .shapes import without_reset

#: The outputs that both kinds of PE have.
PE_OUTPUTS = ("defect", "cluster_id", "odd", "parent", "correction", "growing", "busy")


class PEWires(NamedTuple):
    """What to connect to each port of a PE. The last four belong to one kind of PE."""

    load: Value
    grow: Value
    own_id: Value
    measurement: Value
    grown: Value
    neighbour_id: Value
    neighbour_odd: Value
    child_odd: Value
    defect: Signal
    cluster_id: Signal
    odd: Signal
    parent: Signal
    correction: Signal
    growing: Signal
    busy: Signal
    lower: Value | None = None
    grow_rest: Value | None = None
    differs: Value | None = None
    adopting: Value | None = None


class ProcessingElement(wiring.Component):
    """One vertex of the decoding graph.

    Bit i of each vector port belongs to the vertex's i-th edge. The boundary is a neighbour like any
    other, with cluster id 0, that is never odd and never a child.

    While `load` is high the PE takes its first state, so its registers need no reset. `busy` is
    registered: it says that the last clock edge found something to change. Once no PE is busy, the
    edge to the parent is in the correction wherever the subtree is odd, so nothing is peeled.
    """

    def __init__(self, *, degree: int, id_width: int, ports: dict[str, wiring.Member]) -> None:
        super().__init__(
            {
                "load": In(1),
                "grow": In(1),
                "own_id": In(id_width),
                "measurement": In(1),
                "grown": In(degree),
                "neighbour_id": In(data.ArrayLayout(id_width, degree)),
                "neighbour_odd": In(degree),
                "child_odd": In(degree),
                **ports,
                "defect": Out(1),
                "cluster_id": Out(id_width),
                "odd": Out(1),
                "parent": Out(degree),
                "correction": Out(degree),
                "growing": Out(1),
                "busy": Out(1),
            }
        )
        self.subtree_odd = Signal(reset_less=True)
        self.subtree_parity = Signal()
        without_reset(self, "defect", "cluster_id", "odd", "parent", "busy")

    def sum_subtree(self, m: Module) -> None:
        m.d.comb += self.subtree_parity.eq(self.defect ^ self.child_odd.xor())
        m.d.comb += self.correction.eq(Mux(self.subtree_odd, self.parent, 0))
        m.d.sync += self.subtree_odd.eq(self.subtree_parity)

    def load_as(self, m: Module, cluster_id: Any) -> None:
        """Call this last, so that the load overrides every other assignment."""
        with m.If(self.load):
            m.d.sync += [
                self.defect.eq(self.measurement),
                self.cluster_id.eq(cluster_id),
                self.odd.eq(self.measurement),
                self.subtree_odd.eq(self.measurement),
                self.parent.eq(0),
            ]
