"""The windowed rules for a vertex and for an edge: those of the dedicated array's fast PE."""

from typing import Any

from amaranth import Module, Value

from ....design.plans.solver import SolverPlan
from ....design.plans.weight_range import WeightRange
from ...shared.growth import Load, Progress, grow
from ...shared.logic import wire
from ...shared.merging import Numbered, Tree, merge
from ...shared.shapes import Placer, Wires
from ..confidence import measure_vertex
from ..signatures import STATUSES
from ..site import NextVertex, Site, SiteShape
from ..slot import Slot, SlotShape


class MergingSite(Site):
    """A `Site` whose vertex only merges, from one load to the next."""

    def elaborate(self, platform: object) -> Module:
        m = Module()
        seen = self.seen
        vertex = NextVertex(m, self, boundary_id=0)

        # Each of these overrides what those before it assign.
        parity = wire(m, "subtree_parity", seen.defect ^ self.child_odd.xor())
        now = Tree(seen.odd, seen.parent, seen.subtree_odd)
        merged = merge(m, now, self.lower, self.neighbour_odd, parity, Numbered())
        m.d.comb += vertex.changes.eq(self.completes | (merged.changes & ~self.load))
        vertex.keep(merged, seen.defect)
        if self.shape.observables:
            measure_vertex(m, self, vertex, merged)
        with m.If(self.load):
            vertex.restart(self.measurement)
            odd = vertex.state.defect, vertex.state.odd, vertex.state.subtree_odd, self.wants_growth
            m.d.sync += [bit.eq(self.measurement) for bit in odd]
        return m


class SteppingSlot(Slot):
    """A `Slot` that grows by one step for each growing end."""

    def elaborate(self, platform: object) -> Module:
        m = Module()
        load = Load(self.load, self.shape.weight, self.held_weight(m), self.shape.load_growth)
        self.finish(m, grow(m, Progress(self.seen[:-1], self.seen[-1]), self.growing, load))
        return m


class MergingUnits:
    """The `Units` of these rules, which need no further wires."""

    def __init__(self, m: Module, plan: SolverPlan, placer: Placer, *_: object) -> None:
        self._m = m
        self._plan = plan
        self._placer = placer

    def place_slot(self, index: int, reach: WeightRange, wires: Wires) -> Any:
        shape = SlotShape(weight=reach, load_growth=self._plan.load_growth)
        return self._placer.place(self._m, f"slot_{index}", SteppingSlot, shape, wires)

    def place_site(self, pe: int, shape: SiteShape, wires: Wires) -> dict[str, Value]:
        site = self._placer.place(self._m, f"site_{pe}", MergingSite, shape, wires)
        return {name: getattr(site, name) for name in STATUSES}
