"""What a visit reads of its own tile and of its neighbours in space and time, and how RAM keeps that."""

from collections import defaultdict

from amaranth import C, Module, Signal, Value
from amaranth.lib import data

from ...design.plans.folded import FoldedPlan
from ...graph.faults import BOUNDARY
from ...mapping.tiles.wiring import HERE, Offset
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
    """

    def __init__(self, m: Module, plan: FoldedPlan, shapes: dict[int, SiteShape]) -> None:
        self._m = m
        self._plan = plan
        #: The fields, by the offsets at which a visit reads them.
        self._kept: dict[tuple[Offset, ...], list[StoredField]] = defaultdict(list)
        self.seen = {site: Signal(shape.state, name=f"site{site}_seen") for site, shape in shapes.items()}
        self.written = {
            site: Signal(shape.state, name=f"site{site}_written") for site, shape in shapes.items()
        }
        self.shown: dict[tuple[int, Offset], data.View] = {}
        self.late_ids: dict[tuple[int, Offset], Signal] = {}
        #: For each slot that leaves the tile, whether the earlier tile whose slot leads here has grown it.
        self.grown_before: dict[int, Signal] = {}
        self._sent: dict[tuple[int, int, Offset], Value] = {}
        for site, shape in shapes.items():
            self._add_site(site, shape)

    def _add_site(self, site: int, shape: SiteShape) -> None:
        ports = self._plan.tile.ports[site]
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

    def add_slot(self, index: int, written: Signal, seen: Signal) -> None:
        """Keep the state of a slot's edge, which is `written` by one visit and `seen` by a later one."""
        self._kept[HERE,].append(StoredField(written, [seen]))
        if (offset := self._plan.tile.links[index].offset) != HERE:
            self.grown_before[index] = Signal(name=f"slot{index}_grown_before")
            self._kept[-offset,].append(StoredField(written[-1], [self.grown_before[index]]))

    def sent(self, site: int, slot: int, offset: Offset) -> Value:
        """Whether a site's vertex at an offset from the visited tile hangs an odd subtree from a slot."""
        return C(0, 1) if site == BOUNDARY else self._sent[site, slot, offset]

    def place(self, placer: Placer, *, reads: data.View, writes: data.View) -> None:
        keep(self._m, self._plan, placer, self._kept, reads=reads, writes=writes)
