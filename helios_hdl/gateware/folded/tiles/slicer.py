"""From a whole round to its tiles, one in each cycle, for the line that loads them."""

from typing import Any, NamedTuple

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data

from ....design.plans.folded import FoldedPlan
from ...shared.logic import delayed, wire
from ...shared.memories import lut_ram
from ...shared.table_lookup import TableLookup
from .rows import from_plane

#: The cycles from a tile's turn to its slice. The picker delays visits by as many, so the two stay in step.
SLICE_DELAY = 3


class Turn(NamedTuple):
    """The `tile` whose turn it is, if `valid`. A new round may start in a cycle that `is_last`."""

    valid: Any
    tile: Any
    is_last: Any


def take_turns(m: Module, plan: FoldedPlan, starts: Value) -> Turn:
    """Count through the tiles, from the cycle after `starts`, and also after a reset."""
    valid = Signal(init=1, name="advances")
    if not plan.is_tiled:
        m.d.sync += valid.eq(starts)
        return Turn(valid, Cat(), 1)
    tile = Signal(range(plan.tile.count), name="turn")
    is_last = Signal(name="is_last_turn")
    m.d.sync += [
        valid.eq(starts | ~is_last),
        tile.eq(Mux(is_last, 0, tile + 1)),
        is_last.eq(~starts & (is_last | (tile == plan.tile.count - 2))),
    ]
    return Turn(valid, tile, is_last)


class Slicer:
    """Builds the logic that takes one tile of a round in each `turn`, and lines that delay a tile by rounds.

    What it returns is `SLICE_DELAY` cycles later than the turn, as are the attributes `valid` and `tile`.
    With one tile there is nothing to take and no delay, and a line is only registers.
    """

    def __init__(self, m: Module, plan: FoldedPlan, turn: Turn) -> None:
        self._m = m
        self._plan = plan
        self._turn = turn
        self.valid = turn.valid
        self.tile = turn.tile
        #: Whether any tile is on its way into the line.
        self.is_busy = turn.valid
        if plan.is_tiled:
            valid = Signal(SLICE_DELAY, name="slices_valid")
            m.d.sync += valid.eq(Cat(turn.valid, valid))
            self.valid = valid[-1]
            self.is_busy = turn.valid | valid.any()
            self.tile = self._late("sliced_tile", turn.tile)

    def _late(self, name: str, value: Value) -> Value:
        return delayed(self._m, name, value, SLICE_DELAY)[-1]

    def bits(self, name: str, plane: Value, columns: Any) -> Value:
        """The tile's bits of the `plane`. `columns` are as for `from_plane`."""
        if not self._plan.is_tiled:
            return plane
        return self._late(f"sliced_{name}", from_plane(self._m, name, plane, columns, self._turn.tile))

    def kind(self, of_round: Value) -> Value:
        """The tile's kind. This is the first level of the table."""
        if not self._plan.is_tiled:
            return of_round
        tile = self._plan.tile
        kinds = range(1 << len(of_round))
        column = [own[kind % len(own)] for own in tile.kind_of.T.tolist() for kind in kinds]
        row = wire(self._m, "kind_and_tile", Cat(of_round, self._turn.tile))
        return self._late(
            "sliced_kind", TableLookup(self._m, "tile_kind", row).number(column, self._plan.kind_bits)
        )

    def line(self, name: str, value: Value, rounds: int) -> tuple[list[Value], list[Value]]:
        """Pass a tile's `value` down a line of so many `rounds`. Returns two lists, by age in rounds.

        In each list, item k is the tile's value of k rounds ago. The first list holds in the cycle that is
        `valid`, for logic that feeds another line. The second holds from the cycle after, for the load: its
        items are a place further on, and its item 0 must not be used.
        """
        m = self._m
        if not self._plan.is_tiled:
            line = [value, *delayed(m, name, value, rounds, advances=self.valid)]
            return line, line
        stored = Signal(data.ArrayLayout(len(value), rounds - 1), name=f"{name}_stored")
        before = [wire(m, f"{name}_new", value), *stored]
        if stored.shape().size:
            m.submodules[f"{name}_line"] = ram = lut_ram(stored.shape().size, 1 << len(self.tile))
            write, read = ram.write_port(), ram.read_port(domain="comb")
            m.d.comb += [
                write.en.eq(self.valid),
                write.addr.eq(self.tile),
                write.data.eq(Cat(before[:-1])),
                read.addr.eq(self.tile),
                stored.eq(read.data),
            ]
        return before, [
            value,
            *(delayed(m, f"{name}_moved{age}", own, 1)[0] for age, own in enumerate(before)),
        ]
