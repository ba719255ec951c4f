"""The stage before a processor's queue: from operations and measurements to detectors and events."""

from collections.abc import Sequence
from typing import Any

from amaranth import C, Cat, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...design.payloads.processor import EVENT, ROUND_BITS
from ...design.plans.processor import ProcessorPlan
from ...graph.processor.operations import CELL_BITS
from ..shared.core import LOST_BEAT
from ..shared.logic import bits_of, wire
from ..shared.shapes import Placer
from .asked import SIDES, STEP, reads
from .detectors import Detectors, DetectorsShape
from .guard import Guard, GuardShape

#: From the converter to the back end: while `valid`, the round of this number is lost.
LOST_ROUND = wiring.Signature({"valid": Out(1), "round": Out(ROUND_BITS)})
_ZERO = C(0, 1)


class OperationConverter(wiring.Component):
    """Checks the operation of every cell, and makes the detectors of those that stay valid.

    It stands before the queue, so that it also sees the rounds that are lost. It adds no latency, and
    backpressure passes through.

    Ports
    -----
    syndrome : In(stream)
        The operations and the measurements of one round.
    lost_beat : In(LOST_BEAT)
        From the queue.
    rounds : Out(stream)
        The round as the core takes it.
    lost_round : Out(LOST_ROUND)
    """

    def __init__(self, plan: ProcessorPlan, placer: Placer) -> None:
        self._grid = plan.grid
        self._placer = placer
        ports = {
            "syndrome": In(stream.Signature(plan.ports.syndrome)),
            "lost_beat": In(LOST_BEAT),
            "rounds": Out(stream.Signature(plan.ports.core_syndrome)),
            "lost_round": Out(LOST_ROUND),
        }
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        grid, beat, lost = self._grid, self.syndrome.payload, self.lost_beat
        advances = wire(m, "advances", lost.valid | (self.syndrome.valid & self.rounds.ready))
        ends = wire(m, "ends", Mux(lost.valid, lost.last, beat.last))
        frees = wire(m, "frees", lost.valid | beat.last)
        number = Signal(ROUND_BITS)
        with m.If(advances):
            m.d.sync += number.eq(Mux(ends, 0, number + 1))

        cells = range(grid.count)
        asked = self._asked(m)
        marked, stops = (
            [Signal(name=f"cell{cell}_{name}") for cell in cells] for name in ("marked", "stops")
        )
        guards = [
            self._placer.place(
                m,
                f"guard_{cell}",
                Guard,
                GuardShape(grid.neighbour(cell, 1, 0) is not None, grid.neighbour(cell, 0, 1) is not None),
                {"asked": asked[cell], "advances": advances, "stops": stops[cell], "ends": ends},
            )
            for cell in cells
        ]
        for cell, reached in enumerate(self._spread(m, asked, guards)):
            m.d.comb += [marked[cell].eq(reached), stops[cell].eq(marked[cell] | frees)]

        shape = DetectorsShape(grid.cell)
        bits = dict(zip(grid.qubits, bits_of(m, "measurements", beat.measurements), strict=True))
        made = [
            self._placer.place(
                m,
                f"detectors_{cell}",
                Detectors,
                shape,
                {
                    "asked": asked[cell],
                    "merged_before": guards[cell].merged_before,
                    "measured": Cat(bits.get(grid.placed(cell, qubit), _ZERO) for qubit in shape.qubits),
                    "marked": marked[cell],
                    "advances": advances,
                },
            )
            for cell in cells
        ]
        events = [self._event(m, cell, asked[cell], marked[cell], guards[cell], made) for cell in cells]
        soft = [beat.soft] if "soft" in beat.shape().members else []
        m.d.comb += [
            self.rounds.valid.eq(self.syndrome.valid),
            self.syndrome.ready.eq(self.rounds.ready),
            self.rounds.payload.eq(
                Cat(*(each.detectors for each in made), *soft, *events, number, beat.last)
            ),
            self.lost_round.valid.eq(lost.valid),
            self.lost_round.round.eq(number),
        ]
        return m

    def _asked(self, m: Module) -> list[Any]:
        """The step of each cell, with its neighbours' merge bits."""
        bits = bits_of(m, "operations", self.syndrome.payload.operations)
        own = [bits[at : at + CELL_BITS] for at in range(0, len(bits), CELL_BITS)]
        found = []
        for cell in range(self._grid.count):
            west, north = self._grid.neighbour(cell, -1, 0), self._grid.neighbour(cell, 0, -1)
            beside = _ZERO if west is None else own[west][3], _ZERO if north is None else own[north][4]
            found.append(STEP(wire(m, f"cell{cell}_asked", Cat(*own[cell], *beside))))
        return found

    def _spread(self, m: Module, asked: Sequence[Any], guards: Sequence[Any]) -> list[Value]:
        """For each cell: whether it breaks a rule, or is or just was merged with one that does.

        A cell with merges along both its row and its column breaks a rule itself. So it is enough to follow
        each row and each column by itself.
        """
        reached: list[list[Value]] = [[guard.breaks] for guard in guards]
        for side, (across, down) in zip(SIDES.members, ((1, 0), (0, 1), (-1, 0), (0, -1)), strict=True):
            # By cell: whether a rule is broken there, or further on in this direction within its merge.
            onward: dict[int, Value] = {}
            for cell in sorted(range(len(guards)), reverse=across + down > 0):
                onward[cell] = guards[cell].breaks
                if (other := self._grid.neighbour(cell, across, down)) is not None:
                    is_joined = asked[cell].sides[side] | SIDES(guards[cell].merged_before)[side]
                    reached[cell].append(wire(m, f"cell{cell}_from_{side}", is_joined & onward[other]))
                    onward[cell] |= reached[cell][-1]
        return [Cat(own).any() for own in reached]

    def _event(
        self, m: Module, cell: int, asked: Any, marked: Value, guard: Any, made: Sequence[Any]
    ) -> Value:
        def between(side: str, opposite: str, other: int | None) -> Value:
            return (
                _ZERO
                if other is None
                else SIDES(made[cell].checks)[side] ^ SIDES(made[other].checks)[opposite]
            )

        sides, before = asked.sides, SIDES(guard.asked_before)
        east = between("east", "west", self._grid.neighbour(cell, 1, 0))
        south = between("south", "north", self._grid.neighbour(cell, 0, 1))
        fields = {
            "operation": Mux(marked, 0, asked.operation),
            "east": sides.east & ~marked,
            "south": sides.south & ~marked,
            "read": reads(asked.operation),
            "opens_east": sides.east & ~before.east,
            "opens_south": sides.south & ~before.south,
            "frame": made[cell].frame,
            "checks": Mux(sides.east, east, south),
        }
        return wire(m, f"cell{cell}_event", Cat(fields[name] for name, _ in EVENT))
