"""The windowed rules for a vertex and for an edge: those of the dedicated array's fast PE."""

from typing import Any

from amaranth import Cat, Module, Value

from ....design.plans.solver import SolverPlan
from ....design.plans.weight_range import WeightRange
from ....mapping.tiles.wiring import LinkEnd
from ...shared.growth import Load, Progress, grow
from ...shared.logic import later, wire
from ...shared.merging import Numbered, Tree, merge
from ...shared.shapes import Wires
from ..confidence import measure_vertex
from ..order import Orders
from ..rules import Units
from ..signatures import STATUSES
from ..site import NextVertex, Site, SiteShape
from ..slot import Slot, SlotShape


class MergingSite(Site):
    """A `Site` whose vertex only merges, from one load to the next."""

    def elaborate(self, platform: object) -> Module:
        m = Module()
        seen = self.seen
        vertex = NextVertex(m, self, boundary_id=0, is_early=False)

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
        load = Load(
            self.load, self.shape.weight, later(m, "held_weight", self.weight, 1), self.shape.load_growth
        )
        after = grow(m, Progress(self.seen[:-1], self.seen[-1]), self.growing, load)
        m.d.comb += [self.grown.eq(after.grown), self.completes.eq(self.grown & (self.load | ~self.seen[-1]))]
        m.d.sync += self.written.eq(Cat(after.left, self.grown))
        return m


class MergingUnits(Units):
    """The `Units` of these rules, which need no further wires."""

    def __init__(self, m: Module, plan: SolverPlan, *parts: Any) -> None:
        super().__init__(m, plan, *parts)
        placer, stages, state, confidence = self._placer, self._stages, self._state, self._confidence
        self._orders = Orders(m, plan, placer, state.seen, state.shown)
        for pe, offset in plan.wiring.reached:
            command = stages.commands[pe]
            growing = state.shown[pe, offset].odd & (command.grow | confidence.spreads(pe))
            if plan.load_growth:
                growing |= command.load & stages.defects[pe, offset]
            m.d.comb += state.growing[pe, offset].eq(growing)

    def is_lower(self, pe: int, port: LinkEnd) -> Value:
        return self._orders.is_lower(pe, port)

    def place_slot(self, index: int, reach: WeightRange, wires: Wires) -> Any:
        shape = SlotShape(weight=reach, load_growth=self._plan.load_growth)
        return self._placer.place(self._m, f"slot_{index}", SteppingSlot, shape, wires)

    def place_site(self, pe: int, shape: SiteShape, wires: Wires) -> dict[str, Value]:
        site = self._placer.place(self._m, f"site_{pe}", MergingSite, shape, wires)
        return {name: getattr(site, name) for name in STATUSES} | {"odd": wires["written"].odd}
