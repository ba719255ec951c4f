"""The datapath of the incremental core: the folded core's, with a horizon for each site, and with jumps."""

from collections import defaultdict
from functools import reduce

from amaranth import C, Cat, Module, Mux, Signal, Value

from ...graph.faults import BOUNDARY
from ...graph.layout.layout import Slot
from ..folded.array import FoldedArray
from ..folded.site import SiteShape, SiteWires
from ..folded.slot import SlotShape, SlotWires
from ..shared.least_weight import Weight, least_weight, slack_width
from ..shared.logic import compare, wire
from . import signatures
from .site import PausingShape
from .slot import JumpingShape


def _half(weight: int) -> int:
    return (weight + 1) // 2


class IncrementalArray(FoldedArray):
    """A `FoldedArray` of `PausingSite`s and `JumpingSlot`s, whose every visit gives its round's correction.

    A vertex of the newest round may grow as far as its *horizon*, which is half the weight of its lightest
    edge into the next round. A horizon is grown like one more edge. Only one round has horizons, so they are
    kept in registers.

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
        # Whether each site's vertex in the next round is odd, for the visit in the third stage.
        self._next_odd = {
            site: Signal(name=f"site{site}_next_odd", reset_less=True) for site in self._plan.pes
        }
        self._rose = {site: Signal(name=f"site{site}_rose") for site in self._plan.pes}
        self._near: dict[int, list[Value]] = defaultdict(list)
        m = super().elaborate(platform)
        m.d.sync += self._newest.eq(Cat(self._is_newest, self._newest))
        for (site, dt), shown in self.state.shown.items():
            if dt == 1:
                # A round that is not loaded yet will be odd where it has defects.
                is_to_come = self._commands[site].load | self._newest[0]
                m.d.sync += self._next_odd[site].eq(Mux(is_to_come, self._defects[1][site], shown.odd))
        return m

    def _shape_of(self, site: int) -> SiteShape:
        return PausingShape(**vars(super()._shape_of(site)), number_bits=self._plan.number_bits)

    def _shows_correction(self) -> Value:
        # What a load reads from RAM is an old round.
        return ~(self._seen.swept & self.visit.mode.load)

    def _unit(self, name: str, ends: Slot, weight: Weight, growing: Value) -> tuple[SlotShape, SlotWires]:
        shape, wires = super()._unit(name, ends, weight, growing)
        written = self.state.written
        far: Value = C(0, 1)
        if ends.far != BOUNDARY:
            far = self._next_odd[ends.far] if ends.dt else written[ends.far].odd
        near = Signal(name=f"{name}_near")
        self._near[ends.near].append(near)
        odd = Cat(written[ends.near].odd, far)
        return JumpingShape(**vars(shape)), wires._replace(
            jumps=self._commands[ends.near].jump, odd=odd, near=near
        )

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
        onward = [port.slot for port in self._layout.ports[site] if port.dt > 0]
        if not onward:
            return C(0, 1)
        name = f"horizon{site}"
        weight = self._horizon_weight(m, name, onward)
        shape, wires = self._unit(name, Slot(site, 0, BOUNDARY), weight, Cat(self._growing[site, 0], 0))
        self._placer.place(m, f"horizon_{site}", shape, wires)
        with m.If(self._newest[1]):
            m.d.sync += wires.seen.eq(wires.written)
        return wires.grown

    def _horizon_weight(self, m: Module, name: str, onward: list[int]) -> Weight:
        """The horizon of a site with these slots into the next round, for the visit in the first stage."""
        kinds = self._plan.kinds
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
            lacking = self._weights.entry.bit(not kind.weights[slot] for kind in self._plan.kinds)
            return wire(m, f"{name}_half{slot}", slack | lacking.replicate(len(slack)))

        def least(a: Value, b: Value) -> Value:
            return wire(m, f"{name}_least", Mux(compare(m, name, a, b)[0], a, b)) if len(a) else a

        return reduce(least, map(half, onward))
