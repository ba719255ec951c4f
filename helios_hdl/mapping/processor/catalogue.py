"""The edges that a cell owns in one round, for every history, from Stim's error models of small circuits.

An edge belongs to its earlier end, and within a round to its end in the lower cell. The faults of round t
make edges of rounds t and t + 1 only, and depend on the steps of three rounds. So a few hundred circuits with
one noisy round each give the edges of every history, as sums of two of them.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from functools import cache, lru_cache
from math import expm1, log1p
from typing import NamedTuple

import stim

from ...graph.processor.cell import Cell, Point, basis_of, detectors_of
from ...graph.processor.circuit import CircuitWriter
from ...graph.processor.grid import Grid
from ...graph.processor.noise import Noise
from ...graph.processor.operations import CELL_BITS, EAST, MEASURE, OFF, PREPARE, SOUTH, Operation, Step
from .histories import History, histories

#: The small circuits are on 3 by 3 cells, and describe the one in the middle.
MIDDLE = 4
#: For each side, in the order of `Step.sides`: the neighbour there, and the bit by which it holds the strip.
_NEIGHBOURS = ((5, 0), (7, 0), (3, EAST), (1, SOUTH))


class CellSlot(NamedTuple):
    """An edge from the check `near` to the check `far`, `dt` rounds later. With no `far`, to the boundary."""

    near: Point
    dt: int
    far: Point | tuple[()]

    @property
    def basis(self) -> str:
        return basis_of(self.near)


def located(grid: Grid, ends: Iterable[Sequence[float]]) -> tuple[int, int, CellSlot]:
    """The round, the cell and the slot of an edge, given the x, y and round of its one or two detectors."""
    pitch = grid.cell.pitch
    (t, row, column, y, x), *others = sorted(
        (int(t), int(y // pitch), int(x // pitch), int(y), int(x)) for x, y, t in ends
    )
    near, *far = ((x - column * pitch, y - row * pitch) for x, y in [(x, y), *(end[:2:-1] for end in others)])
    slot = CellSlot(near, others[0][0] - t, far[0]) if others else CellSlot(near, 0, ())
    return t, row * grid.columns + column, slot


def around_the_middle(steps: Sequence[Step]) -> list[int]:
    """The operations in which the middle cell takes these steps. A neighbour lives only for a merge."""
    found = []
    for before, now in zip([OFF, *steps], steps, strict=False):
        word = now.operation + EAST * now.east + SOUTH * now.south << CELL_BITS * MIDDLE
        for (cell, bit), was_merged, is_merged in zip(_NEIGHBOURS, before.sides, now.sides, strict=True):
            if is_merged:
                word |= (
                    bit + (Operation.IDLE if was_merged else PREPARE[now.strip_basis or ""])
                    << CELL_BITS * cell
                )
            elif was_merged:
                word |= MEASURE[before.strip_basis or ""] << CELL_BITS * cell
        found.append(word)
    return found


def _program(before: Step, now: Step, after: Step) -> tuple[list[int], int]:
    """A short program in which the middle cell takes these steps, and the round of `now`."""
    lead_in = [before._replace(operation=PREPARE[before.strip_basis or "Z"]), before] if before.runs else []
    return around_the_middle([*lead_in, now, *[after] * (after != OFF)]), len(lead_in)


@lru_cache(maxsize=2**10)
def _rates(grid: Grid, noise: Noise, before: Step, now: Step, after: Step) -> list[Counter[CellSlot]]:
    """What the faults of one round add to the middle cell's edges in that round, and in the next.

    An error of probability p has the rate -ln(1 - 2p), so the rates of independent errors add up.
    """
    program, noisy = _program(before, now, after)
    writer = CircuitWriter(grid, Noise())
    lines = []
    for t, operations in enumerate(program):
        writer.noise = noise if t == noisy else Noise()
        lines += [writer.advance(operations).text, *(writer.detectors() if t >= noisy else ())]
    circuit = stim.Circuit("".join(lines))
    places = {f"D{number}": tuple(at) for number, at in circuit.get_detector_coordinates().items()}
    is_x = {name for name, (x, y, _) in places.items() if basis_of((int(x), int(y))) == "X"}

    # The part of an error in each basis is an edge, so Stim need not search for a decomposition.
    by_ends = Counter[tuple[str, ...]]()
    for p, targets in re.findall(r"error\((.*)\) (.*)", str(circuit.detector_error_model())):
        rate, names = -log1p(-2 * float(p)), targets.split()
        by_ends[tuple(name for name in names if name in is_x)] += rate  # type: ignore[assignment]
        by_ends[tuple(name for name in names if name not in is_x)] += rate  # type: ignore[assignment]
    found = [Counter[CellSlot](), Counter[CellSlot]()]
    for ends in filter(None, by_ends):
        t, cell, slot = _located(grid, tuple(places[name] for name in ends))
        if cell == MIDDLE:
            found[t - noisy][slot] += by_ends[ends]
    return found


_located = lru_cache(maxsize=2**16)(located)


def _as_idle(step: Step) -> Step:
    """A round's faults depend on which qubits were in use before it, and not on how they came to be."""
    return step._replace(operation=Operation.IDLE) if step.runs else OFF


@cache
def catalogue(cell: Cell, noise: Noise) -> dict[History, dict[CellSlot, float]]:
    """For each history, the probability of each edge."""
    grid = Grid(3, 3, cell.distance)
    found = {}
    for history in histories():
        older, before, now, after = history
        rates = _rates(grid, noise, _as_idle(before), now, after)[0]
        if before.runs:
            rates = rates + _rates(grid, noise, _as_idle(older), before, now)[1]
        found[history] = {slot: -expm1(-rate) / 2 for slot, rate in rates.items()}
    return found


@lru_cache(maxsize=2**10)
def _misread(grid: Grid, before: Step, now: Step, after: Step) -> list[list[tuple[CellSlot, Point]]]:
    """The qubits that one round measures, each with the middle cell's edge in that round or in the next."""
    program, noisy = _program(before, now, after)
    steps = [grid.steps(operations) for operations in [0, *program]]
    flipped: dict[Point, list[tuple[int, int, int]]] = defaultdict(list)
    for t in range(noisy, len(program)):
        for cell, own in enumerate(zip(steps[t], steps[t + 1], strict=True)):
            for check, was_run, is_run, left in detectors_of(grid.cell, *own):
                for qubit in (*left, *[check] * is_run) if t == noisy else [check] * was_run:
                    flipped[grid.placed(cell, qubit)].append((*grid.placed(cell, check), t))
    found: list[list[tuple[CellSlot, Point]]] = [[], []]
    for (x, y), ends in flipped.items():
        t, cell, slot = _located(grid, tuple(ends))
        if cell == MIDDLE:
            found[t - noisy].append((slot, (x - grid.cell.pitch, y - grid.cell.pitch)))
    return found


@cache
def measured_on_edges(cell: Cell) -> dict[History, dict[CellSlot, list[tuple[Point, int]]]]:
    """For each history and edge: the qubits whose readout flips it, and how many rounds earlier that is."""
    grid = Grid(3, 3, cell.distance)
    found: dict[History, dict[CellSlot, list[tuple[Point, int]]]] = {}
    for history in histories():
        older, before, now, after = history
        earlier = _misread(grid, _as_idle(older), before, now)[1] if before.runs else []
        found[history] = defaultdict(list)
        for age, pairs in enumerate((_misread(grid, _as_idle(before), now, after)[0], earlier)):
            for slot, qubit in pairs:
                found[history][slot].append((qubit, age))
    return found
