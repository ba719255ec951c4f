"""What ideal logical qubits allow, by Stim's tableau. This knows nothing of patches, frames or decoding."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import stim

from helios_hdl.graph.processor.grid import Grid, Operations
from helios_hdl.graph.processor.operations import OFF, STARTS, Operation, What
from helios_hdl.graph.processor.reports import Key, reports_of


class Constraint(NamedTuple):
    """On ideal qubits, the parity of these reports always has this value."""

    keys: tuple[Key, ...]
    value: int


class _Meaning:
    """What each round of a legal program does to one ideal qubit for each cell."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self._rounds = 0
        self._steps = [OFF] * grid.count

    def advance(
        self, operations: Operations, injected: Mapping[int, str]
    ) -> tuple[str, dict[Key, tuple[str, list[int]]]]:
        """The round's resets as Stim text, and the basis and the cells of each measurement after them."""
        before, self._steps = self._steps, self._grid.steps(operations)
        resets = "".join(
            f"R{injected.get(cell, 'Y') if step.operation == Operation.INJECT else step.basis} {cell}\n"
            for cell, step in enumerate(self._steps)
            if step.operation in STARTS
        )
        measured = {
            key: {
                What.READOUT: (str(self._steps[key.cell].basis), [key.cell]),
                What.EAST: ("X", [key.cell, key.cell + 1]),
                What.SOUTH: ("Z", [key.cell, key.cell + self._grid.columns]),
            }[key.what]
            for key in reports_of(self._rounds, before, self._steps)
        }
        self._rounds += 1
        return resets, measured


class IdealChecker:
    """Follows one run of a legal program, in memory that does not grow.

    `determined` counts the reports so far that could have had only one value, so that an error would show.
    """

    def __init__(self, grid: Grid) -> None:
        self.determined = 0
        self._count = grid.count
        self._meaning = _Meaning(grid)
        self._qubits = stim.TableauSimulator(seed=0)

    def forbidden(
        self, operations: Operations, injected: Mapping[int, str], values: Mapping[Key, int]
    ) -> list[Key]:
        """Take the next round, and return its impossible reports. `values` may hold other rounds' too.

        A forbidden value is taken for a flip of a qubit, so that one error is not counted for ever.
        """
        resets, measured = self._meaning.advance(operations, injected)
        self._qubits.do(stim.Circuit(resets))
        found = []
        for key, (basis, cells) in measured.items():
            product = stim.PauliString(self._count)
            for cell in cells:
                product[cell] = basis
            expectation = self._qubits.peek_observable_expectation(product)
            if not expectation:
                self._qubits.postselect_observable(product, desired_value=bool(values[key]))
                continue
            self.determined += 1
            if bool(values[key]) != (expectation < 0):
                found.append(key)
                # If the other cell was the flipped one, the blame moves on east or south, and so it ends.
                (self._qubits.z if basis == "X" else self._qubits.x)(cells[-1])
        return found


def constraints(grid: Grid, rounds: Iterable[tuple[Operations, Mapping[int, str]]]) -> list[Constraint]:
    """Independent constraints, which a run obeys exactly if ideal qubits allow it.

    Each round is its operations and the states that it injects, as `random_rounds` gives them.
    """
    meaning = _Meaning(grid)
    keys: list[Key] = []
    lines = []
    for operations, injected in rounds:
        resets, measured = meaning.advance(operations, injected)
        keys += measured
        lines.append(resets)
        lines += [f"M{basis * len(on)} {' '.join(map(str, on))}\n" for basis, on in measured.values()]
    circuit = stim.Circuit("".join(lines))
    sample = circuit.reference_sample()
    # This is what `missing_detectors` finds, which Stim 1.15 lacks.
    parities = [
        flow.measurements_copy()
        for flow in circuit.flow_generators()
        if not flow.input_copy().weight and not flow.output_copy().weight
    ]
    return [Constraint(tuple(keys[k] for k in sorted(own)), int(sample[own].sum() % 2)) for own in parities]
