"""From the operations of each round to the physical Stim circuit."""

from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from typing import NamedTuple

import stim

from ...base.errors import HeliosError
from .cell import detectors_of
from .gates import MEASURING, layers_of
from .grid import Grid, Operations
from .noise import Noise
from .operations import OFF, Operation, Step, why_illegal


class Round(NamedTuple):
    """One round as Stim `text`, with no detectors. `measured` has the qubit of each of its records."""

    text: str
    measured: list[int]


@lru_cache(maxsize=2**13)
def _targets(
    grid: Grid, noise: Noise, cell: int, before: Step, now: Step, injected: str
) -> tuple[list[str], list[list[int]]]:
    """A cell's targets in each layer as text, and as numbers for the layers that measure."""
    layers = layers_of(grid.cell, noise, before, now, injected)
    qubits = [[grid.qubit(cell, point) for point in points] for _, _, points in layers]
    measured = [own for own, (name, _, _) in zip(qubits, layers, strict=True) if name in MEASURING]
    return ["".join(f" {qubit}" for qubit in own) for own in qubits], measured


def round_of(
    grid: Grid, noise: Noise, before: list[Step], now: list[Step], injected: Mapping[int, str]
) -> Round:
    """`injected` gives the states by cell."""
    texts, measured = zip(
        *(
            _targets(grid, noise, cell, *steps, injected.get(cell, "Y"))
            for cell, steps in enumerate(zip(before, now, strict=True))
        ),
        strict=True,
    )
    layers = zip(
        layers_of(grid.cell, noise, OFF, OFF, "Y"), map("".join, zip(*texts, strict=True)), strict=True
    )
    lines = (
        f"{name}({p!r}){targets}\n" if p else f"{name}{targets}\n"
        for (name, p, _), targets in layers
        if targets or name == "TICK"
    )
    return Round("".join(lines), [q for layer in zip(*measured, strict=True) for own in layer for q in own])


class CircuitWriter:
    """Writes a legal program one round at a time, in memory that does not grow.

    Attributes
    ----------
    rounds, records
        How many rounds and measurements there have been.
    before, now
        The step of each cell in the latest two rounds.
    record_of
        For each qubit that the latest round measured, the number of that record.
    """

    def __init__(self, grid: Grid, noise: Noise) -> None:
        self.grid = grid
        self.noise = noise
        self.rounds = self.records = 0
        self.before = self.now = [OFF] * grid.count
        self.record_of: dict[int, int] = {}
        self._earlier_record_of: dict[int, int] = {}

    def advance(self, operations: Operations, injected: Mapping[int, str] | None = None) -> Round:
        """The next round. An illegal one is refused, and changes nothing."""
        steps = self.grid.steps(operations)
        for cell, (older, before, now) in enumerate(zip(self.before, self.now, steps, strict=True)):
            reason = why_illegal(older, before, now, is_in_use=before.runs)
            if reason or ((now.east or now.south) and self.grid.merges_off_the_chip(cell, now)):
                reason = reason or "there is no cell on the side that it merges on"
                raise HeliosError(f"Round {self.rounds} is illegal for cell {cell}: {reason}.")
        for cell, state in (injected or {}).items():
            if cell not in range(len(steps)) or steps[cell].operation != Operation.INJECT:
                raise HeliosError(f"Round {self.rounds} injects no state in cell {cell}. Leave that one out.")
            if state not in ("X", "Y", "Z"):
                raise HeliosError(f'An injected state must be "X", "Y" or "Z", not {state!r}.')
        found = round_of(self.grid, self.noise, self.now, steps, injected or {})
        self.before, self.now = self.now, steps
        self._earlier_record_of = self.record_of
        self.record_of = {qubit: record for record, qubit in enumerate(found.measured, self.records)}
        self.rounds += 1
        self.records += len(found.measured)
        return found

    def detectors(self) -> Iterator[str]:
        """The latest round's detectors, as lines of Stim. Their coordinates are x, y and the round."""
        grid = self.grid
        for cell, steps in enumerate(zip(self.before, self.now, strict=True)):
            for check, before, now, left in detectors_of(grid.cell, *steps):
                records = [self.record_of[grid.qubit(cell, point)] for point in (*left, *[check] * now)]
                records += [self._earlier_record_of[grid.qubit(cell, check)]] if before else []
                targets = "".join(f" rec[{record - self.records}]" for record in records)
                yield "DETECTOR({}, {}, {}){}\n".format(*grid.placed(cell, check), self.rounds - 1, targets)

    def whole(self, rounds: Iterable[Operations], injected: Mapping[tuple[int, int], str]) -> stim.Circuit:
        """The circuit of a whole program. `injected` gives the states by round and cell."""
        states: dict[int, dict[int, str]] = {}
        for (number, cell), state in injected.items():
            states.setdefault(number, {})[cell] = state
        lines = [f"QUBIT_COORDS({x}, {y}) {qubit}\n" for (x, y), qubit in self.grid.qubits.items()]
        for operations in rounds:
            lines += [self.advance(operations, states.pop(self.rounds, None)).text, *self.detectors()]
        if states:
            raise HeliosError(f"There is no round {min(states)} to inject a state in. Leave that one out.")
        return stim.Circuit("".join(lines))
