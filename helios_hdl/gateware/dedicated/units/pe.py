"""What the two PEs have in common: their ports, their state, and the parity of a subtree."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...shared.shapes import without_reset

#: The outputs that both kinds of PE have.
PE_OUTPUTS = ("defect", "cluster_id", "odd", "parent", "correction", "growing", "busy")


class ProcessingElement(wiring.Component):
    """The base of both kinds of processing element (PE), each of which serves one vertex.

    Bit i of a vector port belongs to the vertex's i-th edge. The boundary is a neighbour like any other, with
    cluster id 0, that is never odd and never a child.

    Parameters
    ----------
    degree, id_width : int
        The vertex's edges, and the bits of its cluster id.
    ports : dict
        The further ports of one kind of PE.

    Ports
    -----
    load : In(1)
        While this is high the PE takes its first state, so its registers need no reset.
    grow : In(1)
        The controller's command to grow the odd clusters.
    own_id : In(id_width)
        The vertex's id, which is a constant.
    measurement : In(1)
        Whether the vertex is a defect in the block that is being loaded.
    grown : In(degree)
        Which of its edges are fully grown.
    neighbour_id, neighbour_odd : In(for each edge)
        The cluster id and the `odd` of the vertex at the other end.
    child_odd : In(degree)
        Which neighbours have this vertex as their parent, and an odd subtree.
    defect : Out(1)
        The measurement that was loaded.
    cluster_id : Out(id_width)
        The lowest id that has reached the vertex, which is that of its cluster's root.
    odd : Out(1)
        Its cluster has an odd number of defects, and no boundary.
    parent : Out(degree)
        The edge to its parent, one-hot, or zero at a root.
    correction : Out(degree)
        The same, if its subtree is odd. Once no PE is busy these edges are the correction, so nothing is
        peeled.
    growing : Out(1)
        The vertex grows its edges in this cycle.
    busy : Out(1)
        The last clock edge found something to change.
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
        """Work out the parity of the defects in this vertex's subtree, and the correction that follows."""
        m.d.comb += self.subtree_parity.eq(self.defect ^ self.child_odd.xor())
        m.d.comb += self.correction.eq(Mux(self.subtree_odd, self.parent, 0))
        m.d.sync += self.subtree_odd.eq(self.subtree_parity)

    def load_as(self, m: Module, cluster_id: Any) -> None:
        """Take the first state during a load. Call this last, so that it overrides every other assignment."""
        with m.If(self.load):
            m.d.sync += [
                self.defect.eq(self.measurement),
                self.cluster_id.eq(cluster_id),
                self.odd.eq(self.measurement),
                self.subtree_odd.eq(self.measurement),
                self.parent.eq(0),
            ]
