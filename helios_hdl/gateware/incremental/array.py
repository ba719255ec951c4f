"""The datapath of the incremental core: the folded core's, with a horizon for each site, and with jumps."""

from collections import defaultdict
from functools import reduce

from amaranth import C, Cat, Module, Mux, Signal, Value

from ...graph.faults import BOUNDARY
from ...mapping.tiles.wiring import HERE, Link, LinkEnd
from ..folded.array import FoldedArray
from ..folded.site import SiteShape, SiteWires
from ..folded.slot import SlotShape, SlotWires
from ..shared.least_weight import Weight, least_weight, slack_width
from ..shared.logic import compare, wire
from ..shared.memories import lut_ram
from . import signatures
from .site import PausingShape
from .slot import JumpingShape


def _half(weight: int) -> int:
    return (weight + 1) // 2


class IncrementalArray(FoldedArray):
    """A `FoldedArray` of `PausingSite`s and `JumpingSlot`s, whose every visit gives its round's correction.

    A vertex of the newest round may grow as far as its *horizon*, which is half the weight of its lightest
    edge into the next round. A horizon is grown like one more edge. Only one round has horizons, so they are
    kept in registers, or with tiles in a word of RAM for each tile.

    It has the ports of `FoldedArray`, with the further bits of `STATUS`.

    Parameters
    ----------
    plan : IncrementalPlan
    placer : Placer
    """

    _commanded = (*FoldedArray._commanded, "cut", "release", "jump")
    _more_status = signatures.STATUS

    def elaborate(self, platform: object) -> Module:
        # Whether the visit in the second stage, and the one in the third, is to the newest round.
        self._newest = Signal(2, name="newest")
        # Whether each vertex that a slot leads to in a later tile is odd, for the visit in the third stage.
        self._later_odd = {
            (far, offset): Signal(name=f"site{far}_{offset.name}_odd", reset_less=True)
            for _, offset, far in map(self._tile.links.__getitem__, self._tile.units)
            if offset != HERE
        }
        self._rose = {site: Signal(name=f"site{site}_rose") for site in self._tile.pes}
        self._near: dict[int, list[Value]] = defaultdict(list)
        self._horizons: list[SlotWires] = []
        m = super().elaborate(platform)
        self._keep_horizons(m)
        m.d.sync += self._newest.eq(Cat(self._is_newest, self._newest))
        for (site, offset), shown in self.state.shown.items():
            if offset > HERE:
                # A round that is not loaded yet will be odd where it has defects. Those stay on the port
                # `load` only if there is one tile.
                loads = self._commands[site].load
                is_to_come = loads if self._plan.is_tiled else loads | self._newest[0]
                m.d.sync += self._later_odd[site, offset].eq(
                    Mux(is_to_come, self._defect(site, offset), shown.odd)
                )
        return m

    def _shape_of(self, site: int) -> SiteShape:
        return PausingShape(**vars(super()._shape_of(site)), number_bits=self._plan.number_bits)

    def _shows_correction(self) -> Value:
        # What a load reads from RAM is an old round.
        return ~self._is_loading()

    def _unit(self, name: str, ends: Link, weight: Weight, growing: Value) -> tuple[SlotShape, SlotWires]:
        shape, wires = super()._unit(name, ends, weight, growing)
        written = self.state.written
        far: Value = C(0, 1)
        if ends.far != BOUNDARY:
            far = written[ends.far].odd if ends.offset == HERE else self._later_odd[ends.far, ends.offset]
        near = Signal(name=f"{name}_near")
        self._near[ends.near].append(near)
        odd = Cat(written[ends.near].odd, far)
        return JumpingShape(**vars(shape)), wires._replace(
            jumps=self._commands[ends.near].jump, odd=odd, near=near
        )

    def _is_lower(self, m: Module, site: int, port: LinkEnd) -> Value:
        """A cut needs every parent as it was. So no vertex adopts from a tile that this cut has changed."""
        is_lower = super()._is_lower(m, site, port)
        return is_lower & ~self._commands[site].cut if port.offset < HERE and not port.offset.dt else is_lower

    def _wires_of(self, m: Module, site: int) -> SiteWires:
        wires = super()._wires_of(m, site)
        number_bits = self._plan.number_bits
        return wires._replace(
            # Newer rounds have lower ids, except where the addresses wrap. So few vertices have a parent in
            # an older round, and few are cut from it.
            own_id=Cat(wires.own_id[:number_bits], ~wires.own_id[number_bits:]),
            is_newest=self._newest[0],
            at_horizon=self._place_horizon(m, site),
            release=self._commands[site].release,
            cut=self._commands[site].cut,
            rose=self._rose[site],
        )

    def _place_site(self, m: Module, site: int) -> Value:
        return Cat(super()._place_site(m, site), Cat(self._near[site]).any(), self._rose[site])

    def _place_horizon(self, m: Module, site: int) -> Value:
        """Returns whether the visit is to the newest round, and the site's vertex has reached its horizon."""
        onward = [port.slot for port in self._tile.ports[site] if port.offset.dt > 0]
        if not onward:
            return C(0, 1)
        name = f"horizon{site}"
        weight = self._horizon_weight(m, name, onward)
        shape, wires = self._unit(name, Link(site, HERE, BOUNDARY), weight, Cat(self._growing[site, HERE], 0))
        self._placer.place(m, f"horizon_{site}", shape, wires)
        self._horizons.append(wires)
        return wires.grown

    def _keep_horizons(self, m: Module) -> None:
        written = Cat(wires.written for wires in self._horizons)
        seen = Cat(wires.seen for wires in self._horizons)
        if not self._plan.is_tiled:
            with m.If(self._newest[1]):
                m.d.sync += seen.eq(written)
        elif len(seen):
            m.submodules.horizons = ram = lut_ram(len(seen), 1 << len(self.visited.tile))
            write, read = ram.write_port(), ram.read_port()
            m.d.comb += [
                write.en.eq(self._newest[1] & self.visited.valid),
                write.addr.eq(self.visited.tile),
                write.data.eq(written),
                read.addr.eq(self.visit.current.tile),
                seen.eq(read.data),
            ]

    def _horizon_weight(self, m: Module, name: str, onward: list[int]) -> Weight:
        """The horizon of a site with these slots into the next round, for the visit in the first stage."""
        kinds = self._tile.kinds
        row = self._weights.entry
        lightest = [min(filter(None, (kind.weights[slot] for slot in onward)), default=0) for kind in kinds]
        most = _half(self._plan.graph.max_weight if self._plan.config.runtime_weights else max(lightest))
        slacks = [(_half(weight) or most) - 1 for weight in lightest]
        entry = None
        if self._plan.config.runtime_weights:
            entry = self._least_half(m, name, onward)
        elif min(slacks) < most - 1:
            entry = row.number(slacks, slack_width(most))
        absent = row.bit(not weight for weight in lightest) | ~self._is_newest | self.visit.mode.measuring
        return least_weight(m, name, bases={most: C(1)}, entry=entry, hints={}, erased=None, absent=absent)

    def _least_half(self, m: Module, name: str, onward: list[int]) -> Value:
        """The slack of a horizon, from a run-time table. To halve a weight, drop its slack's lowest bit."""

        def half(slot: int) -> Value:
            slack = self._weights.slacks[slot][1:]
            lacking = self._weights.entry.bit(not kind.weights[slot] for kind in self._tile.kinds)
            return wire(m, f"{name}_half{slot}", slack | lacking.replicate(len(slack)))

        def least(a: Value, b: Value) -> Value:
            return wire(m, f"{name}_least", Mux(compare(m, name, a, b)[0], a, b)) if len(a) else a

        return reduce(least, map(half, onward))
