"""From the parities of sets of detectors to the rate of each error.

The parity of a set has the total rate of the errors that flip an odd number of it. Inclusion and exclusion
over its subsets then gives the total rate of the errors that flip all of it. So we work from the largest sets
down, and take from each total the rates of the larger sets that contain it.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..base.bits import Bits, Numbers
from .checks import Checks
from .mechanisms import Mechanisms
from .parities import Parities, subsets_of
from .rates import Floats, noise_ceiling, rate_of
from .sites import Sites

#: An error on more detectors keeps the circuit's probability, since the work doubles with each one.
_MOST_DETECTORS = 6
#: A check changes the first guess at its errors by at most this factor, beyond the whole machine's.
_MOST_LOCAL = 4.0
#: Rates are taken to scatter around their guesses by this fraction at least.
_LEAST_SCATTER = 0.05
#: A rate that lies more than so many standard deviations from its guess is believed, whatever the scatter.
_SURPRISE = 3
#: No rate falls below this share of its guess.
_LEAST_SHARE = 0.02


class Fit(NamedTuple):
    """By the size of the symptoms, the `factors` by which each pool's rates differ from the circuit's."""

    factors: dict[int, Floats]
    #: The relative standard deviation with which the shots alone give the rate of a typical edge.
    deviation: float


def sets_to_count(mechanisms: Mechanisms) -> Iterator[Numbers]:
    for size, own in mechanisms.symptoms.items():
        if size <= _MOST_DETECTORS:
            yield from subsets_of(own.table.sets)


def _totals(sets: Numbers, parities: Parities) -> tuple[Floats, Floats, Bits]:
    """The total rate of the errors that flip all of each set, its variance, and whether it is known."""
    size, ceiling = sets.shape[1], noise_ceiling(parities.shots)
    rates = np.column_stack([np.zeros(len(sets)), *(rate_of(parities.odd(own)) for own in subsets_of(sets))])
    is_clear = rates < ceiling
    rates = np.minimum(rates, ceiling)
    masks = np.arange(2**size)
    signs = np.where(np.bitwise_count(masks) % 2, 1, -1) * 2.0 ** (1 - size)
    # The delta method: the product of two subsets' parities is the parity of a third.
    variance = np.zeros(len(sets))
    for mask in masks:
        variance += signs[mask] * np.expm1(rates[:, [mask]] + rates - rates[:, mask ^ masks]) @ signs
    # Two detectors that fire at random but agree with each other show a dead qubit between them.
    is_known = is_clear[:, -1] if size == 2 else (~is_clear).sum(axis=1) == 0
    return rates @ signs, variance / parities.shots, is_known


def _shrunk(seen: Floats, variance: Floats) -> Floats:
    """Pull each of some rates, in units of its first guess, towards 1.

    The pull is weak if the rates truly scatter, and strong if chance explains how they do.
    """
    excess = (seen - 1) ** 2
    # These weights keep a few very precise or very wild rates from setting the scatter for all.
    weights = 1 / (variance + 0.25) ** 2
    terms = np.minimum(excess - variance, 4 + 9 * variance) * weights / weights.sum()
    # Only as much scatter counts as is left after taking off its own standard error.
    scatter = terms.sum() - np.sqrt(len(terms)) * terms.std()
    allowed = np.maximum(max(scatter, _LEAST_SCATTER**2), excess - _SURPRISE**2 * variance)
    trust = allowed / (allowed + variance)
    # A rate that was measured as zero or less is still only known to be below its margin.
    least = np.clip(np.sqrt(trust * variance) / 2, _LEAST_SHARE, 1)
    return np.maximum(1 + trust * (seen - 1), least)


def _of_lost_readouts(pairs: Numbers, is_known: Bits, checks: Checks, sites: Sites) -> Bits:
    """Which pairs are the measurement errors of a check whose results say nothing.

    That is any broken check, but for those that a dead qubit between two of them explains.
    """
    first, second = sites.of[pairs].T
    is_lost = checks.broken.copy()
    is_dead_qubit = is_known & checks.dead[first] & checks.dead[second] & (first != second)
    is_lost[sites.of[pairs[is_dead_qubit]]] = False
    return (first == second) & is_lost[first]


def fit(mechanisms: Mechanisms, parities: Parities, checks: Checks, sites: Sites) -> Fit:
    local = np.clip(checks.ratios / checks.noise_ratio, 1 / _MOST_LOCAL, _MOST_LOCAL)
    logs = np.log(checks.noise_ratio * np.where(checks.broken, 1, local))[sites.of]
    symptoms = {size: own for size, own in mechanisms.symptoms.items() if size <= _MOST_DETECTORS}
    of_larger = {size: np.zeros(len(own.rates)) for size, own in symptoms.items()}
    factors, deviations = {}, {}
    for size in sorted(symptoms, reverse=True):
        table, rates, pools = symptoms[size][:3]
        # The first guess scales the circuit's rates by how often their detectors fire.
        factor = np.bincount(pools, np.exp(logs[table.sets].mean(axis=1))) / np.bincount(pools)
        guesses = rates * factor[pools]
        totals, variances, is_known = _totals(table.sets, parities)
        is_known &= ~checks.stuck[sites.of[table.sets]].any(axis=1)
        # An error that never showed has no variance in the sample, but has Poisson's.
        variances = np.maximum(variances, 2 * (guesses + of_larger[size]) / parities.shots)
        guess, seen, variance = (
            np.bincount(pools, each * is_known) for each in (guesses, totals - of_larger[size], variances)
        )
        if (known := guess > 0).any():
            relative = variance[known] / guess[known] ** 2
            factor[known] *= _shrunk(seen[known] / guess[known], relative)
            # The median by rate, since the rare edges matter little to a decoder.
            typical = np.quantile(relative, 0.5, weights=guess[known], method="inverted_cdf")
            deviations[size] = float(np.sqrt(typical))
        if size == 2:
            lost = _of_lost_readouts(table.sets, is_known, checks, sites)
            factor[pools[lost]] = noise_ceiling(parities.shots) / rates[lost]
        factors[size] = factor
        for subsets in subsets_of(table.sets):
            if (smaller := subsets.shape[1]) < size and smaller in symptoms:
                at = symptoms[smaller].table.find(subsets)
                np.add.at(of_larger[smaller], at[at >= 0], (rates * factor[pools])[at >= 0])
    return Fit(factors, deviations.get(2, max(deviations.values(), default=1.0)))
