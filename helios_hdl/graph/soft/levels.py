"""The levels of a soft value, the cuts between them, and the chance that each gives an edge.

Readout is taken as Gaussian: a signal of unit variance around +a for one bit and -a for the other, where a
makes it wrong as often as the circuit says. The log odds that the bit is right are then 2a times the signal's
distance from 0.

An edge that several measurements flip takes the highest of their levels. That needs no adder, and the chance
of that level allows for all of them.
"""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations, pairwise
from math import erfc, exp, sqrt
from statistics import NormalDist
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ...base.bits import Bits
from ..faults import odd_probability
from ..weights import log_odds

#: The readout errors of the measurements that flip one edge.
Errors = tuple[float, ...]

#: The cuts that are tried, as chances of a wrong bit. Their log odds are evenly spaced.
_CANDIDATES = tuple(float(f"{1 / (1 + exp(step / 5)):.3g}") for step in range(60, 1, -1))
#: A level that comes more rarely than this is lost in rounding.
_RARE = 1e-12


def separation(error: float) -> float:
    """How many standard deviations lie between the threshold and each signal's mean."""
    return -NormalDist().inv_cdf(error)


@lru_cache(maxsize=2**12)
def _up_to(errors: Errors, cuts: tuple[float, ...]) -> Any:
    """Two rows, whose column k is about the k lowest levels. So column 0 is zeros, and the last has them all.

    The first row is the chance that every measurement has such a level. The second counts that chance as
    negative where an odd number of them are wrong. So the second over the first is the *bias* 1 - 2p of
    their parity.
    """
    sums = np.ones((2, len(cuts) + 1))
    for a in map(separation, errors):
        least = log_odds([*cuts, 0.5]) / (2 * a)
        right, wrong = (np.array([erfc((x - mean) / sqrt(2)) / 2 for x in least]) for mean in (a, -a))
        sums *= right + wrong, right - wrong
    return np.pad(sums, ((0, 0), (1, 0)))


def _with_other_causes(sums: Any, errors: Errors, probability: float) -> Any:
    """The chance of an edge's flip, given the two `sums` of some levels, and its overall `probability`."""
    readout = odd_probability(errors)
    others = max(0.0, (probability - readout) / (1 - 2 * readout))
    bias = np.clip(sums[1] / np.maximum(sums[0], _RARE), 0, 1)
    return (1 - bias * (1 - 2 * others)) / 2


@dataclass(frozen=True)
class Levels:
    """A measurement's level is the number of `cuts` that its chance of being wrong reaches."""

    cuts: tuple[float, ...]

    @classmethod
    def best_for(cls, edges: Iterable[tuple[Errors, float]], bits: int) -> Self:
        """The cuts under which a wrong path over these edges is least likely, by Bhattacharyya's bound.

        That bound has a factor for each edge: the mean over the levels of the root of p(1 - p). Each edge is
        given by its readout errors and its probability.
        """
        count = len(_CANDIDATES) + 1
        # By the two cuts of a level: what that level adds to the bound.
        risks = np.zeros((count + 1, count + 1))
        for (errors, probability), times in sorted(Counter(edges).items()):
            sums = _up_to(errors, _CANDIDATES)
            between = sums[:, None, :] - sums[:, :, None]
            p = _with_other_causes(between, errors, probability)
            risks += times * between[0] * np.sqrt(p * (1 - p))
        rows = risks.tolist()

        def risk(chosen: tuple[int, ...]) -> float:
            return round(sum(rows[low][high] for low, high in pairwise([0, *chosen, count])), 9)

        return cls(
            tuple(_CANDIDATES[k - 1] for k in min(combinations(range(1, count), 2**bits - 1), key=risk))
        )

    @property
    def bits(self) -> int:
        return len(self.cuts).bit_length()

    def values(self, doubts: NDArray[Any]) -> Bits:
        """From the chance that each measurement is wrong, the bits of their soft values, side by side."""
        levels = sum(((doubts >= cut).view(np.uint8) for cut in self.cuts), np.zeros(doubts.shape, np.uint8))
        found = np.empty((*doubts.shape[:-1], doubts.shape[-1] * self.bits), np.bool_)
        for bit in range(self.bits):
            found[..., bit :: self.bits] = levels >> bit & 1
        return found

    def edge_chances(self, errors: Errors, probability: float) -> list[float]:
        """For each level, the chance that an edge is flipped. `probability` is that with hard bits."""
        return _with_other_causes(np.diff(_up_to(errors, self.cuts)), errors, probability).tolist()

    def relief(self, errors: Errors) -> float:
        """How much the surest level takes from the probability of an edge."""
        return odd_probability(errors) - self.edge_chances(errors, 0)[0]


#: Hard bits have one level, and so no soft value.
HARD = Levels(())
