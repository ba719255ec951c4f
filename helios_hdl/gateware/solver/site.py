"""What the solver's PEs have in common under any rules: their ports, their state and their registers."""

from dataclasses import dataclass
from typing import Any

from amaranth import C, Cat, Module, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ..shared.logic import indexed, wire
from ..shared.merging import MergeResult
from ..shared.shapes import without_reset
from .signatures import STATUSES


@dataclass(frozen=True, kw_only=True)
class SiteShape:
    """The parameters of a `Site`."""

    #: How many of its edges lead to the boundary, to the previous round, to its own round and to the next.
    edges: tuple[int, int, int, int]
    #: The bits of an id, and the low ones among them, which hold a PE's number.
    id_width: int
    number_bits: int
    #: Those whose loops it looks for, if a confidence is measured.
    observables: int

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


class Site(wiring.Component):
    """The base of both PEs. One serves a vertex between its read from RAM and its write.

    Parameters
    ----------
    more_ports
        Those of its rules.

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
        The neighbours' ids, in the same cycle as `written`.
    late_id : Out(id_width)
        The vertex's own id in that cycle, for its neighbours' `neighbour_id`.
    written : Out(state)
        The vertex as it is written back: a cycle after `seen`, or in an early pipeline at once.
    changed, dirty_next, dirty_previous, wants_growth : Out(1)
        The `STATUSES`, a cycle after `seen`.
    relabel, measuring, offered : In
        With the option `confidence`: as for a `Side`.
    """

    def __init__(self, shape: SiteShape, **more_ports: wiring.Member) -> None:
        self.shape = shape
        degree = sum(shape.edges)
        ports = {
            **dict.fromkeys(("load", "measurement", "completes"), In(1)),
            "own_id": In(shape.id_width),
            "seen": In(shape.state),
            **dict.fromkeys(("grown", "lower", "neighbour_odd", "child_odd"), In(degree)),
            "neighbour_id": In(data.ArrayLayout(shape.id_width, degree - shape.edges[0])),
            "late_id": Out(shape.id_width),
            "written": Out(shape.state),
            **dict.fromkeys(STATUSES, Out(1)),
        }
        if shape.observables:
            ports |= dict.fromkeys(("relabel", "measuring"), In(1))
            ports["offered"] = In(data.ArrayLayout(shape.observables, degree))
        super().__init__(ports | more_ports)
        without_reset(self, *STATUSES)


def _one_of_seven(m: Module, index: Value, values: list[Any]) -> Any:
    """`values[index]` from a chain of two four-way multiplexers. A tree takes a third LUT for each bit."""
    later = wire(m, "later", Cat(index[2] & ~index[0], index[2] & index[:2].any()))
    return indexed(later, [indexed(index[:2], values[:4]), *values[4:]])


class NextVertex:
    """What a `site` writes and reports. A rule assigns `state`, and says what `changes`.

    Unless the pipeline is early, `state` is a register, and an adopted id is chosen only behind it.
    """

    def __init__(self, m: Module, site: Site, *, boundary_id: int, is_early: bool) -> None:
        self._m = m
        self._domain = "comb" if is_early else "sync"
        self._site = site
        boundary, previous, own, _ = site.shape.edges
        self.state = Signal(site.shape.state, reset_less=True, name="registered")
        self.changes = Signal(name="changes")
        #: Whether a grown edge leads to the next round.
        self.reaches_next = site.grown[boundary + previous + own :].any()
        m.d.sync += [
            site.changed.eq(self.changes),
            site.dirty_next.eq(self.changes & self.reaches_next),
            site.dirty_previous.eq(self.changes & site.grown[boundary:][:previous].any() & ~site.load),
        ]

        self._adopted = adopted = Signal(len(site.seen.parent), reset_less=True, name="adopted")
        ids = [self.state.cluster_id, *[C(boundary_id, len(site.own_id))] * boundary, *site.neighbour_id]
        chosen = _one_of_seven(m, adopted, ids) if len(ids) == 7 and not boundary else indexed(adopted, ids)
        m.d.comb += [
            site.late_id.eq((site.seen if is_early else self.state).cluster_id),
            site.written.eq(Cat(chosen, self.state.as_value()[len(site.own_id) :])),
        ]

    def assign(self, *statements: Any) -> None:
        """Assign some fields of `state`."""
        self._m.d[self._domain] += statements

    def keep(self, merged: MergeResult, defect: Value) -> None:
        """Take the outcome of merging."""
        unchanged = self._site.seen.as_value()[: self.state.shape()["odd"].offset]
        self.assign(self.state.eq(Cat(unchanged, *merged.tree, defect)), self._adopted.eq(merged.first))
        self._m.d.sync += self._site.wants_growth.eq(merged.tree.odd)

    def restart(self, leads: Value) -> None:
        """Make the vertex a root. It has its own id if it `leads` a cluster, and otherwise none."""
        own_id = self._site.own_id
        # An early pipeline hides the lower ids instead, which keeps this out of its longest path.
        adopted = self._adopted if self._domain == "sync" else Cat()
        self.assign(
            self.state.cluster_id.eq(own_id | (~leads).replicate(len(own_id))),
            Cat(adopted, self.state.parent, self.state.side).eq(0),
        )
