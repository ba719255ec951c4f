"""The stretches of an experiment that repeat, and so can be longer than its graph."""

from collections.abc import Iterator
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from ...base.errors import HeliosError
from ..loops import Loop
from .layout import Layout

_LONGEST_PERIOD = 32


class Repeat(NamedTuple):
    """From round `first`, the graph has `period` rounds `listed` times over, and the experiment `times`.

    Each time moves the numbers of the `detectors` and of the `edges` on by so many.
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


def _candidates(layout: Layout) -> Iterator[Repeat]:
    alike = layout.told_apart(layout.alike)
    for period in range(1, min(len(alike) // 2, _LONGEST_PERIOD) + 1):
        moves = zip(_strides(layout.detectors, period), _strides(layout.edges, period), strict=True)
        strides = [both if alike[k] == alike[k + period] else (None, None) for k, both in enumerate(moves)]
        first = 0
        for (detectors, edges), run in groupby(strides):
            length = len(list(run))
            listed = length // period + 1
            if detectors and detectors > 0 and edges is not None and listed > 1:
                yield Repeat(first, period, listed, listed, detectors, edges)
            first += length


def _of_loop(layout: Layout, loop: Loop, candidates: list[Repeat]) -> Repeat:
    middle = loop.first + loop.times // 2 * loop.detectors
    k = int(np.argmax(layout.detectors.max(axis=1) >= middle))
    for found in candidates:
        times, rest = divmod(loop.omitted * loop.detectors, found.detectors)
        covers = 2 * found.listed * found.detectors >= loop.times * loop.detectors
        if found.first <= k < found.first + found.listed * found.period and covers and not rest:
            return found._replace(times=found.listed + times)
    raise HeliosError(
        f"The rounds of the loop of {loop.times + loop.omitted:,} iterations do not repeat. Check that each "
        "iteration shifts the time coordinate, or write the loop out, with Stim's `flattened`."
    )


def repeats_of(layout: Layout) -> tuple[Repeat, ...]:
    """One for each shortened loop, or else the longest stretch. The longest comes first."""

    def worth(found: Repeat) -> tuple[int, int]:
        return -(found.times - 1) * found.period, found.period

    candidates = sorted(_candidates(layout), key=worth)
    found = [_of_loop(layout, loop, candidates) for loop in layout.graph.loops] or candidates[:1]
    # Two loops of the same body, one after the other, are one stretch.
    joined: dict[int, Repeat] = {}
    for repeat in found:
        earlier = joined.get(repeat.first, repeat._replace(times=repeat.listed))
        joined[repeat.first] = earlier._replace(times=earlier.times + repeat.times - repeat.listed)
    return tuple(sorted(joined.values(), key=worth))
