"""The wires that the incremental rules add to the array: a horizon for each PE, and those for jumps."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

from amaranth import C, Cat, Module, Mux, Signal, Value

from ....design.plans.solver import SolverPlan
from ....design.plans.weight_range import WeightRange
from ....graph.faults import BOUNDARY
from ....mapping.tiles.wiring import HERE, Link
from ...shared.memories import lut_ram
from ...shared.shapes import Placer, Wires
from ..signatures import STATUSES
from ..site import SiteShape
from ..slot import SlotShape
from ..stages import Stages
from ..window_state import WindowState
from .site import PausingSite
from .slot import JumpingSlot

_ZERO = C(0, 1)


class PausingUnits:
    """The `Units` of these rules, which are `PausingSite`s and `JumpingSlot`s.

    A vertex of the newest round may grow as far as its *horizon*, which is grown like one more edge. Only one
    round has horizons, so they are kept in registers, or with several tiles in a word of RAM for each tile.
    """

    def __init__(
        self, m: Module, plan: SolverPlan, placer: Placer, stages: Stages, state: WindowState
    ) -> None:
        self._m = m
        self._plan = plan
        self._placer = placer
        self._commands = stages.commands
        # Whether the visit in the second stage, and the one in the third, is to the newest round.
        self._is_newest, writes_newest = Signal(name="sees_newest"), Signal(name="writes_newest")
        m.d.sync += [self._is_newest.eq(stages.is_newest), writes_newest.eq(self._is_newest)]

        # In the third stage: whether each vertex at the end of a slot is odd.
        self._odd: dict[Any, Value] = {(pe, HERE): vertex.odd for pe, vertex in state.written.items()}
        self._odd[BOUNDARY, HERE] = _ZERO
        for pe, offset in (each for each in plan.wiring.reached if each not in self._odd):
            self._odd[pe, offset] = odd = Signal(name=f"site{pe}_{offset.name}_odd", reset_less=True)
            # A round that is not loaded yet will be odd where it has defects. Those stay on the port `load`
            # only if there is one tile.
            is_to_come = stages.commands[pe].load | (self._is_newest if plan.wiring.count == 1 else 0)
            m.d.sync += odd.eq(Mux(is_to_come, stages.defects[pe, offset], state.shown[pe, offset].odd))

        self._almost_grown: dict[int, list[Value]] = defaultdict(list)
        self._horizons = {pe: self._place_horizon(stages, state, pe) for pe in plan.horizons}
        written = Cat(unit.written for unit in self._horizons.values())
        seen = Cat(unit.seen for unit in self._horizons.values())
        if plan.wiring.count == 1:
            with m.If(writes_newest):
                m.d.sync += seen.eq(written)
        elif len(seen):
            m.submodules.horizons = ram = lut_ram(len(seen), 1 << len(stages.seen.tile))
            write, read = ram.write_port(), ram.read_port()
            m.d.comb += [
                write.en.eq(writes_newest & stages.visited.valid),
                write.addr.eq(stages.visited.tile),
                write.data.eq(written),
                read.addr.eq(stages.current.tile),
                seen.eq(read.data),
            ]

    def _place_horizon(self, stages: Stages, state: WindowState, pe: int) -> Any:
        reach = replace(self._plan.horizons[pe], optional=True)
        onward = [port.slot for port in self._plan.wiring.ports[pe] if port.offset.dt > 0]
        has_no_edge = Cat(stages.absent.get(slot, _ZERO) for slot in onward).all()
        wires = {
            "load": stages.commands[pe].load,
            "weight": Cat(
                getattr(stages.load, f"horizon{pe}"), has_no_edge | ~stages.is_newest | stages.measuring
            ),
            "growing": Cat(state.growing[pe, HERE], _ZERO),
            "seen": Signal(reach.state_width, name=f"horizon_{pe}_seen", reset_less=True),
        }
        return self._place(f"horizon_{pe}", Link(pe, HERE, BOUNDARY), reach, wires)

    def _place(self, name: str, link: Link, reach: WeightRange, wires: Wires) -> Any:
        odd = Cat(self._odd[link.near, HERE], self._odd[link.far, link.offset])
        shape = SlotShape(weight=reach, load_growth=self._plan.load_growth)
        unit = self._placer.place(
            self._m, name, JumpingSlot, shape, {**wires, "jumps": self._commands[link.near].jump, "odd": odd}
        )
        self._almost_grown[link.near].append(unit.almost_grown)
        return unit

    def place_slot(self, index: int, reach: WeightRange, wires: Wires) -> Any:
        return self._place(f"slot_{index}", self._plan.wiring.links[index], reach, wires)

    def place_site(self, pe: int, shape: SiteShape, wires: Wires) -> dict[str, Value]:
        command, own_id = self._commands[pe], wires["own_id"]
        # A cut needs every parent as it was. So no vertex adopts from a tile that this cut has changed.
        is_cut = [port.offset < HERE and not port.offset.dt for port in self._plan.wiring.ports[pe]]
        own = {
            "lower": wires["lower"] & Cat(~command.cut if each else 1 for each in is_cut),
            # Newer rounds have lower ids, except where the addresses wrap. So few vertices have a parent in
            # an older round, and few are cut from it.
            "own_id": Cat(own_id[: shape.number_bits], ~own_id[shape.number_bits :]),
            "is_newest": self._is_newest,
            "at_horizon": self._horizons[pe].grown if pe in self._horizons else _ZERO,
            "release": command.release,
            "cut": command.cut,
        }
        site = self._placer.place(self._m, f"site_{pe}", PausingSite, shape, {**wires, **own})
        statuses = {name: getattr(site, name) for name in (*STATUSES, "paused", "rose")}
        return statuses | {"almost_grown": Cat(self._almost_grown[pe]).any()}
