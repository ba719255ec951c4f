"""The feeder of a processor, which gives each lane its cell's detectors and its kind."""

from typing import Any

from amaranth import C, Cat, Module, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...design.payloads.processor import EVENT, ROUND_BITS
from ...design.plans.processor import ProcessorPlan
from ...mapping.processor.histories import STEPS
from ..frontend.direct_feeder import take_turns
from ..frontend.feeder import turns
from ..shared.logic import bits_of, indexed, wire
from ..shared.memories import lut_ram
from ..shared.table_lookup import TableLookup
from ..solver.incremental.signatures import REQUEST
from .asked import STEP

_ZERO = C(0, 1)


def entering(cells: int) -> wiring.Signature:
    """From the feeder to the back end: a round has just been taken, or an empty one after the `last`."""
    round_ = {"events": Out(data.ArrayLayout(EVENT, cells)), "round": Out(ROUND_BITS)}
    return wiring.Signature({"valid": Out(1), "last": Out(1)} | round_)


class CellFeeder(wiring.Component):
    """Takes each round when the solvers ask, and hands it to the loaders one tile in each cycle.

    A cell's kind depends on its next step too, so each turn brings the kind of the round before.

    Ports
    -----
    rounds : In(stream)
        From the queue.
    request : In(REQUEST)
        From the two solvers together.
    turns : Out(turns), for each lane
    entering : Out(entering)
    """

    def __init__(self, plan: ProcessorPlan) -> None:
        self._plan = plan
        ports = {
            "rounds": In(stream.Signature(plan.ports.core_syndrome)),
            "request": In(REQUEST),
            "turns": Out(turns(plan.lane)).array(plan.lanes.count),
            "entering": Out(entering(plan.grid.count)),
        }
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        plan, request = self._plan, self.request
        m.d.comb += [
            self.rounds.ready.eq(request.ready),
            request.taken.eq(self.rounds.valid & request.ready),
            request.last.eq(self.rounds.payload.last),
            request.is_loading.eq(self.turns[0].is_busy),
        ]
        held = Signal(plan.ports.core_syndrome)
        tile = Signal.like(self.turns[0].tile, name="tile")
        valid, is_last = take_turns(m, request, plan.lanes.tiles, tile, held, self.rounds.payload)
        m.d.sync += self.entering.valid.eq(request.taken | request.flushes)
        m.d.comb += [
            request.is_free.eq(is_last),
            *(getattr(self.entering, name).eq(held[name]) for name in ("events", "round", "last")),
        ]

        detectors = bits_of(m, "detectors", held.detectors)
        events = [EVENT(wire(m, f"cell{cell}_event", event)) for cell, event in enumerate(held.events)]
        for lane, (own, cells) in enumerate(zip(self.turns, plan.lanes.cells, strict=True)):
            sites = (
                None if cell is None else plan.plane.site(cell, tap)
                for cell in cells
                for tap in plan.table.taps
            )
            step = wire(m, f"lane{lane}_step", indexed(tile, [self._step(events, cell) for cell in cells]))
            m.d.comb += [
                own.valid.eq(valid),
                own.tile.eq(tile),
                own.round.detectors.eq(Cat(_ZERO if site is None else detectors[site] for site in sites)),
                own.kind.eq(self._kind(m, f"lane{lane}", step, tile, valid)),
            ]
        if plan.config.soft_bits:
            self._pass_soft_values(m, bits_of(m, "soft", held.soft))
        return m

    def _pass_soft_values(self, m: Module, soft: list[Value]) -> None:
        """Give each lane the soft values of its cell in each tile."""
        plan, bits = self._plan, self._plan.levels.bits
        for own, cells in zip(self.turns, plan.lanes.cells, strict=True):
            nothing = [None] * len(plan.table.soft_taps)
            qubits = [
                q for cell in cells for q in (nothing if cell is None else plan.plane.soft_qubits(cell))
            ]
            m.d.comb += own.round.soft.eq(
                Cat(_ZERO if q is None else soft[q * bits + k] for q in qubits for k in range(bits))
            )

    def _step(self, events: list[Any], cell: int | None) -> Value:
        if cell is None:
            return C(0, STEP.size)
        west, north = self._plan.grid.neighbour(cell, -1, 0), self._plan.grid.neighbour(cell, 0, -1)
        beside = _ZERO if west is None else events[west].east, _ZERO if north is None else events[north].south
        return Cat(events[cell].operation, events[cell].east, events[cell].south, *beside)

    def _kind(self, m: Module, name: str, step: Value, tile: Value, valid: Value) -> Value:
        """Run the table's automaton, whose state for each tile is in RAM. An `off` step resets any state."""
        moves = self._plan.table.automaton.moves
        m.submodules[f"{name}_states"] = ram = lut_ram((len(moves) - 1).bit_length(), 1 << len(tile))
        write, read = ram.write_port(), ram.read_port(domain="comb")
        entry = TableLookup(m, f"{name}_column", read.data)
        codes = [each.operation + sum(bit << k for k, bit in enumerate(each.sides, 3)) for each in STEPS]
        state_bits, kind_bits = len(read.data), self._plan.lane.solver.tag_bits

        # The steps whose column of the table has the same bits share a gate.
        terms: list[dict[tuple[int, ...], list[int]]] = [{} for _ in range(state_bits + kind_bits)]
        for code, column in zip(codes, zip(*moves, strict=True), strict=True):
            words = [move and move[0] + (move[1] << state_bits) for move in column]
            for bit, own in enumerate(terms):
                known = [word if word is None else word >> bit & 1 for word in words]
                usual = int(known.count(1) > known.count(0))
                own.setdefault(tuple(usual if value is None else value for value in known), []).append(code)
        is_step = {code: wire(m, f"{name}_is_step{code}", step == code) for code in codes}
        bits = [
            Cat(
                entry.bit(column) & Cat(is_step[code] for code in some).any() for column, some in own.items()
            ).any()
            for own in terms
        ]
        m.d.comb += [
            read.addr.eq(tile),
            write.addr.eq(tile),
            write.en.eq(valid),
            write.data.eq(Cat(bits[:state_bits])),
        ]
        return Cat(bits[state_bits:])
