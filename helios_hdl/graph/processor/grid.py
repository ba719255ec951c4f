"""The cells of a chip, the numbers of their qubits, and the step that each takes in a round."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral

from ...base.errors import HeliosError, require_integer
from .cell import Cell, Point
from .operations import CELL_BITS, EAST, SOUTH, Operation, Step

#: One round's operations: the field's integer, or words for each cell.
Operations = int | Sequence[str] | Mapping[int, str]

_CODES = {operation.name.lower(): int(operation) for operation in Operation}
_MERGES = {"east": EAST, "south": SOUTH}


def _bits_of(text: str) -> int:
    name, *merges = (text.split() if isinstance(text, str) else ()) or [""]
    if name not in _CODES or not _MERGES.keys() >= set(merges):
        raise HeliosError(
            f"{text!r} is no operation. Write one of {', '.join(_CODES)}. To merge, add east or south."
        )
    return _CODES[name] + sum(_MERGES[merge] for merge in set(merges))


@dataclass(frozen=True)
class Grid:
    """Cells are numbered row by row. Each has the same qubits, so a qubit's number is also its bit."""

    rows: int
    columns: int
    distance: int

    @cached_property
    def cell(self) -> Cell:
        return Cell(self.distance)

    @property
    def count(self) -> int:
        return self.rows * self.columns

    @property
    def qubit_count(self) -> int:
        return self.count * len(self.cell.qubits)

    def neighbour(self, cell: int, across: int, down: int) -> int | None:
        """The cell so many columns and rows further on, if the chip has one there."""
        row, column = cell // self.columns + down, cell % self.columns + across
        return row * self.columns + column if 0 <= row < self.rows and 0 <= column < self.columns else None

    def placed(self, cell: int, point: Point) -> Point:
        """A point of a cell, in the chip's coordinates."""
        row, column = divmod(cell, self.columns)
        return point[0] + column * self.cell.pitch, point[1] + row * self.cell.pitch

    @cached_property
    def qubits(self) -> dict[Point, int]:
        points = (self.placed(cell, point) for cell in range(self.count) for point in self.cell.qubits)
        return {point: number for number, point in enumerate(points)}

    def qubit(self, cell: int, point: Point) -> int:
        return self.qubits[self.placed(cell, point)]

    def packed(self, operations: Operations) -> int:
        if isinstance(operations, Integral):
            require_integer("The operations", operations, 0, (1 << CELL_BITS * self.count) - 1)
            return int(operations)
        if isinstance(operations, str) or not isinstance(operations, Sequence | Mapping):
            raise HeliosError(f"A round must list an operation for each cell, not be {operations!r}.")
        named = operations if isinstance(operations, Mapping) else dict(enumerate(operations))
        for cell in named:
            require_integer("A cell's number", cell, 0, self.count - 1)
        return sum(_bits_of(text) << CELL_BITS * int(cell) for cell, text in named.items())

    def steps(self, operations: Operations) -> list[Step]:
        """What each cell is asked to do, legal or not."""
        word = self.packed(operations)
        own = [word >> CELL_BITS * cell & 31 for cell in range(self.count)]
        return [
            Step(
                bits & 7,
                east=bool(bits & EAST),
                south=bool(bits & SOUTH),
                west=bool(cell % self.columns and own[cell - 1] & EAST),
                north=bool(cell >= self.columns and own[cell - self.columns] & SOUTH),
            )
            for cell, bits in enumerate(own)
        ]

    def merges_off_the_chip(self, cell: int, step: Step) -> bool:
        sides = (step.east, self.neighbour(cell, 1, 0)), (step.south, self.neighbour(cell, 0, 1))
        return any(is_merged and other is None for is_merged, other in sides)
