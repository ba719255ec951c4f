"""What a visit reads of its own tile and of its neighbours in space and time, and how RAM keeps that."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from amaranth import C, Module, Signal, Value
from amaranth.lib import data

from ...design.plans.solver import SolverPlan
from ...graph.faults import BOUNDARY
from ...mapping.tiles.wiring import HERE, LinkEnd, Offset
from ..shared.shapes import Placer
from .round_ram import StoredField, keep
from .site import SiteShape


class WindowState:
    """The signals between the RAM and the PEs. Once every slot has been added, `place` builds the RAM.

    Outside the window everything reads as zeros. That is the boundary, which has the lowest id and is never
    odd.

    Attributes
    ----------
    seen, written
        By site: the visited round's vertex as it is read, and as it is written back.
    shown
        By site and offset: what the vertex at that offset from the visited tile shows to its neighbours.
    late_ids
        The ids of `shown`, a cycle later.
    growing
        For each of the wiring's `reached` vertices: whether it grows in this visit. The array drives these.
    """

    def __init__(
        self, m: Module, plan: SolverPlan, shapes: dict[int, SiteShape], written: dict[int, Any]
    ) -> None:
        self._m = m
        self._plan = plan
        #: The fields, by the offsets at which a visit reads them.
        self._kept: dict[tuple[Offset, ...], list[StoredField]] = defaultdict(list)
        self.seen = {site: Signal(shape.state, name=f"site{site}_seen") for site, shape in shapes.items()}
        self.written = written
        self.growing = {
            key: Signal(name=f"site{key[0]}_{key[1].name}_growing") for key in plan.wiring.reached
        }
        self.shown: dict[tuple[int, Offset], data.View] = {}
        self.late_ids: dict[tuple[int, Offset], Signal] = {}
        #: By slot, and by whether the edge is that of the earlier tile whose slot leads here.
        self._grown: dict[tuple[int, bool], Value] = {}
        self._sent: dict[tuple[int, int, Offset], Value] = {}
        for site, shape in shapes.items():
            self._add_site(site, shape)

    def _add_site(self, site: int, shape: SiteShape) -> None:
        ports = self._plan.wiring.ports[site]
        seen = self.seen[site]
        written = self.written[site]
        offsets = sorted({HERE, *(-port.offset for port in ports)})
        width = shape.shown.size
        for offset in offsets:
            name = f"site{site}_{offset.name}"
            self.shown[site, offset] = (
                shape.shown(seen.as_value()[:width]) if offset == HERE else Signal(shape.shown, name=name)
            )
            self.late_ids[site, offset] = Signal(shape.id_width, name=f"{name}_held_id", reset_less=True)
            if offset != HERE:
                self._m.d.sync += self.late_ids[site, offset].eq(self.shown[site, offset].cluster_id)
        self._kept[*offsets].append(
            StoredField(written.as_value()[:width], [self.shown[site, s].as_value() for s in offsets])
        )
        self._kept[HERE,].append(StoredField(written.as_value()[width:], [seen.as_value()[width:]]))

        for number, port in enumerate(ports, 1):
            if port.offset >= HERE:
                self._sent[site, port.slot, HERE] = seen.subtree_odd & (seen.parent == number)
            if port.offset != HERE:
                sent = Signal(name=f"site{site}_sent_{number}")
                self._sent[site, port.slot, -port.offset] = sent
                self._kept[-port.offset,].append(
                    StoredField(written.subtree_odd & (written.parent == number), [sent])
                )

    def add_slot(self, index: int, unit: Any) -> None:
        """Keep the state of a slot's edge, which its `unit` writes in one visit and sees in a later one."""
        self._kept[HERE,].append(StoredField(unit.written, [unit.seen]))
        self._grown[index, False] = unit.grown
        if (offset := self._plan.wiring.links[index].offset) != HERE:
            self._grown[index, True] = Signal(name=f"slot_{index}_grown_before")
            self._kept[-offset,].append(StoredField(unit.written[-1], [self._grown[index, True]]))

    def add_field(self, written: Value, seen: Mapping[Offset, Value]) -> None:
        """Keep a further field of a vertex, which later visits see at some offsets."""
        self._kept[*seen].append(StoredField(written, list(seen.values())))

    def is_grown(self, port: LinkEnd) -> Value:
        """Whether the edge on a PE's port is fully grown, this visit's growth included."""
        return self._grown[port.slot, port.offset < HERE]

    def flipped(self, index: int) -> Value:
        """Whether the edge on a slot is in the correction."""
        near, offset, far = self._plan.wiring.links[index]
        return self.sent(near, index, HERE) | self.sent(far, index, offset)

    def sent(self, site: int, slot: int, offset: Offset) -> Value:
        """Whether a site's vertex at an offset from the visited tile hangs an odd subtree from a slot."""
        return C(0, 1) if site == BOUNDARY else self._sent[site, slot, offset]

    def place(self, placer: Placer, *, reads: data.View, writes: data.View) -> None:
        keep(self._m, self._plan, placer, self._kept, reads=reads, writes=writes)
