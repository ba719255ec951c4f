"""The datapath of the folded core: one tile of PEs and growth units, and the RAM behind them."""

from collections import Counter

from amaranth import C, Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...base.bits import ones_of
from ...design.plans.folded import FoldedPlan
from ...graph.faults import BOUNDARY
from ...mapping.tiles.wiring import HERE, Link, LinkEnd, Offset
from ..shared.least_weight import Weight
from ..shared.logic import bits_of, delayed, wire
from ..shared.memories import block_ram, lut_ram, suits_a_block
from ..shared.shapes import Placer, without_reset
from ..shared.table_lookup import TableLookup
from ..shared.tree import copy_of
from . import signatures
from .signatures import MODE
from .site import SiteShape, SiteWires
from .slot import OrderShape, OrderWires, SlotShape, SlotWires
from .slot_weights import SlotWeights
from .window_state import WindowState

_ZERO = C(0, 1)
#: The sites that share one copy of the command register.
_COMMAND_SPAN = 2


class FoldedArray(wiring.Component):
    """The PEs and the growth units of one tile, and the RAM that holds the window.

    A visit starts in each cycle. It reads a round and both its neighbours, grows the round's edges if it is
    part of a growth step, applies the PEs' rule once, and writes the round back.

    With `--tile`, a visit does that for one tile of the round. A *site* and a *slot* are then the tile's own.

    Parameters
    ----------
    plan : FoldedPlan
    placer : Placer

    Ports
    -----
    visit : In(visit)
        The round that enters the pipeline.
    load : In(loaded_round)
        That round's defects and hints, if the visit loads it.
    lookup : Out(weight_lookup)
        The weights of that round's kind, if they can be written at run time.
    status : Out(visit_status)
        A bit of each status from each PE. This and the other outputs come two cycles after their visit.
    correction : Out(round_correction)
        The round's correction, if it is committed or previewed.
    visited : Out(visit_layout)
        The visit itself. Only simulations and proofs read this, and `grown`.
    grown : Out(slots)
        The slots that are fully grown after the visit.
    """

    #: The bits of the mode that the PEs read, those of the confidence aside, and their further status bits.
    _commanded: tuple[str, ...] = ("load", "grow")
    _more_status: tuple[str, ...] = ()

    def __init__(self, plan: FoldedPlan, placer: Placer) -> None:
        self._plan = plan
        self._placer = placer
        self._tile = tile = plan.tile
        status = signatures.visit_status(len(tile.pes), *self._more_status, *signatures.tile_status(plan))
        ports = {
            "visit": In(signatures.visit(plan)),
            "load": In(signatures.loaded_round(plan)),
            "lookup": Out(signatures.weight_lookup(plan)),
            "status": Out(status),
            "correction": Out(signatures.round_correction(plan)),
            "visited": Out(signatures.visit_layout(plan)),
            "grown": Out(len(tile.links)),
        }
        super().__init__(ports)
        without_reset(self.correction, "flipped")
        watched = plan.roles.watched if plan.config.confidence else {}
        self._observables = {site: ones_of(watched.get(site, 0)) for site in tile.pes}
        self._shapes = {site: self._shape_of(site) for site in tile.pes}

    def _shape_of(self, site: int) -> SiteShape:
        edges = Counter(-2 if port.other == BOUNDARY else port.offset.dt for port in self._tile.ports[site])
        return SiteShape(
            edges=(edges[-2], edges[-1], edges[0], edges[1]),
            id_width=self._plan.id_bits,
            observables=len(self._observables[site]),
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        visit = self.visit.current
        self.state = state = WindowState(m, self._plan, self._shapes)

        # The second stage of the pipeline: these registers stand beside the state that was read from RAM.
        self._is_newest = is_newest = Signal(name="is_newest")
        self._seen = Signal(visit.shape(), name="seen_visit")
        defects = [Signal(len(self.load.round.defects), name=f"defects_{k}", reset_less=True) for k in (0, 1)]
        self._defects = [bits_of(m, signal.name, signal) for signal in defects]
        m.d.sync += [
            is_newest.eq(self._after_read(m, "reads_newest", self.visit.next_read.newest)),
            self._seen.eq(visit),
            self.visited.eq(self._seen),
            Cat(defects).eq(Cat(self.load.round.defects, self.load.round.next_defects)),
        ]
        self._commands = self._copy_command(m)
        self._weights = SlotWeights(
            m,
            self._plan,
            load=self.load.round,
            slacks=self.lookup.slacks,
            entry=self._read_kinds(m),
            open_is_absent=self.visit.mode.measuring & is_newest,
        )

        self._growing = {key: self._grows(m, *key) for key in state.shown if key[1] >= HERE}
        self._slots = {index: self._place_slot(m, index) for index in self._tile.units}
        self._changed: dict[int, Value] = {}
        self._lower: dict[tuple[int, int], Value] = {}
        statuses = [Cat(self._place_site(m, site), *self._tile_status(m, site)) for site in self._tile.pes]
        state.place(self._placer, reads=self.visit.next_read, writes=self._seen)

        slots = range(len(self._tile.links))
        for bit, name in enumerate(self.status.signature.members):
            m.d.comb += getattr(self.status, name).eq(Cat(status[bit] for status in statuses))
        m.d.comb += self.grown.eq(
            Cat(self._slots[i].written[-1] if i in self._slots else _ZERO for i in slots)
        )
        flipped = Cat(self._flipped(index) if index in self._slots else _ZERO for index in slots)
        m.d.sync += self.correction.flipped.eq(Mux(self._shows_correction(), flipped, 0))
        m.d.comb += [
            self.correction.committed.eq(self.visited.valid & self.visit.mode.commit),
            *(getattr(self.correction, name).eq(self.visited[name]) for name in ("valid", "round", "tile")),
            self.lookup.kind.eq(self.load.round.kind),
        ]
        return m

    def _after_read(self, m: Module, name: str, value: Value) -> Value:
        """Something about `next_read`, delayed until it is one cycle ahead of the visit."""
        return [value, *delayed(m, name, value, signatures.read_delay(self._plan))][-1]

    def _is_loading(self) -> Value:
        return self._seen.swept & self.visit.mode.load

    def _shows_correction(self) -> Value:
        if self._plan.is_tiled:
            return ~self._is_loading()
        return (self._seen.swept & self.visit.mode.commit) | self._seen.previews

    def _copy_command(self, m: Module) -> dict[int, data.View]:
        """For each site, a nearby copy of the mode, as it applies to the visit in the second stage."""
        command = Signal(MODE)
        sites = self._tile.pes
        found: dict[int, data.View] = {}
        m.d.comb += command.eq(Mux(self.visit.current.swept, self.visit.mode.as_value(), 0))
        m.d.comb += command.measuring.eq(self.visit.mode.measuring)
        # A kept register cannot lose the bits that nothing reads.
        used = [*self._commanded, *("relabel", "spread", "measuring") * bool(self._plan.config.confidence)]
        for start in range(0, len(sites), _COMMAND_SPAN):
            copy = copy_of(m, self._placer, f"command_register_{start}", Cat(command[name] for name in used))
            bits = Cat(copy[used.index(name)] if name in used else _ZERO for name in MODE.members)
            found |= dict.fromkeys(sites[start:][:_COMMAND_SPAN], MODE(bits))
        return found

    def _read_kinds(self, m: Module) -> TableLookup:
        """Keep each round's kind and that of the round before it. Returns the table's row for this visit."""
        visit = self.visit.current
        width = self._plan.kind_bits
        # The RAM of a tiled core is deep, and its address is known early enough for a register behind it.
        is_early = bool(signatures.read_delay(self._plan))
        size = 2 * width, 1 << len(visit.round)
        # No cell is visited in two cycles running, so no read that collides is used.
        m.submodules.kinds = kinds = (block_ram if is_early and suits_a_block(*size) else lut_ram)(*size)
        write = kinds.write_port()
        read = kinds.read_port(domain="sync" if is_early else "comb")
        early = self._after_read(m, "reads_cell", self.visit.next_read.cell)
        seen = Signal(2 * width, name="seen_kinds")
        loaded_before = Signal(width)
        now = wire(m, "kinds_now", Mux(write.en, write.data, read.data))
        m.d.comb += [
            write.en.eq(visit.swept & self.visit.mode.load),
            write.addr.eq(signatures.cell_of(visit)),
            write.data.eq(Cat(self.load.round.kind, loaded_before)),
            read.addr.eq(early if is_early else visit.round),
        ]
        m.d.sync += [seen.eq(now), self.correction.kind.eq(seen)]
        with m.If(write.en):
            m.d.sync += loaded_before.eq(self.load.round.kind)
        self._entries = [
            TableLookup(m, "own_column", seen[:width]),
            TableLookup(m, "previous_column", seen[width:]),
        ]
        return TableLookup(m, "column", now[:width])

    def _grows(self, m: Module, site: int, offset: Offset) -> Value:
        """Whether a site's vertex grows in this visit, in the visited tile or in a later one."""
        command = self._commands[site]
        odd = self.state.shown[site, offset].odd
        growing = odd & (command.grow | command.spread if self._observables[site] else command.grow)
        if self._plan.load_growth:
            growing |= command.load & self._defect(site, offset)
        return wire(m, f"site{site}_growing_{offset.name if offset.shift else offset.dt}", growing)

    def _defect(self, site: int, offset: Offset) -> Value:
        """In a load: whether a site's vertex is a defect, in the visited tile or in a later one."""
        return self._defects[offset.dt][self._tile.tap_of[site, offset.shift]]

    def _place_slot(self, m: Module, index: int) -> SlotWires:
        (near, offset, far) = self._tile.links[index]
        rim = self._commands[near].spread if self._observables[near] else _ZERO
        growing = Cat(self._growing[near, HERE], rim if far == BOUNDARY else self._growing[far, offset])
        shape, wires = self._unit(
            f"slot{index}", self._tile.links[index], self._weights.of_slot(index), growing
        )
        self._placer.place(m, f"slot_{index}", shape, wires)
        self.state.add_slot(index, wires.written, wires.seen)
        return wires

    def _unit(self, name: str, ends: Link, weight: Weight, growing: Value) -> tuple[SlotShape, SlotWires]:
        """A growth unit and its wires, for an edge between two `ends`."""
        shape = SlotShape(weight=weight.reach, load_growth=self._plan.load_growth)
        return shape, SlotWires(
            load=self._commands[ends.near].load,
            weight=weight.value,
            growing=growing,
            seen=Signal(shape.state_width, name=f"{name}_seen", reset_less=True),
            grown=Signal(name=f"{name}_grown"),
            completes=Signal(name=f"{name}_completes"),
            written=Signal(shape.state_width, name=f"{name}_written"),
        )

    def _is_lower(self, m: Module, site: int, port: LinkEnd) -> Value:
        """Whether an edge leads to a lower id. Within a tile, its two ends share one comparison."""
        own = self.state.shown[site, HERE]
        name = f"site{site}_slot{port.slot}_{1 + (port.offset > HERE) - (port.offset < HERE)}"
        if port.other == BOUNDARY:
            return self.state.seen[site].parent != 1
        if port.offset == HERE and (site, port.slot) in self._lower:
            return self._lower.pop((site, port.slot))
        shape = OrderShape(id_width=len(own.cluster_id), both=port.offset == HERE)
        wires = OrderWires(
            own_id=own.cluster_id,
            other_id=self.state.shown[port.other, port.offset].cluster_id,
            other_lower=Signal(name=f"{name}_lower"),
            own_lower=Signal(int(shape.both), name=f"{name}_higher"),
        )
        self._placer.place(m, f"order_{name}", shape, wires)
        if shape.both:
            self._lower[port.other, port.slot] = wires.own_lower
        return wires.other_lower

    def _offer(self, site: int, port: LinkEnd) -> Value:
        """For the confidence: a neighbour's side, with the flips of the edge between."""
        masks = [kind.observables[port.slot] for kind in self._tile.kinds]
        entry = self._entries[port.offset < HERE]
        crossing = Cat(entry.bit(mask >> bit & 1 for mask in masks) for bit in self._observables[site])
        return (
            crossing if port.other == BOUNDARY else crossing ^ self.state.shown[port.other, port.offset].side
        )

    def _is_grown(self, port: LinkEnd) -> Value:
        return self.state.grown_before[port.slot] if port.offset < HERE else self._slots[port.slot].grown

    def _id_round(self) -> Value:
        """The high bits of the ids that the visited vertices start with."""
        return (
            signatures.cell_of(self._seen)
            if self._tile.are_joined
            else self._seen.round[: self._plan.id_round_bits]
        )

    def _wires_of(self, m: Module, site: int) -> SiteWires:
        state = self.state
        ports = self._tile.ports[site]
        command = self._commands[site]
        shape = self._shapes[site]
        neighbours = [state.shown.get((port.other, port.offset)) for port in ports]
        grown = list(map(self._is_grown, ports))
        owned = [
            self._slots[p.slot] for p in ports if p.offset >= HERE and self._tile.links[p.slot].near == site
        ]
        wires = SiteWires(
            load=command.load,
            own_id=Cat(C(self._plan.pe_numbers[site], self._plan.number_bits), self._id_round()),
            measurement=self._defect(site, HERE),
            seen=state.seen[site].as_value(),
            grown=Cat(grown),
            completes=Cat(slot.completes for slot in owned).any(),
            lower=Cat(bit & self._is_lower(m, site, port) for bit, port in zip(grown, ports, strict=True)),
            neighbour_id=Cat(state.late_ids[p.other, p.offset] for p in ports if p.other != BOUNDARY),
            neighbour_odd=Cat(_ZERO if n is None else n.odd for n in neighbours),
            child_odd=Cat(state.sent(port.other, port.slot, port.offset) for port in ports),
            late_id=state.late_ids[site, HERE],
            written=state.written[site].as_value(),
            status=Signal(shape.status_width, name=f"site{site}_status"),
        )
        if shape.observables:
            offered = Cat(self._offer(site, port) for port in ports)
            wires = wires._replace(relabel=command.relabel, measuring=command.measuring, offered=offered)
        return wires

    def _place_site(self, m: Module, site: int) -> Value:
        """Add the PE of a site, and return the bits of its status."""
        shape = self._shapes[site]
        wires = self._wires_of(m, site)
        self._placer.place(m, f"site_{site}", shape, wires)
        self._changed[site] = wires.status[0]
        if self._plan.config.confidence and not shape.observables:
            # Its odd bit says nothing of a loop.
            return Cat(wires.status[:3], wires.status[3] & ~self.visit.mode.measuring, wires.status[4:])
        return wires.status

    def _tile_status(self, m: Module, site: int) -> list[Value]:
        """A site's bits of the members that `tile_status` names."""
        offsets = self._tile.neighbours if self._plan.is_tiled else {}
        changed = []
        odd = []
        for offset in offsets:
            ports = [port for port in self._tile.ports[site] if port.offset == offset]
            grown = Cat(map(self._is_grown, ports)).any()
            if offset < HERE:
                # What a load reads of an earlier tile may be from before that tile's own load.
                grown &= ~self._commands[site].load
                odd.append(self.state.written[site].odd if ports else _ZERO)
            name = f"site{site}_grown_to_{offset.name}"
            changed.append(self._changed[site] & delayed(m, name, grown, 1)[0] if ports else _ZERO)
        return changed + odd

    def _flipped(self, index: int) -> Value:
        """Whether the edge on a slot is in the correction."""
        near, offset, far = self._tile.links[index]
        return self.state.sent(near, index, HERE) | self.state.sent(far, index, offset)
