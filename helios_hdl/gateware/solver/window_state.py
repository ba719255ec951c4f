"""What a visit reads of its own tile and of its neighbours in space and time, and how RAM keeps that."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from amaranth import C, Module, Signal, Value
from amaranth.lib import data

from ...design.plans.solver import SolverPlan
from ...graph.faults import BOUNDARY
from ...mapping.tiles.wiring import HERE, LinkEnd, Offset
from ..shared.shapes import Placer
from .round_ram import StoredField, keep
from .site import SiteShape
from .stages import Stages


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
    early_seen, early_shown
        Only in an early pipeline: `seen` and `shown` a cycle sooner. These are not zero outside the window.
    late_ids
        The ids of `shown`, in the cycle in which the visit is written.
    growing
        For each of the wiring's `reached` vertices: whether it grows in this visit. The rules drive these.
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
        self.early_seen: dict[int, data.View] = {}
        self.early_shown: dict[tuple[int, Offset], data.View] = {}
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
        writing = self._m.d.comb if self._plan.pipeline.is_early else self._m.d.sync
        for offset in offsets:
            name = f"site{site}_{offset.name}"
            self.shown[site, offset] = (
                shape.shown(seen.as_value()[:width]) if offset == HERE else Signal(shape.shown, name=name)
            )
            self.late_ids[site, offset] = Signal(shape.id_width, name=f"{name}_held_id", reset_less=True)
            if offset != HERE:
                writing += self.late_ids[site, offset].eq(self.shown[site, offset].cluster_id)
        shown = [self.shown[site, offset].as_value() for offset in offsets]
        early_shown, early_own = self._add_early(site, shape, offsets)
        self._kept[*offsets].append(StoredField(written.as_value()[:width], shown, early_shown))
        self._kept[HERE,].append(
            StoredField(written.as_value()[width:], [seen.as_value()[width:]], early_own)
        )

        for number, port in enumerate(ports, 1):
            if port.offset >= HERE:
                self._sent[site, port.slot, HERE] = seen.subtree_odd & (seen.parent == number)
            if port.offset != HERE:
                sent = Signal(name=f"site{site}_sent_{number}")
                self._sent[site, port.slot, -port.offset] = sent
                self._kept[-port.offset,].append(
                    StoredField(written.subtree_odd & (written.parent == number), [sent])
                )

    def _add_early(
        self, site: int, shape: SiteShape, offsets: list[Offset]
    ) -> tuple[list[Value], list[Value]]:
        """The early read-backs of what a site shows, and of the rest of its state."""
        if not self._plan.pipeline.is_early:
            return [], []
        self.early_seen[site] = Signal(shape.state, name=f"site{site}_early")
        own = self.early_seen[site].as_value()
        for offset in offsets:
            other = Signal(shape.shown, name=f"site{site}_{offset.name}_early")
            self.early_shown[site, offset] = shape.shown(own[: shape.shown.size]) if offset == HERE else other
        return [self.early_shown[site, offset].as_value() for offset in offsets], [own[shape.shown.size :]]

    def add_slot(self, index: int, unit: Any, stages: Stages) -> None:
        """Keep the state of a slot's edge, which its `unit` writes in one visit and sees in a later one."""
        self.add_field(unit.written, {HERE: unit.seen})
        self._grown[index, False] = unit.grown
        if (offset := self._plan.wiring.links[index].offset) != HERE:
            self._grown[index, True] = Signal(
                name=f"slot_{index}_grown_before", reset_less=self._plan.speculates
            )
            if self._plan.speculates:
                self._forward(unit, self._grown[index, True], stages)
            else:
                self._kept[-offset,].append(StoredField(unit.written[-1], [self._grown[index, True]]))

    def add_field(self, written: Value, seen: Mapping[Offset, Value]) -> None:
        """Keep a field that later visits see at some offsets, in the stage in which they grow edges."""
        wanted: Sequence[Value] = list(seen.values())
        if self._plan.pipeline.is_early:
            unused = [Signal(len(written), name="unused") for _ in wanted]
            self._kept[*seen].append(StoredField(written, unused, wanted))
        else:
            self._kept[*seen].append(StoredField(written, wanted))

    def _forward(self, unit: Any, grown_before: Value, stages: Stages) -> None:
        """Show a visit an edge that the visit just before it has completed, though that is not yet in RAM.

        It would otherwise not report a change to the other end, whose speculative visit reads too soon.
        """
        stored = Signal(name="stored")
        self.add_field(unit.written[-1], {Offset(-1, 0): stored})
        self._m.d.sync += grown_before.eq((stored | (stages.follows & unit.grown)) & ~stages.is_oldest)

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
