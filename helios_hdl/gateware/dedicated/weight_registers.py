"""The dedicated array's weights, when they can be written at run time."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...design.plans.dedicated import BlockPlan
from ...design.plans.weight_range import slacks_layout
from ..shared.weight_access import is_weight, read_back, weight_access


class WeightRegisters(wiring.Component):
    """A register for each edge's weight, which a reset returns to the design's own.

    A write is taken at once, and holds for every block that the array takes after it.

    Parameters
    ----------
    readable : bool
        Whether the weights can be read back.

    Ports
    -----
    access : In(weight_access)
        The writes. One to no edge, or of a weight out of range, is rejected and changes nothing. One to an
        edge that has no growth unit is accepted, and not stored.
    slacks : Out(slacks_layout)
        Each edge's weight, less one.
    """

    def __init__(self, plan: BlockPlan, *, readable: bool) -> None:
        self._graph = plan.array
        self._placed = plan.edge_units
        slacks = slacks_layout(plan.graph.max_weight, plan.edge_count)
        ports = {
            "access": In(weight_access(plan, readable=readable)),
            "slacks": Out(slacks, init=[edge.weight - 1 for edge in plan.array.edges]),
        }
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        graph = self._graph
        write = self.access.config.payload
        in_range = is_weight(write.weight, graph.max_weight)
        good = Signal()
        slack = Signal(self.slacks.shape().elem_shape)
        m.d.comb += [
            self.access.config.ready.eq(1),
            good.eq(
                self.access.config.valid & in_range & (write.edge < len(graph.edges) if graph.edges else 0)
            ),
            slack.eq(write.weight - 1),
        ]
        m.d.sync += self.access.rejected.eq(self.access.rejected | (self.access.config.valid & ~good))
        entries = list(self.slacks)
        if len(self.access.stored):
            m.d.comb += self.access.stored.eq(
                read_back({edge: entries[edge] for edge in self._placed}, write.edge)
            )
        for edge in self._placed:
            entries[edge] = Mux(good & (write.edge == edge), slack, entries[edge])
        m.d.sync += self.slacks.eq(Cat(entries))
        return m
