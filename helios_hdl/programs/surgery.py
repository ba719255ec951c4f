"""Logical gates as lattice surgery. No Pauli is ever applied: each goes into a Pauli frame."""

from dataclasses import dataclass, field

from ..graph.processor.grid import Grid
from ..graph.processor.reports import Key
from ..graph.processor.sums import ZERO, Sums, bit
from .routes import corner_of, free_neighbours, line_between
from .timeline import Timeline

#: Bit 0 of the sums is always 1, and the reports follow it.
ONE = bit(0)
_OTHER = {"X": "Z", "Z": "X"}


@dataclass
class Qubit:
    """A logical qubit. `flips` says by basis whether its measurements differ from those of its cell.

    Before its first gate and after a readout it needs no cell, and is `waiting` as a state of that basis.
    """

    cell: int
    waiting: str | None = "Z"
    flips: dict[str, int] = field(default_factory=lambda: {"X": ZERO, "Z": ZERO})


class Surgery:
    """Runs gates whose routes are free. An outcome or a control is a term of `sums`."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.timeline = Timeline(grid)
        self.sums = Sums()
        self.reports: list[Key] = []

    def pauli(self, qubit: Qubit, name: str, control: int = ONE) -> None:
        for basis in "XZ":
            if name not in ("I", basis):
                qubit.flips[basis] = self.sums.add(qubit.flips[basis], control)

    def wake(self, *qubits: Qubit) -> None:
        for qubit in qubits:
            if qubit.waiting:
                self.timeline.prepare(qubit.cell, qubit.waiting)
                qubit.waiting = None

    def discard(self, qubit: Qubit, then: str = "Z") -> None:
        """Free the qubit's cell, and leave it waiting in the +1 state of a basis."""
        if not qubit.waiting:
            self._reported(self.timeline.measure(qubit.cell, "Z"))
        qubit.waiting, qubit.flips = then, {"X": ZERO, "Z": ZERO}

    def measure(self, qubit: Qubit, basis: str) -> int:
        self.wake(qubit)
        outcome = self.sums.add(qubit.flips[basis], self._reported(self.timeline.measure(qubit.cell, basis)))
        qubit.waiting, qubit.flips = basis, {basis: outcome, _OTHER[basis]: ZERO}
        return outcome

    def measure_pair(self, first: Qubit, second: Qubit, basis: str) -> int:
        """Measure XX or ZZ. The cells between carry the merge, and their readouts leave a Pauli behind."""
        cells = line_between(self.grid, first.cell, second.cell)
        fresh = dict.fromkeys(cells[1:-1], _OTHER[basis])
        for qubit in (first, second):
            if qubit.waiting:
                fresh[qubit.cell], qubit.waiting = qubit.waiting, None
        outcomes = [self._reported(key) for key in self.timeline.merge(cells, basis, fresh)]
        for cell in cells[1:-1]:
            self.pauli(first, basis, self._reported(self.timeline.measure(cell, _OTHER[basis])))
        return self.sums.add(first.flips[basis], second.flips[basis], *outcomes)

    def cx(self, control: Qubit, target: Qubit) -> None:
        corner = Qubit(corner_of(self.grid, control.cell, target.cell), "X")
        self.pauli(target, "X", self.measure_pair(control, corner, "Z"))
        # That Pauli commutes with XX, so it may come before the merge.
        self.pauli(control, "Z", self.measure_pair(corner, target, "X"))
        self.pauli(target, "X", self.measure(corner, "Z"))

    def root(self, qubit: Qubit, basis: str) -> None:
        """The square root of Z, which is S, or of X. It consumes a Y state in a neighbour."""
        cells = free_neighbours(self.grid, qubit.cell, basis, self.timeline.is_free)
        state = Qubit(min(cells, key=self.timeline.ready), "Y")
        self.pauli(qubit, basis, self.measure_pair(qubit, state, basis))
        self.pauli(qubit, basis, self.measure(state, _OTHER[basis]))
        if basis == "X":
            # To exchange X and Z turns Y into -Y.
            self.pauli(qubit, "X")

    def _reported(self, key: Key) -> int:
        self.reports.append(key)
        return bit(len(self.reports))
