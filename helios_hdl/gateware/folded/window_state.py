"""What a visit reads of its round and the two beside it, and where in RAM each part is kept."""

from collections import defaultdict

from amaranth import C, Module, Signal, Value
from amaranth.lib import data

from ...design.folded_plan import FoldedPlan
from ...graph.faults import BOUNDARY
from ..shared.shapes import Placer
from .round_ram import StoredField, keep
from .site import SiteShape

_NAMES = {-1: "previous", 0: "own", 1: "next"}


class WindowState:
    """The signals between the RAM and the PEs. Once every slot has been added, `place` builds the RAM.

    Outside the window everything reads as zeros. That is the boundary, which has the lowest id and is never
    odd.

    Attributes
    ----------
    seen, written
        By site: the visited round's vertex as it is read, and as it is written back.
    shown
        By site and `dt`: what the vertex `dt` rounds from the visited one shows to its neighbours.
    late_ids
        The ids of `shown`, a cycle later.
    """

    def __init__(self, m: Module, plan: FoldedPlan, shapes: dict[int, SiteShape]) -> None:
        self._m = m
        self._layout = plan.layout
        #: The fields, by the values of `dt` at which a visit reads them.
        self._kept: dict[tuple[int, ...], list[StoredField]] = defaultdict(list)
        self.seen = {site: Signal(shape.state, name=f"site{site}_seen") for site, shape in shapes.items()}
        self.written = {
            site: Signal(shape.state, name=f"site{site}_written") for site, shape in shapes.items()
        }
        self.shown: dict[tuple[int, int], data.View] = {}
        self.late_ids: dict[tuple[int, int], Signal] = {}
        #: For each slot into the next round, whether the previous round has grown it.
        self.grown_before: dict[int, Signal] = {}
        self._sent: dict[tuple[int, int, int], Value] = {}
        for site, shape in shapes.items():
            self._add_site(site, shape)

    def _add_site(self, site: int, shape: SiteShape) -> None:
        ports = self._layout.ports[site]
        seen = self.seen[site]
        written = self.written[site]
        offsets = sorted({0, *(-port.dt for port in ports)})
        width = shape.shown.size
        for dt in offsets:
            name = f"site{site}_{_NAMES[dt]}"
            self.shown[site, dt] = (
                Signal(shape.shown, name=name) if dt else shape.shown(seen.as_value()[:width])
            )
            self.late_ids[site, dt] = Signal(shape.id_width, name=f"{name}_held_id", reset_less=True)
            if dt:
                self._m.d.sync += self.late_ids[site, dt].eq(self.shown[site, dt].cluster_id)
        self._kept[*offsets].append(
            StoredField(written.as_value()[:width], [self.shown[site, s].as_value() for s in offsets])
        )
        self._kept[0,].append(StoredField(written.as_value()[width:], [seen.as_value()[width:]]))

        for number, port in enumerate(ports, 1):
            if port.dt >= 0:
                self._sent[site, port.slot, 0] = seen.subtree_odd & (seen.parent == number)
            if port.dt:
                sent = Signal(name=f"site{site}_sent_{number}")
                self._sent[site, port.slot, -port.dt] = sent
                self._kept[-port.dt,].append(
                    StoredField(written.subtree_odd & (written.parent == number), [sent])
                )

    def add_slot(self, index: int, written: Signal, seen: Signal) -> None:
        """Keep the state of a slot's edge, which is `written` by one visit and `seen` by a later one."""
        self._kept[0,].append(StoredField(written, [seen]))
        if self._layout.slots[index].dt:
            self.grown_before[index] = Signal(name=f"slot{index}_grown_before")
            self._kept[-1,].append(StoredField(written[-1], [self.grown_before[index]]))

    def sent(self, site: int, slot: int, dt: int) -> Value:
        """Whether the vertex of a site, `dt` rounds from the visited one, hangs an odd subtree from a
        slot.
        """
        return C(0, 1) if site == BOUNDARY else self._sent[site, slot, dt]

    def place(self, placer: Placer, *, reads: data.View, writes: data.View) -> None:
        keep(self._m, placer, self._kept, reads=reads, writes=writes)
