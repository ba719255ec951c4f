"""Finding the stretches of rounds that repeat, by which an experiment can be longer than its graph."""

from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from ...base.errors import HeliosError
from ...graph.layout.layout import Layout
from ...graph.stim.loops import Loop
from ...graph.stim.shorten import LONGEST_PERIOD

#: Every period up to this many rounds is tried.
_SHORT_PERIODS = 32


class Repeat(NamedTuple):
    """A stretch of rounds that repeats, from round `first`, every `period` rounds.

    The graph has that period `listed` times over, and the experiment has it so many `times`. Each period adds
    so many `detectors` and `edges`.
    """

    first: int
    period: int
    listed: int
    times: int
    detectors: int
    edges: int


def _strides(numbers: Any, period: int) -> list[int | None]:
    """For each round, how far all its numbers move in a period, if they move together."""
    moves = np.ma.array(numbers[period:] - numbers[:-period], mask=numbers[:-period] < 0)
    if not moves.size:
        return [0] * len(moves)
    least, most = moves.min(axis=1).filled(0).tolist(), moves.max(axis=1).filled(0).tolist()
    return [low if low == high else None for low, high in zip(least, most, strict=True)]


def _periods(layout: Layout) -> list[int]:
    """The short periods, and the rounds that each few iterations make in the middle of a shortened loop."""
    newest = np.maximum.accumulate(layout.detectors.max(axis=1))
    found = set(range(1, _SHORT_PERIODS + 1))
    for loop in layout.graph.loops:
        iterations = loop.times // 4 + np.arange(min(loop.times // 2, LONGEST_PERIOD) + 1)
        rounds = np.searchsorted(newest, loop.first + iterations * loop.detectors)
        found |= set((rounds - rounds[0]).tolist())
    return sorted(period for period in found if 0 < period <= len(newest) // 2)


def _worth(found: Repeat) -> tuple[int, int]:
    return -(found.times - 1) * found.period, found.period


def candidates_of(layout: Layout) -> list[Repeat]:
    """Every stretch that repeats, the longest first."""
    alike = layout.told_apart(layout.alike)
    present = [0, *(layout.detectors >= 0).sum(axis=1).cumsum().tolist()]
    found = []
    for period in _periods(layout):
        moves = zip(_strides(layout.detectors, period), _strides(layout.edges, period), strict=True)
        strides = [both if alike[k] == alike[k + period] else (None, None) for k, both in enumerate(moves)]
        first = 0
        for (detectors, edges), run in groupby(strides):
            length = len(list(run))
            listed = length // period + 1
            # A longer experiment can be numbered only if each period's detectors come after the last one's.
            own = max(1, present[first + period] - present[first])
            if detectors and detectors >= own and edges is not None and listed > 1:
                found.append(Repeat(first, period, listed, listed, detectors, edges))
            first += length
    return sorted(found, key=_worth)


def has_middle_of(layout: Layout, repeat: Repeat, loop: Loop) -> bool:
    """Whether a stretch of rounds holds the middle iteration of a loop."""
    k = int(np.argmax(layout.detectors.max(axis=1) >= loop.middle))
    return repeat.first <= k < repeat.first + repeat.listed * repeat.period


class PartOfAPeriod(HeliosError):
    """What a shortened loop lost is no multiple of the `iterations` after which its rounds repeat."""

    def __init__(self, iterations: int) -> None:
        super().__init__(
            f"The rounds of a long loop repeat only every {iterations} iterations. Make the loop's body a "
            "whole number of rounds."
        )
        self.iterations = iterations


def _of_loop(layout: Layout, loop: Loop, candidates: list[Repeat]) -> Repeat:
    """The stretch that a shortened loop makes, with the iterations that were left out added to its count."""
    covering = [
        found
        for found in candidates
        if 2 * found.listed * found.detectors >= loop.times * loop.detectors
        and has_middle_of(layout, found, loop)
    ]
    for found in covering:
        times, rest = divmod(loop.omitted * loop.detectors, found.detectors)
        if not rest:
            return found._replace(times=found.listed + times)
    if covering:
        raise PartOfAPeriod(loop.iterations_for(covering[0].detectors))
    raise HeliosError(
        f"The loop of {loop.times + loop.omitted:,} iterations makes no rounds that repeat. Either its "
        "iterations share a time coordinate, or an error joins detectors that are many iterations apart. "
        "Shift the time coordinate in each iteration, and leave out any detector that spans the loop."
    )


def repeats_of(layout: Layout) -> tuple[Repeat, ...]:
    """One for each shortened loop, or else the longest stretch. The longest comes first."""
    candidates = candidates_of(layout)
    found = [_of_loop(layout, loop, candidates) for loop in layout.graph.loops] or candidates[:1]
    # Two loops of the same body, one after the other, are one stretch.
    joined: dict[int, Repeat] = {}
    for repeat in found:
        earlier = joined.get(repeat.first, repeat._replace(times=repeat.listed))
        joined[repeat.first] = earlier._replace(times=earlier.times + repeat.times - repeat.listed)
    return tuple(sorted(joined.values(), key=_worth))
