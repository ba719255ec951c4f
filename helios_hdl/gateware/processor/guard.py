"""The rules for what one cell may do next."""

from dataclasses import dataclass

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...graph.processor.operations import Operation
from ..shared.logic import wire
from .asked import SIDES, STEP, in_column, in_row, reads, runs


@dataclass(frozen=True)
class GuardShape:
    """The parameters of a `Guard`: whether the chip has a cell to the east of its own, and to the south."""

    has_east: bool
    has_south: bool

    @property
    def name(self) -> str:
        return "guard" + "_last_column" * (not self.has_east) + "_last_row" * (not self.has_south)


class Guard(wiring.Component):
    """Follows one cell, and says when it is asked for something illegal.

    An invalid cell is simply one that is not in use. Like a free one, it accepts only `prepare` and `inject`.

    Ports
    -----
    asked : In(STEP)
        The step in the beat that is offered.
    advances : In(1)
        That round is over, whether it was taken or lost.
    stops : In(1)
        The cell is not in use after it, whatever was asked.
    ends : In(1)
        The run ends with it.
    breaks : Out(1)
        The step is illegal. This has no latency.
    asked_before, merged_before : Out(SIDES)
        The merge bits of the round before: as they were asked, and as they held.
    """

    def __init__(self, shape: GuardShape) -> None:
        self._shape = shape
        ports = {"asked": In(STEP), "advances": In(1), "stops": In(1), "ends": In(1), "breaks": Out(1)}
        super().__init__(ports | {"asked_before": Out(SIDES), "merged_before": Out(SIDES)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        operation, sides, before = self.asked.operation, self.asked.sides, self.asked_before
        is_in_use = Signal()
        has_lasted = Signal()
        is_merged, was_merged = wire(m, "is_merged", sides.as_value().any()), before.as_value().any()
        with m.If(self.advances):
            m.d.sync += [
                is_in_use.eq(runs(operation) & ~self.stops),
                has_lasted.eq(was_merged),
                before.eq(Mux(self.ends, 0, sides.as_value())),
            ]

        idles = operation == Operation.IDLE
        joins = ~was_merged & (operation == Mux(in_row(sides), Operation.PREPARE_Z, Operation.PREPARE_X))
        leaves_wrongly = ~has_lasted | (
            operation == Mux(in_row(before), Operation.MEASURE_X, Operation.MEASURE_Z)
        )
        broken = [
            operation.all(),
            is_in_use != (idles | reads(operation)),
            in_row(sides) & in_column(sides),
            is_merged & was_merged & (sides != before),
            is_merged & ~idles & ~joins,
            is_in_use & was_merged & ~is_merged & leaves_wrongly,
            sides.east & (not self._shape.has_east),
            sides.south & (not self._shape.has_south),
        ]
        m.d.comb += [
            self.breaks.eq(Cat(broken).any()),
            self.merged_before.eq(Mux(is_in_use, before.as_value(), 0)),
        ]
        return m
