"""The incremental rules for a vertex: merging, and the three rules that pause, release and cut."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib.wiring import In, Out

from ....design.plans.solver import BOUNDARY_ID, FUTURE_ID
from ...shared.logic import several, wire
from ...shared.merging import Numbered, Tree, merge
from ...shared.shapes import without_reset
from ..confidence import measure_vertex
from ..site import NextVertex, Site, SiteShape


class PausingSite(Site):
    """A `Site` whose vertex can start again as a root, for one of three reasons.

    - It *pauses*: it is in the newest round, and has reached its horizon or grown an edge into the future. It
      takes the id FUTURE, which then spreads through its cluster as the lowest id. That cluster is never odd.
    - It is *released*: it has the id FUTURE, and takes the id and the parity that its defect gives it.
    - It is *cut* from a parent in the committed round. If it has another grown edge, it takes the id FUTURE,
      so that a release finds its cluster a new root.

    It has the ports of `Site`, and these.

    Ports
    -----
    is_newest : In(1)
        The vertex is in the newest round.
    at_horizon : In(1)
        It is in the newest round, and has grown as far as it may before the next round comes.
    release : In(1)
        Release the vertex, if it has the id FUTURE.
    cut : In(1)
        The round before has just been committed. The edges to it read as if they had never grown.
    paused : Out(1)
        The vertex is in a paused cluster. This comes in the same cycle as `written`.
    rose : Out(1)
        The vertex has become odd, and not by a load. This comes in that cycle too.
    """

    def __init__(self, shape: SiteShape) -> None:
        inputs = dict.fromkeys(("is_newest", "at_horizon", "release", "cut"), In(1))
        super().__init__(shape, **inputs, paused=Out(1), rose=Out(1))
        without_reset(self, "paused")

    def elaborate(self, platform: object) -> Module:
        m = Module()
        seen = self.seen
        vertex = NextVertex(m, self, boundary_id=BOUNDARY_ID)
        (boundary, previous, _, _) = self.shape.edges
        # No PE has the number 0, so only FUTURE has zeros in the low bits.
        is_paused = wire(m, "is_paused", seen.cluster_id[: self.shape.number_bits] == FUTURE_ID)
        parent_is_older = Cat(seen.parent == 1 + boundary + port for port in range(previous)).any()
        orphaned = wire(m, "orphaned", self.cut & parent_is_older)

        # A cut takes the carry into the defect, so that every subtree keeps its parity. A vertex is
        # orphaned if its parent was committed. Its subtree has passed its parity there, and is left even.
        children = wire(m, "children", self.child_odd.xor())
        parity = wire(
            m, "subtree_parity", Mux(self.cut, seen.subtree_odd & ~orphaned, seen.defect ^ children)
        )
        lower = Cat(self.lower[:boundary] & ~is_paused, self.lower[boundary:]) if boundary else self.lower
        now = Tree(seen.odd, seen.parent, seen.subtree_odd)
        merged = merge(m, now, lower, self.neighbour_odd, parity, Numbered(), root_odd=parity & ~is_paused)
        vertex.keep(merged, parity ^ children)

        # Only a vertex's children read its odd bit. It has none if its one grown edge leads to its parent.
        may_have_children = several(self.grown) | ~seen.parent.any()
        matters = merged.adopts | (seen.subtree_odd != parity) | (merged.changes & may_have_children)
        is_joined = wire(m, "is_joined", self.grown.any())
        pauses = wire(m, "pauses", self.at_horizon | (self.is_newest & vertex.reaches_next))
        restarts = wire(m, "restarts", orphaned | Mux(is_paused, self.release, pauses))
        to_future = wire(m, "to_future", pauses | (orphaned & is_joined))
        m.d.comb += vertex.changes.eq(
            self.completes | Mux(self.load, self.at_horizon, Mux(restarts, is_joined, matters))
        )
        m.d.sync += self.paused.eq(~self.load & (to_future | (is_paused & ~restarts)))
        was_odd = Signal(reset_less=True)
        m.d.sync += was_odd.eq(seen.odd | self.load)
        m.d.comb += self.rose.eq(vertex.state.odd & ~was_odd)
        if self.shape.observables:
            measure_vertex(m, self, vertex, merged)

        # A vertex that starts again leads a cluster of its own if it is a defect and does not pause.
        written = vertex.state
        leads = wire(m, "leads", Mux(self.load, self.measurement, seen.defect & self.release & ~to_future))
        with m.If(wire(m, "starts", self.load | restarts)):
            vertex.restart(leads)
            m.d.sync += Cat(written.odd, self.wants_growth).eq(leads.replicate(2))
        with m.If(self.load):
            m.d.sync += Cat(written.defect, written.subtree_odd).eq(self.measurement.replicate(2))
        with m.If(wire(m, "clears", to_future & ~self.load)):
            m.d.sync += written.cluster_id.eq(FUTURE_ID)
        return m
