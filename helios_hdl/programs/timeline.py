"""When each operation runs: in the first round that its cells and the rules of the machine allow."""

from collections import defaultdict
from collections.abc import Mapping
from itertools import accumulate
from operator import xor

from ..base import limits
from ..graph.processor.grid import Grid
from ..graph.processor.operations import CELL_BITS, EAST, MEASURE, PREPARE, SOUTH, Operation, What
from ..graph.processor.reports import Key


class Timeline:
    """Takes each cell's operations in order. Cells that share no merge do not wait for each other."""

    def __init__(self, grid: Grid) -> None:
        self.injected: dict[tuple[int, int], str] = {}
        self._grid = grid
        #: The bits of `operations` that change in each round, so that idling costs nothing here.
        self._changes: defaultdict[int, int] = defaultdict(int)
        #: For each cell in use, the round after the one that prepared it.
        self._idle_since: dict[int, int] = {}
        #: For each cell, the first round in which it can do anything.
        self._ready = [0] * grid.count
        #: For a cell that has just been merged, the basis in which it can be measured one round sooner.
        self._sooner: dict[int, str] = {}
        self._tick = self._end = 0

    def is_free(self, cell: int) -> bool:
        return cell not in self._idle_since

    def ready(self, cell: int) -> int:
        return max(self._ready[cell], self._tick)

    def tick(self) -> None:
        """What follows waits for all that came before, and for at least one round since the last tick."""
        self._tick = self._end = max(self._end, self._tick + 1)

    def prepare(self, cell: int, basis: str) -> None:
        self._prepare_in(self.ready(cell), cell, basis)

    def measure(self, cell: int, basis: str) -> Key:
        number = max(self._ready[cell] - (self._sooner.pop(cell, None) == basis), self._tick)
        self._hold(cell, Operation.IDLE, self._idle_since.pop(cell), number)
        self._hold(cell, MEASURE[basis], number, number + 1)
        self._ready[cell] = number + 1
        return Key(What.READOUT, cell, number)

    def merge(self, cells: range, basis: str, fresh: Mapping[int, str]) -> list[Key]:
        """Measure XX or ZZ along a line. The `fresh` cells are first prepared, as late as they can be."""
        strip_basis, bit, what = ("Z", EAST, What.EAST) if basis == "X" else ("X", SOUTH, What.SOUTH)
        lead = {cell: int(state != strip_basis) for cell, state in fresh.items()}
        start = max(self.ready(cell) + lead.get(cell, 0) for cell in cells)
        end = start + self._grid.distance
        for cell, state in fresh.items():
            self._prepare_in(start - lead[cell], cell, state)
        for cell in cells:
            self._ready[cell], self._sooner[cell] = end + 1, strip_basis
        for cell in cells[:-1]:
            self._hold(cell, bit, start, end)
        return [Key(what, cell, start) for cell in cells[:-1]]

    def rounds(self) -> list[int]:
        """The field `operations` of each round, once every cell is free. A run has at least one round."""
        remedy = "Repeat its loops fewer times, or split it into several programs."
        limits.require_within("rounds", self._end, limits.PROGRAM_ROUNDS, remedy)
        return list(accumulate((self._changes.get(number, 0) for number in range(self._end or 1)), xor))

    def _prepare_in(self, number: int, cell: int, basis: str) -> None:
        self._hold(cell, PREPARE[basis], number, number + 1)
        self._ready[cell] = self._idle_since[cell] = number + 1
        if basis == "Y":
            self.injected[number, cell] = basis

    def _hold(self, cell: int, bits: int, start: int, end: int) -> None:
        for number in (start, end):
            self._changes[number] ^= bits << CELL_BITS * cell
        self._end = max(self._end, end)
