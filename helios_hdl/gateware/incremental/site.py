"""The incremental core's PE: the folded core's, with the rules that pause, release and cut."""

from dataclasses import dataclass
from typing import ClassVar

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib.wiring import In, Out

from ...design.plans.incremental import BOUNDARY_ID, FUTURE_ID
from ..folded.site import Site, SiteShape
from ..shared.logic import several, wire
from ..shared.parents import Numbered
from ..shared.pe_fast import MergeResult, Tree, merge


@dataclass(frozen=True, kw_only=True)
class PausingShape(SiteShape):
    """The parameters of a `PausingSite`."""

    #: The low bits of an id, which hold a site's number. No site has the number 0, so only FUTURE has zeros.
    number_bits: int

    boundary_id: ClassVar[int] = BOUNDARY_ID
    status_width: ClassVar[int] = 5

    def build(self) -> "PausingSite":
        return PausingSite(self)


class PausingSite(Site):
    """A `Site` whose vertex can start again as a root, for one of three reasons.

    - It *pauses*: it is in the newest round, and has reached its horizon or grown an edge into the future. It
      takes the id FUTURE, which then spreads through its cluster as the lowest id. That cluster is never odd.
    - It is *released*: it has the id FUTURE, and takes the id and the parity that its defect gives it.
    - It is *cut* from a parent in the committed round. If it has another grown edge, it takes the id FUTURE,
      so that a release finds its cluster a new root.

    It has the ports of `Site`, and these. Its `status` has a fifth bit, `paused`, after `wants_growth`.

    Parameters
    ----------
    shape : PausingShape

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
    rose : Out(1)
        The vertex has become odd, and not by a load. This comes in the same cycle as `written`.
    """

    def __init__(self, shape: PausingShape) -> None:
        self._number_bits = shape.number_bits
        super().__init__(
            shape, dict.fromkeys(("is_newest", "at_horizon", "release", "cut"), In(1)) | {"rose": Out(1)}
        )

    def _merge(self, m: Module) -> MergeResult:
        seen = self.seen
        (boundary, previous, _, _) = self._shape.edges
        is_paused = wire(m, "is_paused", seen.cluster_id[: self._number_bits] == FUTURE_ID)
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
        self._keep(m, merged, parity ^ children)

        # Only a vertex's children read its odd bit. It has none if its one grown edge leads to its parent.
        may_have_children = several(self.grown) | ~seen.parent.any()
        matters = merged.adopts | (seen.subtree_odd != parity) | (merged.changes & may_have_children)
        is_joined = wire(m, "is_joined", self.grown.any())
        pauses = wire(m, "pauses", self.at_horizon | (self.is_newest & self._forward.any()))
        restarts = wire(m, "restarts", orphaned | Mux(is_paused, self.release, pauses))
        to_future = wire(m, "to_future", pauses | (orphaned & is_joined))
        m.d.comb += self._changed.eq(
            self.completes | Mux(self.load, self.at_horizon, Mux(restarts, is_joined, matters))
        )
        m.d.sync += self.status[4].eq(~self.load & (to_future | (is_paused & ~restarts)))
        was_odd = Signal(reset_less=True)
        m.d.sync += was_odd.eq(seen.odd | self.load)
        m.d.comb += self.rose.eq(self._written.odd & ~was_odd)
        self._restarts = restarts
        self._to_future = to_future
        return merged

    def _start(self, m: Module) -> None:
        """A vertex that starts again `leads` a cluster of its own if it is a defect and does not pause."""
        written = self._written
        leads = wire(
            m, "leads", Mux(self.load, self.measurement, self.seen.defect & self.release & ~self._to_future)
        )
        with m.If(wire(m, "starts", self.load | self._restarts)):
            self._restart(m, leads)
            m.d.sync += Cat(written.odd, self.status[3]).eq(leads.replicate(2))
        with m.If(self.load):
            m.d.sync += Cat(written.defect, written.subtree_odd).eq(self.measurement.replicate(2))
        with m.If(wire(m, "clears", self._to_future & ~self.load)):
            m.d.sync += written.cluster_id.eq(FUTURE_ID)
