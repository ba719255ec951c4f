"""The statistics of Lambda: from errors in whole shots to errors per round, and the fit over distances.

Each observable is taken to flip on its own, with the same chance in every round.
"""

from collections.abc import Callable, Sequence
from math import expm1, inf, log, log1p
from typing import NamedTuple

import numpy as np

from helios_hdl.shots.report import error_interval

#: The 95th percentile of chi-squared with one degree of freedom.
_CHI_SQUARED = 3.841
#: The logarithm of Lambda is sought within this distance of 0.
_REACH = 40.0


class Estimate(NamedTuple):
    """A `value`, and the `low` and the `high` end of its 95% interval."""

    value: float
    low: float
    high: float


class Count(NamedTuple):
    """The logical `errors` in some `shots` of a memory."""

    errors: int
    shots: int
    rounds: int
    observables: int

    @property
    def is_saturated(self) -> bool:
        """Whether a guess might do as well, so that the errors say nothing of their rate."""
        return error_interval(self.errors, self.shots)[1] >= 1 - 0.5**self.observables

    def per_round(self) -> Estimate:
        low, high = error_interval(self.errors, self.shots)
        return Estimate(*map(self._of_a_round, (self.errors / self.shots, low * bool(self.errors), high)))

    def _of_a_round(self, of_a_shot: float) -> float:
        """Two flips of an observable cancel, so it is 1 - 2p that multiplies from round to round."""
        of_one = -expm1(log1p(-of_a_shot) / self.observables)
        in_a_round = -expm1(log1p(-2 * of_one) / self.rounds) / 2
        return -expm1(log1p(-in_a_round) * self.observables)

    def as_poisson(self) -> tuple[float, float]:
        """Events and an exposure that give the same rate per round, with the same variance."""
        if not self.errors:
            return 0.0, self.shots * self.rounds
        share, step = self.errors / self.shots, 1 - 1e-6
        rate = self._of_a_round(share)
        magnification = log(self._of_a_round(share * step) / rate) / log(step)
        events = self.errors / (1 - share) / magnification**2
        return events, events / rate


class Line(NamedTuple):
    """The fit. Its `factor` is Lambda, and `rates` are its errors per round at the distances given.

    The factor is infinite if only the least distance has errors, and 0 if only the greatest has. It
    `is_bent` if chance does not explain how far the counts lie from it, and its interval is then widened.
    """

    factor: Estimate
    rates: list[float]
    is_bent: bool


def _crossing(rising: Callable[[float], float], low: float, high: float) -> float:
    """Where a rising function passes 0, or else the nearer end of the range."""
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if rising(middle) < 0 else (low, middle)
    return low


def fitted(distances: Sequence[int], counts: Sequence[Count]) -> Line:
    """The likeliest line on which the rate falls by Lambda with every 2 of distance. Some count has errors.

    Unlike least squares on logarithms, this takes counts of few errors or none. The interval holds the values
    that a test of the likelihood ratio does not reject.
    """
    events, exposures = np.array([count.as_poisson() for count in counts]).T
    steps = np.array(distances) / 2
    seen = events > 0

    def log_expected(slope: float) -> np.ndarray:
        weights = np.log(exposures) - slope * steps
        return weights - np.logaddexp.reduce(weights) + log(events.sum())

    def deviance(slope: float) -> float:
        return 2 * float(events[seen] @ (np.log(events[seen]) - log_expected(slope)[seen]))

    if (steps[seen] == steps.min()).all():
        best = _REACH
    elif (steps[seen] == steps.max()).all():
        best = -_REACH
    else:
        best = _crossing(lambda slope: (events - np.exp(log_expected(slope))) @ steps, -_REACH, _REACH)
    spare = len(counts) - 2
    # About the 99th percentile of chi-squared, for up to ten spare points.
    is_bent = spare > 0 and deviance(best) > 5 + 2 * spare
    limit = deviance(best) + _CHI_SQUARED * (deviance(best) / spare if is_bent else 1)
    low = _crossing(lambda slope: limit - deviance(slope), -_REACH, best)
    high = _crossing(lambda slope: deviance(slope) - limit, best, _REACH)
    ends = {_REACH: inf, -_REACH: 0.0}
    factor = Estimate(*(ends.get(round(slope, 6), float(np.exp(slope))) for slope in (best, low, high)))
    return Line(factor, (np.exp(log_expected(best)) / exposures).tolist(), is_bent)
