"""The qubits of one cell, the checks that run, and their detectors. Points are relative to its origin."""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

from .operations import READOUTS, STARTS, Operation, Step

Point = tuple[int, int]

#: From a check to its data qubits, in the order of its gates. It is the order of Stim's rotated memory.
GATE_ORDER = {"X": ((1, 1), (-1, 1), (1, -1), (-1, -1)), "Z": ((1, 1), (1, -1), (-1, 1), (-1, -1))}
INJECTED = (1, 1)


def basis_of(check: Point) -> str:
    return "X" if sum(check) // 2 % 2 else "Z"


def around(check: Point) -> list[Point]:
    """The four places beside a check, in the order of its gates."""
    return [(check[0] + dx, check[1] + dy) for dx, dy in GATE_ORDER[basis_of(check)]]


class Detector(NamedTuple):
    """The parity of a `check` in the round `before` and `now`, where it ran, and of the data that `left`."""

    check: Point
    before: bool
    now: bool
    left: tuple[Point, ...]


@dataclass(frozen=True)
class Cell:
    """The geometry of a cell. A point may lie in a neighbour, as far as the cell's own step tells of that."""

    distance: int

    @property
    def pitch(self) -> int:
        return 2 * self.distance + 2

    @cached_property
    def checks(self) -> list[Point]:
        return [(x, y) for y in range(0, self.pitch, 2) for x in range(0, self.pitch, 2)]

    @cached_property
    def data(self) -> list[Point]:
        """The data qubits, with those of the two strips."""
        return [(x, y) for y in range(1, self.pitch, 2) for x in range(1, self.pitch, 2)][:-1]

    @cached_property
    def qubits(self) -> list[Point]:
        """In the order of their bits, which is row by row."""
        return sorted(self.checks + self.data, key=lambda point: point[::-1])

    def line(self, basis: str) -> list[Point]:
        """The data qubits of a logical operator, and last the one by which the line goes on into a strip."""
        return [(1, k) if basis == "X" else (k, 1) for k in range(1, self.pitch, 2)]

    def side_of(self, qubit: Point) -> str | None:
        """The side of the cell on which a data qubit lies: "" within the patch, and None beyond a corner."""
        end = 2 * self.distance
        sides = [
            low if at < 0 else high
            for at, low, high in zip(qubit, ("west", "north"), ("east", "south"), strict=True)
            if not 0 < at < end
        ]
        return None if len(sides) == 2 else "".join(sides)

    def is_in_use(self, qubit: Point, step: Step) -> bool:
        side = self.side_of(qubit)
        return side is not None and step.runs and (not side or getattr(step, side))

    def support(self, check: Point, step: Step) -> list[Point]:
        """The data qubits of a check. There are none if it does not run."""
        used = [qubit for qubit in around(check) if self.is_in_use(qubit, step)]
        shared = basis_of(check) == "X"
        return used if len(used) == 4 or (len(used) == 2 and used[0][shared] == used[1][shared]) else []

    def reset_basis(self, qubit: Point, before: Step, now: Step) -> str | None:
        """The basis in which a data qubit is reset in this round, if it is. "?" is the injected state."""
        if self.side_of(qubit):
            return now.strip_basis if self.is_in_use(qubit, now) > self.is_in_use(qubit, before) else None
        if now.operation == Operation.INJECT:
            return "?" if qubit == INJECTED else "X" if qubit[1] > qubit[0] else "Z"
        return now.basis if now.operation in STARTS else None

    def measured_basis(self, qubit: Point, before: Step, now: Step) -> str | None:
        """The basis in which a data qubit is measured in this round, if it is."""
        if self.side_of(qubit):
            return before.strip_basis if self.is_in_use(qubit, before) > self.is_in_use(qubit, now) else None
        return now.basis if now.operation in READOUTS else None


def detector_of(cell: Cell, check: Point, before: Step, now: Step) -> Detector | None:
    """A check's detector in a round, if it has one."""
    old, new = (set(cell.support(check, step)) for step in (before, now))
    bases = {cell.reset_basis(qubit, before, now) for qubit in new - old}
    bases |= {cell.measured_basis(qubit, before, now) for qubit in old - new}
    is_known = (old or new) and bases <= {basis_of(check)}
    return Detector(check, bool(old), bool(new), tuple(sorted(old - new))) if is_known else None


@cache
def detectors_of(cell: Cell, before: Step, now: Step) -> tuple[Detector, ...]:
    """The detectors of a cell's own checks in a round."""
    return tuple(filter(None, (detector_of(cell, check, before, now) for check in cell.checks)))
