"""Finding which of the detectors' coordinates is time, and sorting the detectors into rounds by it."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..base.errors import HeliosError, require_integer, warn

Coordinates = tuple[float, ...]


class Clock(NamedTuple):
    """What a circuit or a model says of time, apart from its coordinates.

    `ticks` has a number for each detector, which rises with time. In a circuit they come from its
    measurements, and are `measured`. In a model they are only the detectors' order. `shifted` are the axes
    along which it moves its coordinates.
    """

    ticks: Sequence[int]
    measured: bool = False
    shifted: frozenset[int] = frozenset()


def split_point(point: Coordinates, axis: int | None) -> tuple[Coordinates, float | None]:
    """A detector's place, and its time if it has one. (x, t) may stand among (x, y, t)."""
    if axis == 2 and len(point) == 2:
        axis = 1
    if axis is None or axis >= len(point):
        return point, None
    return point[:axis] + point[axis + 1 :], point[axis]


def group_rounds(points: Mapping[int, Coordinates], axis: int | None) -> tuple[tuple[int, ...], ...]:
    """The detectors of each value of a coordinate. One that lacks it joins the detector before it."""
    times = [split_point(point, axis)[1] for point in points.values()]
    by_time = defaultdict(list)
    now = next((time for time in times if time is not None), 0.0)
    for detector, time in zip(points, times, strict=True):
        now = now if time is None else time
        by_time[now].append(detector)
    return tuple(tuple(by_time[time]) for time in sorted(by_time))


def find_slices(
    points: Mapping[int, Coordinates], axis: int | None, clock: Clock
) -> tuple[tuple[int, ...], ...]:
    """The detectors of each slice of time.

    These are the rounds of the `axis`, unless the same coordinates come again and again as the clock goes on.
    Then the axis cannot be time, and each tick of the clock is a slice.
    """
    if axis is not None and (
        len(set(points.values())) == len(points) or _measure(points, axis, clock, {}).order >= 0.8
    ):
        return group_rounds(points, axis)
    return group_rounds({detector: (clock.ticks[detector],) for detector in points}, 0)


def require_axis(points: Mapping[int, Coordinates], axis: int) -> None:
    width = max(map(len, points.values()))
    if not width:
        raise HeliosError("The detectors have no coordinates. Give them some, or leave out --time-axis.")
    require_integer("The time axis, which counts the detectors' coordinates from 0,", axis, 0, width - 1)


class _Axis(NamedTuple):
    """How much one coordinate looks like time.

    It has so many `values`. `order` is its rank correlation with the clock. `likeness` is 1 if the detectors
    at each of its values stand in the same places.
    """

    values: int
    order: float
    likeness: float


def _measure(
    points: Mapping[int, Coordinates], axis: int, clock: Clock, marks: Mapping[int, Hashable]
) -> _Axis:
    seen: Counter[Coordinates] = Counter()
    times = []
    ticks = []
    places = set()
    for detector, point in points.items():
        place, time = split_point(point, axis)
        if time is not None:
            times.append(time)
            ticks.append(clock.ticks[detector])
            places.add((place, seen[point], marks.get(detector)))
            seen[point] += 1
    ranks = [np.unique(values, return_inverse=True)[1] for values in (times, ticks)]
    values = len(set(times))
    order = float(np.corrcoef(ranks).flat[1]) if values > 1 and ranks[1].any() else 0.0
    return _Axis(values, order, len(times) / (values * len(places)) if 1 < len(places) < len(times) else 0.0)


def find_axis(points: Mapping[int, Coordinates], clock: Clock, marks: Mapping[int, Hashable]) -> int | None:
    """The coordinate that is time, or None.

    Stim's habit is (x, t), (x, y, t) or (x, y, t, more), so another axis needs evidence. `marks` tell
    detectors apart by their edges. Those at a code's sides differ from those in its middle, while those of
    one round do not differ from the next round's.
    """
    width = max(map(len, points.values()))
    usual = min(width, 3) - 1 if width > 1 else None
    if not width:
        return None
    habit = _Axis(1, 0.0, 0.0) if usual is None else _measure(points, usual, clock, marks)
    if habit.order > 0.95:
        return usual
    axes = [_measure(points, axis, clock, marks) for axis in range(width)]
    best = max(range(width), key=lambda axis: axes[axis].order)
    if axes[best].order < max(0.8, habit.order + 0.1):
        return usual
    shifted = best in clock.shifted and usual not in clock.shifted
    if habit.values == 1:
        # One round, whose rows may well come in order, unless more speaks for time.
        measured = clock.measured and len(set(clock.ticks)) > 2
        repeats = axes[best].values > 1 + (not shifted) and axes[best].likeness >= 0.4
        return best if repeats and (shifted or measured or usual is None or best > usual) else usual
    if clock.measured or shifted or axes[best].likeness > 1.1 * habit.likeness:
        return best
    if axes[best].likeness:
        warn(
            f"Coordinate {usual} is taken as time, though the detectors are in the order of coordinate "
            f"{best}. Say which is right with --time-axis."
        )
    return usual
