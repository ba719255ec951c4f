"""From a whole round to its tiles, one in each cycle, and the lines that delay a tile by whole rounds."""

from itertools import pairwise
from typing import Any, NamedTuple

from amaranth import C, Cat, Module, Signal, Value
from amaranth.lib import data

from ...design.plans.loader import LoaderPlan
from ..shared.logic import bits_of, indexed, later, wire
from ..shared.memories import lut_ram


class Line(NamedTuple):
    """One tile's value in the last few rounds, seen at two times."""

    #: The newest round first, in the cycle in which that enters. This is for logic that feeds another line.
    entering: list[Value]
    #: The oldest round first, from the cycle after. This is for the load.
    leaving: list[Value]


class Slicer:
    """Builds the logic that takes one tile of a round in each of a feeder's `turns`.

    A slice comes the pipeline's `before_weighing` later than its turn, so that its load is in step with the
    solver's visit.
    """

    def __init__(self, m: Module, plan: LoaderPlan, turns: Any) -> None:
        self._m = m
        self._tiles = plan.tile.count
        pipeline = plan.solver.pipeline
        self._delay = pipeline.before_weighing
        self._turn = turns.tile
        self._tile = self.late("tile", turns.tile)
        in_flight = Signal(pipeline.to_load, name="slices_valid")
        m.d.sync += in_flight.eq(Cat(turns.valid, in_flight))
        self._valid = Cat(turns.valid, in_flight)[self._delay]
        #: Whether any tile is on its way to the solver, and does not come there in this cycle.
        self.is_busy = turns.valid | in_flight.any()

    def late(self, name: str, value: Value) -> Value:
        """A value that comes with the turn, in step with the slices."""
        return later(self._m, f"sliced_{name}", value, self._delay)

    def bits(self, name: str, plane: Value, columns: Any) -> Value:
        """The tile's bits of the `plane`. `columns` lists bit numbers for each tile, with -1 for a zero."""
        bits = [*bits_of(self._m, f"{name}_plane", plane), C(0, 1)]
        rows = [
            wire(self._m, f"{name}_of_tile{tile}", Cat(bits[at] for at in row))
            for tile, row in enumerate(columns.tolist())
        ]
        return self.late(name, indexed(self._turn, rows))

    def line(self, name: str, value: Value, rounds: int) -> Line:
        """Pass a slice down a line of so many `rounds`.

        With one tile the line is registers, and the slice itself is one more after those `leaving`.
        """
        m = self._m
        if self._tiles == 1:
            held = [Signal(len(value), name=f"{name}_{age}", reset_less=True) for age in range(rounds)]
            with m.If(self._valid):
                m.d.sync += [older.eq(newer) for newer, older in pairwise([value, *held])]
            return Line([value, *held[:-1]], [*reversed(held), value])
        stored = Signal(data.ArrayLayout(len(value), rounds - 1), name=f"{name}_stored")
        entering = [wire(m, f"{name}_new", value), *stored]
        if stored.shape().size:
            m.submodules[f"{name}_line"] = ram = lut_ram(stored.shape().size, 1 << len(self._tile))
            write, read = ram.write_port(), ram.read_port(domain="comb")
            m.d.comb += [
                write.en.eq(self._valid),
                write.addr.eq(self._tile),
                write.data.eq(Cat(entering[:-1])),
                read.addr.eq(self._tile),
                stored.eq(read.data),
            ]
        return Line(
            entering, [later(m, f"{name}_moved{age}", own, 1) for age, own in enumerate(entering)][::-1]
        )
