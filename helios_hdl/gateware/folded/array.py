"""One round of PEs and edges, between the reads and the write of a visit."""

from collections import Counter
from typing import Any

from amaranth import C, Cat, Module, Mux, Signal, Value
from amaranth.lib import data, memory, wiring
from amaranth.lib.wiring import In, Out

from ...base.bits import ones_of
from ...design.folded_plan import FoldedPlan
from ...graph.faults import BOUNDARY
from ...graph.layout.layout import Port
from ..shared.logic import bits_of, resize, wire
from ..shared.shapes import Placer, without_reset
from ..shared.table_lookup import TableLookup
from ..shared.tree import copy_of
from .layouts import MODE, array_slacks, load_layout, read_layout, visit_layout
from .site import SiteShape, SiteWires
from .slot import OrderShape, OrderWires, SlotShape, SlotWires
from .slot_weights import SlotWeights
from .window_state import WindowState

_ZERO = C(0, 1)
#: The sites that share one copy of the command register.
_COMMAND_SPAN = 2


class FoldedArray(wiring.Component):
    """Starts a visit in each cycle: reads three rounds, grows and merges the middle one, and writes it back.

    Two cycles after `visit`, `visited` repeats it. With it come the round's `kind`, its `grown` slots, and a
    bit of each status from each PE. `flipped` then has the correction on the slots of a round that was
    committed or peeked at.
    """

    visit: data.View
    mode: data.View
    reads: data.View
    load: data.View
    slacks: data.View
    visited: data.View
    kind: Signal
    grown: Signal
    flipped: Signal
    changed: Signal
    next: Signal
    previous: Signal
    asks: Signal

    def __init__(self, plan: FoldedPlan, placer: Placer) -> None:
        self._plan, self._placer, self._layout = plan, placer, plan.layout
        super().__init__(
            {
                "visit": In(visit_layout(plan)),
                "mode": In(MODE),
                "reads": In(read_layout(plan)),
                "load": In(load_layout(plan)),
                "slacks": In(array_slacks(plan)),
                "visited": Out(visit_layout(plan)),
                "kind": Out(plan.ports.core_syndrome["kind"].width),
                **dict.fromkeys(("grown", "flipped"), Out(len(plan.layout.slots))),
                **dict.fromkeys(("changed", "next", "previous", "asks"), Out(len(plan.pes))),
            }
        )
        without_reset(self, "flipped")
        watched = plan.roles.watched if plan.config.confidence else {}
        self._observables = {site: ones_of(watched.get(site, 0)) for site in plan.pes}
        self._shapes = {site: self._shape_of(site) for site in plan.pes}

    def _shape_of(self, site: int) -> SiteShape:
        edges = Counter(-2 if port.other == BOUNDARY else port.dt for port in self._layout.ports[site])
        return SiteShape(
            edges=(edges[-2], edges[-1], edges[0], edges[1]),
            id_width=self._plan.round_bits + self._plan.number_bits,
            observables=len(self._observables[site]),
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        plan, visit = self._plan, self.visit
        self.state = state = WindowState(m, plan, self._shapes)

        # What stands beside the state that was read.
        at_top = Signal()
        self._seen = Signal(visit.shape(), name="seen_visit")
        defects = [Signal(self._layout.sites, name=f"defects_{k}", reset_less=True) for k in (0, 1)]
        self._defects = [bits_of(m, signal.name, signal) for signal in defects]
        m.d.sync += [
            at_top.eq(self.reads.newest),
            self._seen.eq(visit),
            self.visited.eq(self._seen),
            Cat(defects).eq(Cat(self.load.defects, self.load.next_defects)),
        ]
        self._commands = self._copy_command(m)
        weights = SlotWeights(
            m,
            plan,
            load=self.load,
            slacks=self.slacks,
            entry=self._read_kinds(m),
            open_is_absent=self.mode.measuring & at_top,
        )

        self._growing = {key: self._grows(m, *key) for key in state.shown if key[1] >= 0}
        self._slots = {index: self._place_slot(m, index, weights) for index in plan.edge_units}
        self._lower: dict[tuple[int, int], Value] = {}
        statuses = [self._place_site(m, site) for site in plan.pes]
        state.place(self._placer, reads=self.reads, writes=self._seen)

        slots = range(len(self._layout.slots))
        for bit, port in enumerate((self.changed, self.next, self.previous, self.asks)):
            m.d.comb += port.eq(Cat(status[bit] for status in statuses))
        m.d.comb += self.grown.eq(
            Cat(self._slots[i].written[-1] if i in self._slots else _ZERO for i in slots)
        )
        flipped = Cat(self._flipped(index) if index in self._slots else _ZERO for index in slots)
        m.d.sync += self.flipped.eq(Mux((self._seen.swept & self.mode.commit) | self._seen.peeks, flipped, 0))
        return m

    def _copy_command(self, m: Module) -> dict[int, data.View]:
        """Each site's copy of what the visit does."""
        command, sites = Signal(MODE), self._plan.pes
        found: dict[int, data.View] = {}
        m.d.comb += command.eq(Mux(self.visit.swept, self.mode.as_value(), 0))
        m.d.comb += command.measuring.eq(self.mode.measuring)
        # A kept register cannot lose the bits that nothing reads.
        used = command.as_value()[: MODE["commit" if self._plan.config.confidence else "relabel"].offset]
        for start in range(0, len(sites), _COMMAND_SPAN):
            copy = copy_of(m, self._placer, f"command_register_{start}", used)
            found |= dict.fromkeys(sites[start:][:_COMMAND_SPAN], MODE(resize(copy, MODE.size)))
        return found

    def _read_kinds(self, m: Module) -> TableLookup:
        """Keep each round's kind and that of the round before. Returns the entry of the visit's round."""
        visit, width = self.visit, len(self.kind)
        m.submodules.kinds = kinds = memory.Memory(shape=2 * width, depth=1 << len(visit.round), init=[])
        write, read = kinds.write_port(), kinds.read_port(domain="comb")
        seen = Signal(2 * width, name="seen_kinds")
        now = wire(m, "kinds_now", Mux(write.en, write.data, read.data))
        m.d.comb += [
            write.en.eq(visit.swept & self.mode.load),
            write.addr.eq(visit.round),
            write.data.eq(Cat(self.load.kind, seen[:width])),
            read.addr.eq(visit.round),
        ]
        m.d.sync += [seen.eq(now), self.kind.eq(seen)]
        self._entries = [
            TableLookup(m, "own_column", seen[:width]),
            TableLookup(m, "previous_column", seen[width:]),
        ]
        return TableLookup(m, "column", now[:width])

    def _grows(self, m: Module, site: int, dt: int) -> Value:
        command, odd = self._commands[site], self.state.shown[site, dt].odd
        growing = odd & (command.grow | command.spread if self._observables[site] else command.grow)
        if self._plan.load_growth:
            growing |= command.load & self._defects[dt][site]
        return wire(m, f"site{site}_growing_{dt}", growing)

    def _place_slot(self, m: Module, index: int, weights: SlotWeights) -> SlotWires:
        (near, dt, far), weight, name = self._layout.slots[index], weights.of_slot(index), f"slot{index}"
        shape = SlotShape(weight=weight.reach, load_growth=self._plan.load_growth)
        rim = self._commands[near].spread if self._observables[near] else _ZERO
        wires = SlotWires(
            load=self._commands[near].load,
            weight=weight.value,
            growing=Cat(self._growing[near, 0], rim if far == BOUNDARY else self._growing[far, dt]),
            seen=Signal(shape.state_width, name=f"{name}_seen"),
            grown=Signal(name=f"{name}_grown"),
            completes=Signal(name=f"{name}_completes"),
            written=Signal(shape.state_width, name=f"{name}_written"),
        )
        self.state.add_slot(index, wires.written, wires.seen)
        self._placer.place(m, f"slot_{index}", shape, wires)
        return wires

    def _is_lower(self, m: Module, site: int, port: Port) -> Value:
        """Whether an edge leads to a lower id. Within a round, its two ends share one comparison."""
        own, name = self.state.shown[site, 0], f"site{site}_slot{port.slot}_{port.dt + 1}"
        if port.other == BOUNDARY:
            return self.state.seen[site].parent != 1
        if port.dt == 0 and (site, port.slot) in self._lower:
            return self._lower.pop((site, port.slot))
        shape = OrderShape(id_width=len(own.cluster_id), both=port.dt == 0)
        wires = OrderWires(
            own_id=own.cluster_id,
            other_id=self.state.shown[port.other, port.dt].cluster_id,
            other_lower=Signal(name=f"{name}_lower"),
            own_lower=Signal(int(shape.both), name=f"{name}_higher"),
        )
        self._placer.place(m, f"order_{name}", shape, wires)
        if shape.both:
            self._lower[port.other, port.slot] = wires.own_lower
        return wires.other_lower

    def _offer(self, site: int, port: Port) -> Value:
        masks = [kind.observables[port.slot] for kind in self._plan.kinds]
        entry = self._entries[port.dt < 0]
        crossing = Cat(entry.bit(mask >> bit & 1 for mask in masks) for bit in self._observables[site])
        return crossing if port.other == BOUNDARY else crossing ^ self.state.shown[port.other, port.dt].side

    def _place_site(self, m: Module, site: int) -> Value:
        state, ports = self.state, self._layout.ports[site]
        command, shape = self._commands[site], self._shapes[site]
        neighbours = [state.shown.get((port.other, port.dt)) for port in ports]
        grown = [state.grown_before[p.slot] if p.dt < 0 else self._slots[p.slot].grown for p in ports]
        owned = [self._slots[p.slot] for p in ports if p.dt >= 0 and self._layout.slots[p.slot].near == site]
        wires = SiteWires(
            load=command.load,
            own_id=Cat(C(self._plan.pe_numbers[site], self._plan.number_bits), self._seen.round),
            measurement=self._defects[0][site],
            seen=state.seen[site].as_value(),
            grown=Cat(grown),
            completes=Cat(slot.completes for slot in owned).any(),
            lower=Cat(bit & self._is_lower(m, site, port) for bit, port in zip(grown, ports, strict=True)),
            neighbour_id=Cat(state.held_ids[p.other, p.dt] for p in ports if p.other != BOUNDARY),
            neighbour_odd=Cat(_ZERO if n is None else n.odd for n in neighbours),
            child_odd=Cat(state.sent(port.other, port.slot, port.dt) for port in ports),
            held_id=state.held_ids[site, 0],
            written=state.written[site].as_value(),
            status=Signal(4, name=f"site{site}_status"),
        )
        if shape.observables:
            offered = Cat(self._offer(site, port) for port in ports)
            wires = wires._replace(relabel=command.relabel, measuring=command.measuring, offered=offered)
        self._placer.place(m, f"site_{site}", shape, wires)
        if self._plan.config.confidence and not shape.observables:
            # Its odd bit says nothing of a loop.
            return Cat(wires.status[:3], wires.status[3] & ~self.mode.measuring)
        return wires.status

    def _flipped(self, index: int) -> Value:
        near, dt, far = self._layout.slots[index]
        return self.state.sent(near, index, 0) | self.state.sent(far, index, dt)
