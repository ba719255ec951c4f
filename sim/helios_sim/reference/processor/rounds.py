"""The reference for the front end: which cells are valid, their detectors, and the kind of each."""

from collections.abc import Container, Iterator, Mapping, Sequence
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from helios_hdl.design.plans.processor import ProcessorPlan
from helios_hdl.graph.components import parts
from helios_hdl.graph.processor.cell import Point, detectors_of
from helios_hdl.graph.processor.grid import Grid
from helios_hdl.graph.processor.operations import OFF, READOUTS, Operation, Step, What, why_illegal
from helios_hdl.mapping.processor.histories import History


class Round(NamedTuple):
    """A round that reaches the core. `steps` are those that held, and `before` those that it goes on from.

    `asked` has the sort and the cell of each report that the round calls for, be that legal or not.
    """

    grid: Grid
    number: int
    before: list[Step]
    steps: list[Step]
    asked: list[tuple[What, int]]
    measurements: int
    soft: int = 0

    def parity(self, cell: int, points: Sequence[Point]) -> int:
        return sum(self.measurements >> self.grid.qubit(cell, point) & 1 for point in points) % 2


def _held(grid: Grid, older: list[Step], before: list[Step], held: list[Step], now: list[Step]) -> list[Step]:
    """The steps that hold, of those that were asked. `held` are those that held in the round before."""
    joins = [
        (cell, other)
        for cell in range(grid.count)
        for side, way in (("east", (1, 0)), ("south", (0, 1)))
        if getattr(now[cell], side) or getattr(held[cell], side)
        if (other := grid.neighbour(cell, *way)) is not None
    ]
    group = parts(grid.count, joins)
    spoiled = {
        group[cell]
        for cell, steps in enumerate(zip(older, before, now, strict=True))
        if why_illegal(*steps, is_in_use=held[cell].runs) or grid.merges_off_the_chip(cell, now[cell])
    }
    return [OFF if group[cell] in spoiled else step for cell, step in enumerate(now)]


def rounds_of(grid: Grid, beats: Sequence[Mapping[str, int]], lost: Container[int]) -> Iterator[Round]:
    """The rounds of one run, less those whose numbers are `lost`. A lost last one becomes an empty round."""
    older = before = held = nothing = [OFF] * grid.count
    for number, beat in enumerate(beats):
        now = grid.steps(beat["operations"])
        if number not in lost:
            steps = _held(grid, older, before, held, now)
            asked = [(What.READOUT, cell) for cell, step in enumerate(now) if step.operation in READOUTS]
            for what, side in ((What.EAST, 0), (What.SOUTH, 1)):
                asked += [
                    (what, c)
                    for c, old, new in zip(count(), before, now)
                    if new.sides[side] > old.sides[side]
                ]
            goes_on = [old if old.runs else OFF for old in held]
            yield Round(grid, number, goes_on, steps, asked, beat["measurements"], beat.get("soft", 0))
        elif number == len(beats) - 1:
            yield Round(grid, number, nothing, nothing, [], 0)
        older, before, held = before, now, nothing if number in lost else steps


def detectors(rounds: Sequence[Round]) -> Any:
    """Whether each detector fired, by round and site."""
    grid = rounds[0].grid
    site_of = {check: site for site, check in enumerate(grid.cell.checks)}
    fired = np.zeros((len(rounds), grid.count, len(site_of)), np.bool_)
    for t, now in enumerate(rounds):
        for cell, steps in enumerate(zip(now.before, now.steps, strict=True)):
            for check, was_run, is_run, left in detectors_of(grid.cell, *steps):
                earlier = was_run and rounds[t - 1].parity(cell, [check])
                fired[t, cell, site_of[check]] = earlier ^ now.parity(cell, [*left, *[check] * is_run])
    return fired.reshape(len(rounds), -1)


def histories(rounds: Sequence[Round]) -> list[list[History]]:
    """By round and cell."""

    def history(t: int, cell: int) -> History:
        before, now = rounds[t].before[cell], rounds[t].steps[cell]
        after = rounds[t + 1].steps[cell] if t + 1 < len(rounds) else OFF
        goes_on = now.runs and after.operation in (Operation.IDLE, *READOUTS)
        if now == OFF:
            return History(OFF, OFF, OFF, OFF)
        return History(
            rounds[t - 1].before[cell] if before.runs else OFF, before, now, after if goes_on else OFF
        )

    return [[history(t, cell) for cell in range(len(rounds[t].steps))] for t in range(len(rounds))]


def kinds(plan: ProcessorPlan, rounds: Sequence[Round]) -> Any:
    """By round and cell."""
    return np.array([[plan.table.kind_of[history] for history in row] for row in histories(rounds)])
