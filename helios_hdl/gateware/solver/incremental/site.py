"""The incremental rules for a vertex: merging, two flags that stop its growth, and the cut."""

from dataclasses import dataclass
from typing import Any

from amaranth import Cat, Module, Mux, Value
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from ....design.plans.solver import BOUNDARY_ID, FUTURE_ID
from ...shared.logic import later, several, wire
from ...shared.merging import Numbered, Tree, merge
from ...shared.shapes import without_reset
from ..confidence import measure_vertex
from ..site import NextVertex, Site, SiteShape

#: The modes that this PE heeds besides `load`, and the statuses that it adds.
VERTEX_MODES = ("grow", "anchor", "cut", "reroot")
VERTEX_STATUSES = ("unheld", "flagged", "loose", "rose")


@dataclass(frozen=True, kw_only=True)
class PausingShape(SiteShape):
    """The parameters of a `PausingSite`, whose vertex also shows its two flags."""

    @property
    def shown(self) -> data.StructLayout:
        *before, odd = super().shown.members.items()
        return data.StructLayout(dict([*before, ("held", 1), ("paused", 1), odd]))


def may_grow(vertex: Any, released: Value) -> Value:
    return vertex.odd & ~vertex.paused & (released | ~vertex.held)


def is_loose(vertex: Any, number_bits: int) -> Value:
    """Whether a vertex has the id FUTURE. No other id has only zeros in the bits of a PE's number."""
    return vertex.cluster_id[:number_bits] == FUTURE_ID


class PausingSite(Site):
    """A `Site` for an early pipeline, whose vertex has two flags. Each spreads along the grown edges.

    - A vertex is `paused` if some vertex of its cluster has reached its horizon in this batch.
    - It is `held` if one did so in the batch before. A held cluster grows only once it is `released`.

    A cut can take a cluster's root away. If a vertex's parent was committed and it has another grown edge,
    it is then *loose*: it takes the id FUTURE, which spreads as the lowest id, until a sweep reroots them.

    It has the ports of `Site`, and these.

    Ports
    -----
    is_oldest, is_newest : In(1)
        The vertex is in that round of the window.
    is_spent : In(1)
        It is in the newest round, and has grown as far as its horizon. It is also *at its horizon* if an
        edge from it into the future is fully grown.
    neighbour_held, neighbour_paused : In(degree)
        The flags of the neighbours.
    grow : In(1)
        The visit is part of a growth step.
    released : In(1)
        The held clusters may grow.
    anchor : In(1)
        A vertex at its horizon becomes loose, and so the root of its cluster.
    cut : In(1)
        The window has just moved, so a paused vertex is now held. In the oldest round, the edges to the
        committed round read as if they had never grown.
    reroot : In(1)
        A loose vertex starts again, with the id and the parity that its defect gives it.
    may_grow : Out(1)
        The vertex is odd, and no flag stops it. This and the rest come with the other statuses.
    wants_growth, unheld : Out(1)
        It is odd and not paused; and besides that, not held.
    flagged, loose : Out(1)
        It has one of the flags; it is loose.
    rose : Out(1)
        It may grow, could not before, and was not just loaded.
    """

    def __init__(self, shape: SiteShape) -> None:
        inputs = "is_oldest", "is_newest", "is_spent", "released", *VERTEX_MODES
        flags = dict.fromkeys(("neighbour_held", "neighbour_paused"), In(sum(shape.edges)))
        outputs = dict.fromkeys(("may_grow", *VERTEX_STATUSES), Out(1))
        super().__init__(shape, **dict.fromkeys(inputs, In(1)), **flags, **outputs)
        without_reset(self, "may_grow")

    def elaborate(self, platform: object) -> Module:
        m = Module()
        seen = self.seen
        vertex = NextVertex(m, self, boundary_id=BOUNDARY_ID, is_early=True)
        after = vertex.state
        (boundary, previous, _, _) = self.shape.edges
        was_loose = wire(m, "was_loose", is_loose(seen, self.shape.number_bits))
        parent_is_older = Cat(seen.parent == 1 + boundary + port for port in range(previous)).any()
        orphaned = wire(m, "orphaned", self.cut & self.is_oldest & parent_is_older)

        # A cut takes the carry into the defect, so that every subtree keeps its parity. A vertex is
        # orphaned if its parent was committed. Its subtree gave its parity to that parent, and is left even.
        children = wire(m, "children", self.child_odd.xor())
        parity = wire(
            m, "subtree_parity", Mux(self.cut, seen.subtree_odd & ~orphaned, seen.defect ^ children)
        )
        now = Tree(seen.odd, seen.parent, seen.subtree_odd)
        merged = merge(
            m, now, self.lower, self.neighbour_odd, parity, Numbered(), root_odd=parity & ~was_loose
        )
        vertex.keep(merged, parity ^ children)

        at_horizon = wire(m, "at_horizon", self.is_spent | (self.is_newest & vertex.reaches_next))
        pauses = wire(m, "pauses", self.grow & at_horizon & ~seen.paused)
        takes_held = wire(m, "takes_held", (self.grown & self.neighbour_held).any() & ~seen.held)
        takes_paused = wire(m, "takes_paused", (self.grown & self.neighbour_paused).any() & ~seen.paused)
        m.d.comb += [
            after.held.eq(Mux(self.cut, seen.paused & ~orphaned, seen.held | takes_held)),
            after.paused.eq(~self.cut & (seen.paused | takes_paused | pauses)),
        ]

        # A leaf, whose one grown edge leads to its parent, has nothing to pass on but its parity and a pause.
        is_joined = wire(m, "is_joined", self.grown.any())
        has_several = wire(m, "has_several", several(self.grown))
        passes_on = has_several | (is_joined & ~seen.parent.any() & ~merged.adopts)
        differs = merged.changes | (~self.cut & (takes_held | takes_paused))
        matters = (seen.subtree_odd != parity) | (merged.adopts & parity) | (passes_on & differs)
        loosens = wire(m, "loosens", (self.anchor & at_horizon) | (orphaned & is_joined))
        reroots = wire(m, "reroots", self.reroot & was_loose)
        restarts = wire(m, "restarts", orphaned | loosens | reroots)
        m.d.comb += vertex.changes.eq(
            self.completes | (~self.load & Mux(restarts | pauses, is_joined, matters))
        )

        # A vertex that starts again leads a cluster of its own if it is a defect and is not loose.
        leads = wire(m, "leads", Mux(self.load, self.measurement, seen.defect & self.reroot))
        with m.If(wire(m, "starts", self.load | restarts)):
            vertex.restart(leads)
            m.d.comb += after.odd.eq(leads)
        with m.If(self.load):
            m.d.comb += Cat(after.defect, after.subtree_odd).eq(self.measurement.replicate(2))
            m.d.comb += [after.held.eq(0), after.paused.eq(at_horizon)]
        with m.Elif(reroots):
            # The cut may have parted it from the vertex that held it.
            m.d.comb += after.held.eq(at_horizon)
        with m.Elif(loosens):
            m.d.comb += after.cluster_id.eq(FUTURE_ID)

        # These statuses are worked out behind the registers, where there is more time.
        could_grow = later(m, "could_grow", may_grow(seen, self.released) | self.load, 1)
        kept = self.shape.state(later(m, "kept", self.written.as_value(), 1))
        m.d.sync += self.wants_growth.eq(Mux(after.paused, 0, after.odd))
        m.d.sync += self.may_grow.eq(Mux(after.paused | (after.held & ~self.released), 0, after.odd))
        m.d.comb += [
            self.rose.eq(self.may_grow & ~could_grow),
            self.unheld.eq(self.wants_growth & ~kept.held),
            self.flagged.eq(kept.paused | kept.held),
            self.loose.eq(is_loose(kept, self.shape.number_bits)),
        ]
        if self.shape.observables:
            measure_vertex(m, self, vertex, merged)
        return m
