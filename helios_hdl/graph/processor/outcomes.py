"""The raw value of each report, which it has if the correction is empty, as a parity of measurements."""

from collections.abc import Iterable, Mapping, Sequence

import stim

from ...base import limits
from .cell import Point, basis_of
from .circuit import CircuitWriter, Round
from .grid import Grid, Operations
from .noise import Noise
from .operations import STARTS, What
from .reports import Key, reports_of
from .sums import ZERO, Sums, bit


class OutcomeWriter(CircuitWriter):
    """A writer that also follows the frames. It remembers every report, so its memory grows."""

    def __init__(self, grid: Grid, noise: Noise) -> None:
        super().__init__(grid, noise)
        self._sums = Sums()
        self._frames = {basis: [ZERO] * grid.count for basis in "XZ"}
        self._values: dict[Key, int] = {}

    @property
    def reports(self) -> list[Key]:
        """Every report so far, by round and then by cell."""
        return list(self._values)

    def records_of(self, reports: Iterable[Key]) -> list[int]:
        """The measurement records whose parity is the raw parity of some reports."""
        return self._sums.bits(self._values[key] for key in reports)

    def advance(self, operations: Operations, injected: Mapping[int, str] | None = None) -> Round:
        found = super().advance(operations, injected)
        for cell, (before, now) in enumerate(zip(self.before, self.now, strict=True)):
            for basis, ends in (("X", before.south > now.south), ("Z", before.east > now.east)):
                frames = self._frames[basis]
                if now.operation in STARTS:
                    frames[cell] = ZERO
                elif ends:
                    in_strip = self.grid.cell.line(basis)[-1:]
                    frames[cell] = self._sums.add(frames[cell], *self._measured(cell, in_strip))
        for key in reports_of(self.rounds - 1, self.before, self.now):
            terms = self._readout(key.cell) if key.what == What.READOUT else self._merge(key)
            self._values[key] = self._sums.add(*terms)
        return found

    def _measured(self, cell: int, points: Iterable[Point]) -> list[int]:
        """The latest round's records of those of the points that it measured."""
        qubits = (self.grid.qubit(cell, point) for point in points)
        return [bit(self.record_of[qubit]) for qubit in qubits if qubit in self.record_of]

    def _readout(self, cell: int) -> list[int]:
        basis = str(self.now[cell].basis)
        return [self._frames[basis][cell], *self._measured(cell, self.grid.cell.line(basis)[:-1])]

    def _merge(self, key: Key) -> list[int]:
        basis, axis, stride = ("X", 0, 1) if key.what == What.EAST else ("Z", 1, self.grid.columns)
        checks = [check for check in self.grid.cell.checks if basis_of(check) == basis]
        return [
            self._frames[basis][key.cell],
            self._frames[basis][key.cell + stride],
            *self._measured(key.cell, (check for check in checks if check[axis] > 1)),
            *self._measured(key.cell + stride, (check for check in checks if check[axis] < 1)),
        ]


def circuit_with_observables(
    grid: Grid,
    noise: Noise,
    rounds: Sequence[Operations],
    injected: Mapping[tuple[int, int], str],
    parities: Iterable[Iterable[Key]],
) -> stim.Circuit:
    """A program's physical circuit, in which observable k is the raw value of the reports `parities[k]`."""
    remedy = "Give a shorter program, or a smaller distance."
    in_use = sum(step.runs for operations in rounds for step in grid.steps(operations))
    limits.require_within(
        "places for a check in its rounds",
        in_use * len(grid.cell.checks),
        limits.PHYSICAL_RECORDS,
        remedy,
    )
    writer = OutcomeWriter(grid, noise)
    circuit = writer.whole(rounds, injected)
    included = 0
    for number, reports in enumerate(parities):
        records = writer.records_of(reports)
        # Each observable may hold a frame's whole history, so that together they outgrow the circuit.
        included += len(records)
        limits.require_within(
            "or more measurements in observables", included, limits.PHYSICAL_RECORDS, remedy
        )
        targets = "".join(f" rec[{record - writer.records}]" for record in records)
        circuit.append_from_stim_program_text(f"OBSERVABLE_INCLUDE({number}){targets}")
    return circuit
