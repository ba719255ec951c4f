"""Which detectors are the same check in different rounds, so that their counts can be pooled."""

import warnings
from collections import Counter
from collections.abc import Hashable, Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import stim

from ..base.bits import Bits, Numbers
from ..base.errors import HeliosWarning
from ..graph.stim.circuits import readings_of
from ..graph.stim.loops import Loop, loops_of
from ..graph.stim.records import Records
from ..graph.time.axis import Clock, find_axis
from ..graph.time.coordinates import Coordinates
from .rates import Floats


class _Label(NamedTuple):
    site: Hashable
    time: float
    place: Coordinates


class Sites(NamedTuple):
    """A site is one check, or one herald, through all the rounds."""

    #: The site and the round of each detector.
    of: Numbers
    rounds: Numbers
    #: For each site: its first detector, its coordinates without time, and whether it is a herald.
    first: Numbers
    places: list[Coordinates]
    is_herald: Bits

    def total(self, values: Floats) -> Floats:
        """Add up a value for each detector into one for each site."""
        return np.bincount(self.of, values).astype(np.float64)

    def mean(self, values: Floats) -> Floats:
        return self.total(values) / np.bincount(self.of)

    def positions(self) -> Floats:
        """An x and a y for each site. If some check has no coordinates, the sites stand in a row."""
        if all(place or is_herald for place, is_herald in zip(self.places, self.is_herald, strict=True)):
            return np.array([(*place, 0.0, 0.0)[:2] for place in self.places])
        return np.column_stack([self.first, np.zeros(len(self.first))])


def _by_coordinates(points: Mapping[int, Coordinates], ticks: list[int]) -> dict[int, _Label]:
    """The labels of the detectors that have a time coordinate. If no coordinate is time, there are none."""
    with warnings.catch_warnings(action="ignore", category=HeliosWarning):
        # The warnings are of a doubtful axis, and the check below rejects a wrong one.
        axis = find_axis(points, Clock(ticks, measured=True), {}) if points else None
    labels = {}
    seen: Counter[tuple[Coordinates, float]] = Counter()
    history: dict[Hashable, list[int]] = {}
    for detector, point in points.items():
        if axis is not None and axis < len(point):
            # Coordinates after (x, y, t) are notes, which may change from round to round.
            place, time = (point[:axis] + point[axis + 1 :])[: max(2, axis)], point[axis]
            labels[detector] = _Label((place, seen[place, time]), time, place)
            seen[place, time] += 1
            history.setdefault(labels[detector].site, []).append(ticks[detector])
    is_later = [before < after for own in history.values() for before, after in pairwise(own)]
    return labels if 2 * sum(is_later) > len(is_later) else {}


def _with_untimed(timed: Mapping[int, _Label], points: Mapping[int, Coordinates]) -> list[_Label]:
    """Every detector's label. One with no time is known by how far it stands from the next that has one."""
    labels = []
    anchor = max(timed)
    for detector in reversed(range(len(points))):
        if detector in timed:
            anchor = detector
        site, time, _ = timed[anchor]
        labels.append(timed.get(detector) or _Label((site, anchor - detector), time, points[detector]))
    return labels[::-1]


def _by_loops(circuit: stim.Circuit, points: Mapping[int, Coordinates]) -> list[_Label]:
    """With no time coordinate, a round is an iteration of a loop, or all that stands between two loops.

    An iteration that is written out beside its loop counts too. It reads its records in the same pattern.
    """
    loops = loops_of(circuit)
    read = [parity.records for parity in Records(circuit).detectors] if loops else []
    labels: list[_Label] = []

    def add_round(sites: range) -> None:
        start = len(labels)
        labels.extend(_Label(site, start, points[site]) for site in sites)

    def is_iteration(loop: Loop, start: int) -> bool:
        moved = (start - loop.first) // loop.detectors * (circuit[loop.item].num_measurements // loop.times)
        body = [{record + moved for record in own} for own in read[loop.first : loop.first + loop.detectors]]
        return start >= len(labels) and read[start : start + loop.detectors] == body

    for loop in loops:
        start = loop.first
        while is_iteration(loop, start - loop.detectors):
            start -= loop.detectors
        add_round(range(len(labels), start))
        while (len(labels) - loop.first) % loop.detectors == 0 and is_iteration(loop, len(labels)):
            add_round(range(loop.first, loop.first + loop.detectors))
    add_round(range(len(labels), len(points)))
    return labels


def sites_of(circuit: stim.Circuit) -> Sites:
    points = {d: tuple(point) for d, point in sorted(circuit.get_detector_coordinates().items())}
    heralds, ticks = readings_of(circuit)
    timed = _by_coordinates({d: point for d, point in points.items() if d not in heralds}, ticks)
    # A time coordinate that does not move on in a loop makes each iteration's detectors look like new sites.
    ways = [_with_untimed(timed, points)] if timed else []
    labels = min([*ways, _by_loops(circuit, points)], key=lambda way: len({label.site for label in way}))
    numbers: dict[Hashable, int] = {}
    of = np.array([numbers.setdefault(label.site, len(numbers)) for label in labels])
    first = np.unique(of, return_index=True)[1]
    rounds = np.unique([label.time for label in labels], return_inverse=True)[1]
    return Sites(of, rounds, first, [labels[d].place for d in first], np.isin(first, list(heralds)))
