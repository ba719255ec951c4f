"""The folded core's PE, which serves one site in whichever round is visited."""

from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

from amaranth import C, Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ..shared.logic import wire
from ..shared.parents import Numbered, indexed
from ..shared.pe_fast import MergeResult, Tree, merge
from ..shared.shapes import Shape, without_reset
from ..shared.side import follow_side


class SiteWires(NamedTuple):
    """What to connect to each port of a `Site`."""

    load: Value
    own_id: Value
    measurement: Value
    seen: Value
    grown: Value
    completes: Value
    lower: Value
    neighbour_id: Value
    neighbour_odd: Value
    child_odd: Value
    late_id: Signal
    written: Value
    status: Signal
    relabel: Value | None = None
    measuring: Value | None = None
    offered: Value | None = None
    #: Only the incremental core's PE has these.
    cut: Value | None = None
    release: Value | None = None
    is_newest: Value | None = None
    at_horizon: Value | None = None
    rose: Signal | None = None


@dataclass(frozen=True, kw_only=True)
class SiteShape(Shape[SiteWires]):
    """The parameters of a `Site`."""

    #: How many of its edges lead to the boundary, to the previous round, to its own round and to the next.
    edges: tuple[int, int, int, int]
    id_width: int
    #: Those whose loops it looks for, if a confidence is measured.
    observables: int

    boundary_id: ClassVar[int] = 0
    status_width: ClassVar[int] = 4

    @property
    def name(self) -> str:
        return f"site_edges{'_'.join(map(str, self.edges))}_observables{self.observables}"

    @property
    def shown(self) -> data.StructLayout:
        """The first fields of `state`, which the vertex's neighbours read too."""
        return data.StructLayout({"cluster_id": self.id_width, "side": self.observables, "odd": 1})

    @property
    def state(self) -> data.StructLayout:
        """What the RAM holds for one vertex. `parent` is the number of a port, from 1, or 0 at a root."""
        own = {"parent": sum(self.edges).bit_length(), "subtree_odd": 1, "defect": 1}
        return data.StructLayout({**self.shown.members, **own})

    def build(self) -> "Site":
        return Site(self)


def _one_of_seven(m: Module, index: Value, values: list[Any]) -> Any:
    """`values[index]` from a chain of two four-way multiplexers. A tree takes a third LUT for each bit."""
    later = wire(m, "later", Cat(index[2] & ~index[0], index[2] & index[:2].any()))
    return indexed(later, [indexed(index[:2], values[:4]), *values[4:]])


class Site(wiring.Component):
    """Applies the fast PE's rule to one vertex, between its read from RAM and its write a cycle later.

    The adopted id is chosen only in that second cycle, which shortens the first. While the confidence is
    measured, `odd` is set in every vertex of a cluster, so that all of them grow, and only ids and sides
    matter.

    Parameters
    ----------
    shape : SiteShape

    Ports
    -----
    seen : In(state)
        The vertex as it was read.
    load : In(1)
        Starts the vertex afresh, from its `measurement` and its `own_id`.
    measurement : In(1)
        Whether the vertex is a defect.
    own_id : In(id_width)
        The number of the round, above that of the site.
    grown : In(degree)
        Which of its edges are fully grown, this visit's growth included.
    completes : In(1)
        An edge that it owns has become fully grown in this visit.
    lower : In(degree)
        The grown edges that lead to a lower id.
    neighbour_odd, child_odd : In(degree)
        As for a `ProcessingElement`.
    neighbour_id : In(for each edge but the boundary's)
        The neighbours' ids, a cycle late.
    late_id : Out(id_width)
        The vertex's own id, a cycle late, for its neighbours' `neighbour_id`.
    written : Out(state)
        The vertex as it is written back.
    status : Out(4)
        The bits of `visit_status`, in the same cycle as `written`.
    relabel, measuring, offered : In
        With the option `confidence`: as for a `Side`.
    """

    def __init__(self, shape: SiteShape, more_ports: dict[str, wiring.Member] | None = None) -> None:
        self._shape = shape
        degree = sum(shape.edges)
        ports = {
            **dict.fromkeys(("load", "measurement", "completes"), In(1)),
            "own_id": In(shape.id_width),
            "seen": In(shape.state),
            **dict.fromkeys(("grown", "lower", "neighbour_odd", "child_odd"), In(degree)),
            "neighbour_id": In(data.ArrayLayout(shape.id_width, degree - shape.edges[0])),
            "late_id": Out(shape.id_width),
            "written": Out(shape.state),
            "status": Out(shape.status_width),
        }
        if shape.observables:
            ports |= dict.fromkeys(("relabel", "measuring"), In(1))
            ports["offered"] = In(data.ArrayLayout(shape.observables, degree))
        super().__init__(ports | (more_ports or {}))
        without_reset(self, "status")

    def elaborate(self, platform: object) -> Module:
        m = Module()
        (boundary, previous, own, _) = self._shape.edges
        self._forward = self.grown[boundary + previous + own :]
        self._written = written = Signal(self._shape.state, reset_less=True, name="registered")
        self._adopted = adopted = Signal(len(self.seen.parent), reset_less=True, name="adopted")
        self._changed = changed = Signal(name="changed")
        backward = self.grown[boundary:][:previous]
        m.d.sync += self.status[:3].eq(
            Cat(changed, changed & self._forward.any(), changed & backward.any() & ~self.load)
        )

        # Each of these overrides what those before it assign.
        merged = self._merge(m)
        if self._shape.observables:
            self._measure(m, merged)
        self._start(m)

        # The second cycle.
        boundary_id = C(self._shape.boundary_id, len(self.own_id))
        ids = [written.cluster_id, *[boundary_id] * boundary, *self.neighbour_id]
        chosen = _one_of_seven(m, adopted, ids) if len(ids) == 7 and not boundary else indexed(adopted, ids)
        m.d.comb += [
            self.late_id.eq(written.cluster_id),
            self.written.eq(Cat(chosen, written.as_value()[len(self.own_id) :])),
        ]
        return m

    def _merge(self, m: Module) -> MergeResult:
        seen = self.seen
        parity = wire(m, "subtree_parity", seen.defect ^ self.child_odd.xor())
        now = Tree(seen.odd, seen.parent, seen.subtree_odd)
        merged = merge(m, now, self.lower, self.neighbour_odd, parity, Numbered())
        m.d.comb += self._changed.eq(self.completes | (merged.changes & ~self.load))
        self._keep(m, merged, seen.defect)
        return merged

    def _keep(self, m: Module, merged: MergeResult, defect: Value) -> None:
        m.d.sync += [
            self._written.eq(Cat(self.seen.cluster_id, self.seen.side, *merged.tree, defect)),
            self._adopted.eq(merged.first),
            self.status[3].eq(merged.tree.odd),
        ]

    def _restart(self, m: Module, leads: Value) -> None:
        """Make the vertex a root. It has its own id if it `leads` a cluster, and otherwise none."""
        written = self._written
        own_id = self.own_id | (~leads).replicate(len(self.own_id))
        m.d.sync += [written.cluster_id.eq(own_id), Cat(self._adopted, written.parent, written.side).eq(0)]

    def _start(self, m: Module) -> None:
        written = self._written
        with m.If(self.load):
            self._restart(m, self.measurement)
            m.d.sync += Cat(written.defect, written.odd, written.subtree_odd, self.status[3]).eq(
                self.measurement.replicate(4)
            )

    def _measure(self, m: Module, merged: MergeResult) -> None:
        side, loop = follow_side(self.seen.side, self.offered, self.lower, self.grown)
        member = wire(m, "member", self.seen.defect | self.grown.any())
        with m.If(self.measuring):
            m.d.comb += self._changed.eq(Mux(self.relabel, self.grown.any(), self.completes | merged.adopts))
            m.d.sync += [
                self._written.odd.eq(member),
                self._written.side.eq(side),
                self.status[3].eq(loop & ~self.relabel),
            ]
        with m.If(self.relabel):
            self._restart(m, member)
