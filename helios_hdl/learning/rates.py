"""Rates, which add up where probabilities do not, and the test of whether a count is too high.

An event of probability p has the rate -ln|1 - 2p|, which is about 2p. The parity of some independent events
has the sum of their rates.
"""

from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

#: The limits of a rate. Between them, its probability is neither 0 nor 0.5.
LEAST_RATE, MOST_RATE = 1e-15, 20.0
#: The chance that one kind of test names something on a machine that is just as its circuit says.
_FALSE_ALARMS = 1e-3
#: One error fires a check in two rounds, so a count over rounds varies up to twice as much as Poisson's.
_CLUMPING = 2


def rate_of(chances: Floats) -> Floats:
    distance = 2 * np.minimum(chances, 1 - chances)
    return -np.log1p(-np.clip(distance, LEAST_RATE, -np.expm1(-MOST_RATE)))


def chance_of(rates: Floats) -> Floats:
    return -np.expm1(-np.clip(rates, LEAST_RATE, MOST_RATE)) / 2


def noise_ceiling(shots: int) -> float:
    """The highest rate that so many shots tell from a coin's, by four standard deviations."""
    return float(np.log(np.sqrt(shots) / 4))


def is_excess(counts: Floats, expected: Floats) -> NDArray[np.bool_]:
    """Which counts are too high to be chance, by a likelihood ratio, given how many of them are tested."""
    bound = NormalDist().inv_cdf(_FALSE_ALARMS / max(len(counts), 1))
    expected = np.maximum(expected, LEAST_RATE)
    deviance = 2 * (counts * np.log(np.maximum(counts, expected) / expected) - (counts - expected))
    return (counts > expected) & (deviance > _CLUMPING * bound**2)
