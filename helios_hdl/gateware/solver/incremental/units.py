"""The wires that the incremental rules add to the array: horizons, flags, and those for jumps."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

from amaranth import C, Cat, Module, Mux, Signal, Value

from ....design.plans.solver import SolverPlan
from ....design.plans.weight_range import WeightRange
from ....graph.faults import BOUNDARY
from ....mapping.tiles.wiring import HERE, Link, LinkEnd, Offset
from ...shared.logic import later
from ...shared.memories import lut_ram
from ...shared.shapes import Wires
from ..order import Orders
from ..rules import Units
from ..signatures import STATUSES
from ..site import SiteShape
from ..slot import SlotShape
from .site import VERTEX_MODES, VERTEX_STATUSES, PausingSite, is_loose, may_grow
from .slot import JumpingSlot

_ZERO = C(0, 1)


class PausingUnits(Units):
    """The `Units` of these rules, which are `PausingSite`s and `JumpingSlot`s.

    A vertex of the newest round may grow as far as its *horizon*, which is grown like one more edge. Only one
    round has horizons, so they are kept in registers, or with several tiles in a word of RAM for each tile.
    """

    def __init__(self, m: Module, plan: SolverPlan, *parts: Any) -> None:
        super().__init__(m, plan, *parts)
        placer, stages, state, confidence = self._placer, self._stages, self._state, self._confidence
        self._orders = Orders(m, plan, placer, state.early_seen, state.early_shown)
        self._sees_oldest = later(m, "sees_oldest", stages.is_oldest, 1)
        self._sees_newest = later(m, "sees_newest", stages.is_newest, 1)

        # In the third stage: whether each vertex at the end of a slot may grow.
        self._odd: dict[tuple[int, Offset], Value] = {(BOUNDARY, HERE): _ZERO}
        for pe, offset in plan.wiring.reached:
            command, early = stages.growth_commands[pe], state.early_shown[pe, offset]
            grows = (command.grow & may_grow(early, command.released)) | (confidence.spreads(pe) & early.odd)
            if offset.dt:
                grows &= ~stages.is_newest
            if plan.load_growth:
                grows |= command.load & stages.early_defects[pe, offset]
            m.d.comb += state.growing[pe, offset].eq(grows)
            self._odd[pe, offset] = odd = Signal(name=f"site{pe}_{offset.name}_odd", reset_less=True)
            if offset != HERE:
                # A round that is not loaded yet will be odd where it has defects. Those stay on the port
                # `load` only if there is one tile.
                is_to_come = stages.commands[pe].load | (self._sees_newest if plan.wiring.count == 1 else 0)
                shown = may_grow(state.shown[pe, offset], command.released)
                m.d.sync += odd.eq(Mux(is_to_come, stages.defects[pe, offset], shown))

        self._almost_grown: dict[int, list[Value]] = defaultdict(list)
        #: By PE: whether an edge that it owns has just become fully grown, and so needs another visit.
        self._completes: dict[int, list[Value]] = defaultdict(list)
        self._horizons = {pe: self._place_horizon(pe) for pe in plan.horizons}
        self._keep_horizons()

    def _keep_horizons(self) -> None:
        m, stages = self._m, self._stages
        written = Cat(unit.written for unit in self._horizons.values())
        seen = Cat(unit.seen for unit in self._horizons.values())
        writes = self._sees_newest & stages.seen.valid
        if self._plan.wiring.count == 1:
            with m.If(writes):
                m.d.sync += seen.eq(written)
        elif len(seen):
            m.submodules.horizons = ram = lut_ram(len(seen), 1 << len(stages.seen.tile))
            write, read = ram.write_port(), ram.read_port(domain="comb")
            m.d.comb += [
                write.en.eq(writes),
                write.addr.eq(stages.seen.tile),
                write.data.eq(written),
                read.addr.eq(stages.current.tile),
                seen.eq(read.data),
            ]

    def _place_horizon(self, pe: int) -> Any:
        stages = self._stages
        reach = replace(self._plan.horizons[pe], optional=True)
        onward = [port for port in self._plan.wiring.ports[pe] if port.offset.dt > 0]
        has_no_edge = Cat(stages.absent.get(port.slot, _ZERO) for port in onward).all()
        wires = {
            "load": stages.growth_commands[pe].load,
            "weight": Cat(
                getattr(stages.load, f"horizon{pe}"), has_no_edge | ~stages.is_newest | stages.measuring
            ),
            "growing": Cat(self._state.growing[pe, HERE], _ZERO),
            "seen": Signal(reach.state_width, name=f"horizon_{pe}_seen", reset_less=True),
        }
        return self._place(f"horizon_{pe}", Link(pe, HERE, BOUNDARY), reach, wires)

    def _place(self, name: str, link: Link, reach: WeightRange, wires: Wires) -> Any:
        ends = (link.near, HERE), (link.far, link.offset)
        own = {
            "jumps": self._stages.growth_commands[link.near].jump,
            "odd": Cat(self._odd[end] for end in ends),
        }
        shape = SlotShape(weight=reach, load_growth=self._plan.load_growth)
        unit = self._placer.place(self._m, name, JumpingSlot, shape, {**wires, **own})
        self._almost_grown[link.near].append(unit.almost_grown)
        return unit

    def place_slot(self, index: int, reach: WeightRange, wires: Wires) -> Any:
        link = self._plan.wiring.links[index]
        unit = self._place(f"slot_{index}", link, reach, wires)
        # Any visit but a load merges at once across an edge within its tile.
        loads = self._stages.commands[link.near].load
        needs_visit = unit.grown & loads if link.offset == HERE else unit.completes
        self._completes[link.near].append(needs_visit)
        return unit

    def is_lower(self, pe: int, port: LinkEnd) -> Value:
        lower, is_hidden = self._orders.is_lower(pe, port), self._stages.growth_commands[pe].is_blind
        if port.other == BOUNDARY:
            lower &= ~is_loose(self._state.early_seen[pe], self._plan.number_bits)
        if port.offset.dt > 0:
            is_hidden |= self._stages.is_newest
        # As a multiplexer, this becomes the register's reset and takes no LUT.
        name = f"site{pe}_slot{port.slot}_{port.offset.name}_is_lower"
        return later(self._m, name, Mux(is_hidden, 0, lower), 1)

    def place_site(self, pe: int, shape: SiteShape, wires: Wires) -> dict[str, Value]:
        stages, state = self._stages, self._state
        command, own_id = stages.commands[pe], wires["own_id"]
        neighbours = [state.shown.get((port.other, port.offset)) for port in self._plan.wiring.ports[pe]]
        own = {
            "completes": Cat(self._completes[pe]).any(),
            # Newer rounds have lower ids, except where the addresses wrap. So few vertices have a parent in
            # an older round, and few are cut from it.
            "own_id": Cat(own_id[: shape.number_bits], ~own_id[shape.number_bits :]),
            "is_newest": self._sees_newest,
            "is_spent": self._horizons[pe].grown if pe in self._horizons else _ZERO,
            "neighbour_held": Cat(_ZERO if each is None else each.held for each in neighbours),
            "neighbour_paused": Cat(_ZERO if each is None else each.paused for each in neighbours),
            "released": stages.growth_commands[pe].released,
            "is_oldest": self._sees_oldest,
            "may_grow": self._odd[pe, HERE],
            **{name: command[name] for name in VERTEX_MODES},
        }
        site = self._placer.place(self._m, f"site_{pe}", PausingSite, shape, {**wires, **own})
        statuses = {name: getattr(site, name) for name in (*STATUSES, *VERTEX_STATUSES)}
        return statuses | {"odd": site.wants_growth, "almost_grown": Cat(self._almost_grown[pe]).any()}
