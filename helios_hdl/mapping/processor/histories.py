"""Every history that a cell can have, and the automaton that follows one round by round."""

from collections.abc import Callable, Hashable
from functools import cache
from itertools import product
from typing import NamedTuple

from ...graph.layout.layout import numbered
from ...graph.processor.operations import OFF, Operation, Step, why_illegal


class History(NamedTuple):
    """The steps of a cell from two rounds before some round to the one after. They decide its edges.

    Rounds before the cell was last prepared count as `off`. A cell that is in use `now` and `off` in the
    round `after` was *cut off*: by an illegal operation, a lost round or the end of the run.
    """

    older: Step
    before: Step
    now: Step
    after: Step


_ASKED = [Step(code, *sides) for code in Operation for sides in product((False, True), repeat=4)]


@cache
def successors(before: Step, now: Step) -> list[Step]:
    """The steps that may follow two. Any cell may be cut off, and after a lost round start afresh at once."""
    afresh = [step for step in _ASKED if not why_illegal(OFF, OFF, step, is_in_use=False)]
    onward = [step for step in _ASKED if now.runs and not why_illegal(before, now, step, is_in_use=True)]
    return afresh + onward


def history_of(past: tuple[Step, Step, Step], step: Step) -> History:
    """The history of the last round of the `past`, once the next `step` is known."""
    return History(*past, step if past[-1].runs and step not in successors(OFF, OFF) else OFF)


def moved_on(past: tuple[Step, Step, Step], step: Step) -> tuple[Step, Step, Step]:
    return (OFF, OFF, step) if step in successors(OFF, OFF) else (*past[1:], step)


@cache
def _pasts() -> list[tuple[Step, Step, Step]]:
    found = [(OFF, OFF, OFF)]
    for past in found:
        found += [new for step in successors(*past[1:]) if (new := moved_on(past, step)) not in found]
    return found


@cache
def histories() -> list[History]:
    """The first is that of a cell that is off."""
    return list(dict.fromkeys(history_of(past, step) for past in _pasts() for step in successors(*past[1:])))


#: Every step that is ever legal, from `OFF`.
STEPS = sorted({past[-1] for past in _pasts()})


class Automaton(NamedTuple):
    """Gives the kind of a cell's round when the step after it comes. State 0 is that of a cell that is off.

    `moves[state][number]` is the next state and that kind, for the step of that number in `STEPS`. It is None
    where the step cannot come.
    """

    moves: tuple[tuple[tuple[int, int] | None, ...], ...]

    @classmethod
    def of(cls, kind_of: Callable[[History], int]) -> "Automaton":
        """Pasts share a state if no steps to come can tell them apart."""
        pasts = _pasts()
        number = {past: index for index, past in enumerate(pasts)}
        rows = [
            [
                (number[moved_on(past, step)], kind_of(history_of(past, step)))
                if step in successors(*past[1:])
                else None
                for step in STEPS
            ]
            for past in pasts
        ]
        states = [0] * len(pasts)
        while True:
            moves: list[Hashable] = [
                tuple(move and (states[move[0]], move[1]) for move in row) for row in rows
            ]
            if (finer := numbered(moves)) == states:
                return cls(tuple(dict.fromkeys(moves)))  # type: ignore[arg-type]
            states = finer
