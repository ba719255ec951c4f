"""Integer edge weights from error probabilities. This is the only place where a weight is rounded.

An edge's ideal weight is the log odds of its error, times a scale. The scale is chosen once for a decoder, so
that the rounded weights keep the ratios between the edges as well as they can.
"""

from collections import Counter
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike, NDArray

MIN_WEIGHT = 2

#: All that decides an edge's weight: the probability of its error, and whether it ends on the boundary.
Chance = tuple[float, bool]


def log_odds(probabilities: ArrayLike) -> NDArray[np.float64]:
    p = np.clip(np.asarray(probabilities, dtype=np.float64), 1e-300, 0.5)
    return np.log((1 - p) / p)


def _handicap(on_boundary: ArrayLike) -> NDArray[np.float64]:
    """A PE gives a tie to the boundary, so an edge between detectors acts as if half a unit heavier."""
    return np.where(on_boundary, 0.0, 0.5)


def _rounded(
    probabilities: ArrayLike, on_boundary: ArrayLike, scale: float, max_weight: int
) -> NDArray[np.int64]:
    ideal = scale * log_odds(probabilities) - _handicap(on_boundary)
    return np.clip(np.floor(ideal + 0.5), MIN_WEIGHT, max_weight).astype(np.int64)


def round_weights(edges: Iterable[Chance], scale: float, max_weight: int) -> list[int]:
    """The weight of each edge, from `MIN_WEIGHT` to `max_weight`."""
    probabilities, on_boundary = np.array(list(edges), np.float64).reshape(-1, 2).T
    return _rounded(probabilities, on_boundary, scale, max_weight).tolist()


def choose_scale(
    edges: Iterable[Chance], max_weight: int, *, reach: tuple[float, float] | None = None
) -> float:
    """The weight per unit of log odds that distorts the graph least.

    Distortion is the mean squared error of the log odds that the weights stand for. An edge counts by
    the root of its probability, as it does in the chance of a logical error. So a rare edge may be
    clipped at the maximum, to let the likely ones keep their ratios.

    `reach` is the least and the most weight that a typical edge may get, if not any.
    """
    least, most = reach or (MIN_WEIGHT, max_weight)
    usable = sorted(
        (p, on_boundary, count) for (p, on_boundary), count in Counter(edges).items() if 0 < p < 0.49
    )
    if not usable:
        return 1.0
    p, on_boundary, counts = np.array(usable).T
    ideal = log_odds(p)
    importance = counts * np.sqrt(p)
    typical = np.average(ideal, weights=importance)
    if np.ptp(ideal) < 1e-9:
        # Equal edges need no resolution, and the least weight takes the fewest cycles.
        return round(float((least + 0.25) / typical), 6)

    def distortion(scale: float) -> float:
        effective = _rounded(p, on_boundary, scale, max_weight) + _handicap(on_boundary)
        return round(float(np.average((effective / scale - ideal) ** 2, weights=importance)), 9)

    candidates = np.linspace(least, most, 20 * min(max_weight - MIN_WEIGHT, 30) + 1) / typical
    return float(min(np.round(candidates, 6), key=distortion))
