"""Seeded random programs, which are legal, keep the machine busy, and let errors be seen."""

import random
from collections.abc import Iterator
from typing import NamedTuple

from helios_hdl.base.errors import require_integer
from helios_hdl.base.limits import STREAM_ROUNDS
from helios_hdl.graph.processor.grid import Grid
from helios_hdl.graph.processor.operations import CELL_BITS, EAST, MEASURE, PREPARE, SOUTH, Operation

_OTHER = {"X": "Z", "Z": "X"}


class _Merge(NamedTuple):
    """It measures XX or ZZ, by its `basis`. It may be over in the round `due`. `bits` are its merge bits."""

    cells: list[int]
    basis: str
    due: int
    bits: int


class _Programmer:
    """Chooses each round's merges first, and then what the other cells do."""

    def __init__(self, grid: Grid, seed: int, rounds: int, injects: bool, shortest: int) -> None:
        self.grid, self.injects, self.shortest = grid, injects, shortest
        self.random = random.Random(seed)
        self.last = rounds - 1
        self.third = -(-grid.count // 3)
        self.merges: list[_Merge] = []
        #: For each cell in use, the basis in which its readout is most likely to be determined.
        self.in_use: dict[int, str] = {}
        self.carriers: set[int] = set()

    def round(self, number: int) -> tuple[int, dict[int, str]]:
        was_merged = {cell: merge.basis for merge in self.merges for cell in merge.cells}
        if number + self.shortest <= self.last:
            self._start_merges(number, set(range(self.grid.count)).difference(was_merged))
        self._end_merges(number)
        merged = {cell: merge.basis for merge in self.merges for cell in merge.cells}
        word = sum(merge.bits for merge in self.merges)
        injected = {}
        for cell in range(self.grid.count):
            if cell in merged:
                operation = self._merged(cell, merged[cell])
            elif cell in self.in_use:
                operation = self._alone(cell, was_merged.get(cell), number == self.last)
            else:
                operation = Operation.OFF if number == self.last else self._free(cell)
                if operation == Operation.INJECT:
                    injected[cell] = self.random.choice("XYZ")
            word |= operation << CELL_BITS * cell
        return word, injected

    def _start_merges(self, number: int, available: set[int]) -> None:
        """Start enough that those which are due can end, and now and then one more."""
        lasting = sum(len(merge.cells) for merge in self.merges if merge.due > number)
        # Every cell of a merge in round 0 is a carrier, which would make a dull start.
        wanted = max(self.third - lasting if number else 0, 0) + (self.random.random() < 0.15)
        for cell in self.random.sample(sorted(available), len(available)):
            if wanted <= 0:
                break
            for basis in self.random.choice(("XZ", "ZX")):
                if len(cells := self._line(cell, basis, available)) > 1:
                    due = number + self.shortest + self.random.choice((0, 0, 1, 2))
                    bits = sum((EAST if basis == "X" else SOUTH) << CELL_BITS * each for each in cells[:-1])
                    self.merges.append(_Merge(cells, basis, min(due, self.last), bits))
                    available.difference_update(cells)
                    wanted -= len(cells)
                    break

    def _line(self, cell: int, basis: str, available: set[int]) -> list[int]:
        """Some available cells in a row or a column, around this one."""
        if cell not in available:
            return []
        across, down, most = (1, 0, self.grid.columns) if basis == "X" else (0, 1, self.grid.rows)
        length = self.random.choice((2, 2, 3, self.random.randint(1, most) + 1))
        cells = [cell]
        for sign in self.random.choice(((1, -1), (-1, 1))):
            end: int | None = cell
            while end is not None and len(cells) < length:
                end = self.grid.neighbour(end, sign * across, sign * down)
                if end is None or end not in available:
                    break
                cells.append(end)
        return sorted(cells)

    def _end_merges(self, number: int) -> None:
        """End those that are due, oldest first. One goes on while too few cells would be left merged."""
        must_last = min(self.grid.rows, self.grid.columns) > 1 and number < self.last - 1
        spare = sum(len(merge.cells) for merge in self.merges) - self.third * must_last
        for merge in [merge for merge in self.merges if merge.due <= number]:
            if len(merge.cells) <= spare:
                spare -= len(merge.cells)
                self.merges.remove(merge)

    def _merged(self, cell: int, basis: str) -> Operation:
        is_carrier = cell not in self.in_use
        self.in_use[cell] = basis
        if is_carrier:
            self.carriers.add(cell)
        return PREPARE[_OTHER[basis]] if is_carrier else Operation.IDLE

    def _alone(self, cell: int, ended: str | None, must_end: bool) -> Operation:
        """For a cell in use that is not merged. `ended` is the basis of a merge in the round before."""
        chance = 0.6 if cell in self.carriers else 0.05 if ended else 0.2
        self.carriers.discard(cell)
        if not must_end and self.random.random() >= chance:
            return Operation.IDLE
        likely = self.in_use.pop(cell)
        return MEASURE[_OTHER[likely] if ended or self.random.random() < 0.1 else likely]

    def _free(self, cell: int) -> Operation:
        if self.random.random() < 0.2:
            return Operation.OFF
        basis = self.in_use[cell] = self.random.choice("XZ")
        return Operation.INJECT if self.injects and self.random.random() < 0.3 else PREPARE[basis]


def random_rounds(
    grid: Grid, seed: int, rounds: int, *, injects: bool = False, shortest_merge: int | None = None
) -> Iterator[tuple[int, dict[int, str]]]:
    """Each round's operations, and the states that it injects by cell. The last leaves every cell free.

    Merges last `shortest_merge` rounds, which is the distance by default, or a little longer. With two or
    more rows and columns, a third of the cells are merged in all but the first round and the last two, if
    there is time for a merge at all. On 2 x 2 cells that leaves no round in which to change from rows to
    columns, so the seed decides which a program merges.
    """
    shortest = grid.distance if shortest_merge is None else shortest_merge
    require_integer("The rounds of the shortest merge", shortest, 2, STREAM_ROUNDS)
    return map(_Programmer(grid, seed, rounds, injects, shortest).round, range(rounds))
