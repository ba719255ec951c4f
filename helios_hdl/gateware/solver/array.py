"""The solver's datapath: one tile of PEs and growth units, and the RAM behind them."""

from collections import Counter
from dataclasses import replace
from typing import Any

from amaranth import C, Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...design.plans.solver import SolverPlan
from ...graph.faults import BOUNDARY
from ...mapping.tiles.wiring import HERE
from ..shared.logic import later
from ..shared.shapes import Placer, without_reset
from . import signatures
from .confidence import Confidence
from .rules import Rules, Units
from .site import SiteShape
from .stages import Stages
from .tile_work import tile_statuses
from .window_state import WindowState

_ZERO = C(0, 1)


class Array(wiring.Component):
    """The PEs and the growth units of one tile, and the RAM that holds the window.

    A visit starts in each cycle. It reads a tile and its neighbours, grows the tile's edges if it is part of
    a growth step, applies the PEs' rule once, and writes the tile back.

    Ports
    -----
    visit : In(visit)
        The tile that enters the pipeline.
    load : In(weighted_tile)
        Its defects and weights, if the visit loads it.
    visited : Out(visit_layout)
        The visit that is being written. This and the other outputs come two cycles after `visit`.
    status : Out(visit_status)
        A bit of each status from each PE.
    tag, flipped : Out
        As in `correction`.
    grown : Out(slots)
        The slots that are fully grown after the visit. Only simulations and proofs read this.
    from_owner : Out(slots)
        With suspension, for simulations: those of the `flipped` slots whose owner is the child.
    """

    def __init__(self, plan: SolverPlan, placer: Placer, rules: Rules) -> None:
        self._plan = plan
        self._placer = placer
        self._rules = rules
        pes, slots = len(plan.wiring.pes), len(plan.wiring.links)
        ports = {
            "visit": In(signatures.visit(plan, rules.names)),
            "load": In(signatures.weighted_tile(plan)),
            "visited": Out(signatures.visit_layout(plan)),
            "status": Out(signatures.visit_status(pes, rules.names, *signatures.picker_statuses(plan))),
            "tag": Out(plan.tag_bits),
            "flipped": Out(slots),
            "grown": Out(slots),
        } | ({"from_owner": Out(slots)} if plan.suspends else {})
        super().__init__(ports)
        without_reset(self, "flipped")
        self._shapes = {pe: self._shape_of(pe) for pe in plan.wiring.pes}
        #: By PE: the vertex as it is written back. Proofs read these.
        self.vertices = {
            pe: Signal(shape.state, name=f"site{pe}_written") for pe, shape in self._shapes.items()
        }

    def _shape_of(self, pe: int) -> SiteShape:
        plan = self._plan
        ports = plan.wiring.ports[pe]
        by_round = Counter(port.offset.dt for port in ports if port.other != BOUNDARY)
        return self._rules.site_shape(
            edges=(len(ports) - by_round.total(), by_round[-1], by_round[0], by_round[1]),
            id_width=plan.id_bits,
            number_bits=plan.number_bits,
            observables=plan.confidence.watched.get(pe, 0).bit_count(),
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        plan, placer, tile = self._plan, self._placer, self._plan.wiring
        is_early = plan.pipeline.is_early
        stages = Stages(m, plan, placer, self.visit, self.load)
        state = WindowState(m, plan, self._shapes, self.vertices)
        confidence = Confidence(m, plan, stages, state)
        units = self._rules.units(m, plan, placer, stages, state, confidence)

        # Each slot grows from its two ends.
        slots = {}
        for index in tile.units:
            near, offset, far = tile.links[index]
            absent = [stages.absent[index]] if index in stages.absent else []
            absent += confidence.cuts_off(tile.links[index])
            far_grows = confidence.spreads(near) if far == BOUNDARY else state.growing[far, offset]
            wires = {
                "load": stages.growth_commands[near].load,
                "weight": Cat(getattr(self.load, f"slot{index}"), Cat(absent).any() if absent else ()),
                "growing": Cat(state.growing[near, HERE], far_grows),
                "seen": Signal(plan.weights[index].state_width, name=f"slot_{index}_seen"),
            }
            slots[index] = units.place_slot(index, replace(plan.weights[index], optional=bool(absent)), wires)
            state.add_slot(index, slots[index], stages)

        # Each PE merges across its grown edges.
        statuses = []
        for pe, shape in self._shapes.items():
            wires = _site_wires(plan, stages, state, slots, units, pe) | confidence.site_wires(pe)
            status = units.place_site(pe, shape, wires)
            status["wants_growth"] &= ~confidence.ignores(pe)
            statuses.append(
                status | tile_statuses(m, plan, stages, state, pe, status["changed"], status["odd"])
            )
        state.place(placer, reads=self.visit.next_read, writes=stages.current if is_early else stages.seen)

        # What a load reads from RAM is an old round, unless it previews one.
        shows = stages.seen.previews | (stages.seen.valid & ~stages.loads)
        numbers = range(len(tile.links))
        flipped = Cat(state.flipped(index) if index in slots else _ZERO for index in numbers)
        m.d.sync += [self.flipped.eq(Mux(shows, flipped, 0)), self.tag.eq(stages.tags[0])]
        grown = Cat(slots[index].written[-1] if index in slots else _ZERO for index in numbers)
        m.d.comb += [self.visited.eq(stages.visited), self.grown.eq(later(m, "grown", grown, int(is_early)))]
        if plan.suspends:
            sent = (state.sent(tile.links[k].near, k, HERE) if k in slots else _ZERO for k in numbers)
            m.d.sync += self.from_owner.eq(Mux(shows, Cat(sent), 0))
        for name in self.status.signature.members:
            m.d.comb += getattr(self.status, name).eq(Cat(status[name] for status in statuses))
        return m


def _site_wires(
    plan: SolverPlan, stages: Stages, state: WindowState, slots: dict[int, Any], units: Units, pe: int
) -> dict[str, Any]:
    ports = plan.wiring.ports[pe]
    neighbours = [state.shown.get((port.other, port.offset)) for port in ports]
    owned = [slots[p.slot] for p in ports if p.offset >= HERE and plan.wiring.links[p.slot].near == pe]
    address = signatures.word_of(stages.seen) if plan.id_stride > 1 else stages.seen.round
    return {
        "load": stages.commands[pe].load,
        "own_id": Cat(C(plan.pe_numbers[pe], plan.number_bits), address[: plan.id_round_bits]),
        "measurement": stages.defects[pe, HERE],
        "seen": state.seen[pe],
        "grown": Cat(map(state.is_grown, ports)),
        "completes": Cat(slot.completes for slot in owned).any(),
        "lower": Cat(state.is_grown(port) & units.is_lower(pe, port) for port in ports),
        "neighbour_id": Cat(
            state.late_ids[port.other, port.offset] for port in ports if port.other != BOUNDARY
        ),
        "neighbour_odd": Cat(_ZERO if each is None else each.odd for each in neighbours),
        "child_odd": Cat(state.sent(port.other, port.slot, port.offset) for port in ports),
        "late_id": state.late_ids[pe, HERE],
        "written": state.written[pe],
    }
