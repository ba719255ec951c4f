"""Pairs of detectors: those that an error joins, and those that fire together although none does."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..base.bits import Bits, Numbers
from ..base.errors import warn
from .mechanisms import Mechanisms
from .parities import Parities, SetTable
from .rates import Floats, is_excess
from .sites import Sites

#: How many of the nearest checks each one is compared with, by the rounds between them. Crosstalk may reach
#: far across a chip, and leakage stays in one place for long.
_NEAREST = (128, 128, 9, 9, 9)
#: A large experiment compares fewer neighbours, so as to have about so many pairs for each gap in rounds.
_MOST_PAIRS = 2_000_000
_DISTANCES_AT_ONCE = 2**20
#: The whole chip is said to be correlated if the median pair fires together this much more than by chance.
_WIDESPREAD = 1.05


class Joined(NamedTuple):
    """The pairs that some error flips together, and for each the total rate of such errors."""

    table: SetTable
    rates: Floats


def joined_pairs(mechanisms: Mechanisms, sites: Sites) -> Joined:
    """Heralds are left out, here and in `unjoined_pairs`. Their errors exclude each other."""
    rows, rates = [np.zeros((0, 2), np.int64)], [np.zeros(0)]
    for size, own in mechanisms.symptoms.items():
        columns = np.transpose(np.triu_indices(size, 1))
        rows.append(own.table.sets[:, columns].reshape(-1, 2))
        rates.append(own.rates.repeat(len(columns)))
    pairs = np.concatenate(rows)
    of_checks = ~sites.is_herald[sites.of[pairs]].any(axis=1)
    table = SetTable(pairs[of_checks])
    total = np.bincount(table.find(pairs[of_checks]), np.concatenate(rates)[of_checks])
    return Joined(table, total.astype(np.float64))


def _nearest(positions: Floats, count: int) -> Iterator[Numbers]:
    """For some of the positions at a time, the numbers of the nearest ones, in order."""
    points = positions @ [1, 1j]
    for some in np.array_split(points, min(len(points), 1 + len(points) ** 2 // _DISTANCES_AT_ONCE)):
        yield np.argsort(abs(some[:, None] - points), axis=1, kind="stable")[:, :count].copy()


def unjoined_pairs(joined: Joined, sites: Sites) -> Numbers:
    """The pairs that are near enough to be worth a test, and that the circuit makes independent."""
    checks = np.flatnonzero(~sites.is_herald)
    detectors = np.flatnonzero(~sites.is_herald[sites.of])
    most = min(max(_NEAREST), max(min(_NEAREST), _MOST_PAIRS // len(detectors)))
    near = checks[np.concatenate(list(_nearest(sites.positions()[checks], most)))]
    near = near[np.searchsorted(checks, sites.of[detectors])]
    addresses = sites.rounds * len(sites.first) + sites.of
    known = SetTable(addresses[:, None])
    detector_at = np.argsort(known.find(addresses[:, None]))
    found = []
    for gap, count in enumerate(_NEAREST):
        wanted = (sites.rounds[detectors, None] + gap) * len(sites.first) + near[:, :count]
        at = known.find(wanted.reshape(-1, 1))
        pairs = np.column_stack([detectors.repeat(wanted.shape[1]), detector_at[at]])[at >= 0]
        found.append(pairs[(pairs[:, 0] != pairs[:, 1]) & (joined.table.find(pairs) < 0)])
    return SetTable(np.concatenate(found)).sets


class Coincidences(NamedTuple):
    """For some `pairs` of detectors, the share of the `shots` in which each `fired`, and `both` did."""

    shots: int
    pairs: Numbers
    fired: Floats
    both: Floats
    #: The pool of each pair. For each pool, its `names` are two sites and the rounds from one to the other.
    pools: Numbers
    names: Numbers

    @property
    def chance(self) -> Floats:
        """The share in which both would fire, if they were independent."""
        return self.fired.prod(axis=1)

    @property
    def covariance(self) -> Floats:
        return self.both - self.chance

    def trials(self) -> Numbers:
        return self.shots * np.bincount(self.pools)

    def totals(self) -> tuple[Floats, Floats]:
        """For each pool, how many times both fired, and how many times chance would make them."""
        seen, chance = (np.bincount(self.pools, each).astype(np.float64) for each in (self.both, self.chance))
        return self.shots * seen, self.shots * chance


def coincidences(pairs: Numbers, parities: Parities, sites: Sites, broken: Bits) -> Coincidences:
    """Of those pairs that have no `broken` site."""
    pairs = pairs[~broken[sites.of[pairs]].any(axis=1)]
    fired = parities.odd(np.arange(len(sites.of))[:, None])[pairs]
    both = np.maximum(fired.sum(axis=1) - parities.odd(pairs), 0) / 2
    count = len(sites.first)
    early, late = np.sort(sites.rounds[pairs] * count + sites.of[pairs], axis=1).T
    shape = count, count, sites.rounds.max() + 1
    keys = np.ravel_multi_index((early % count, late % count, late // count - early // count), shape)
    distinct, pools = np.unique(keys, return_inverse=True)
    names = np.transpose(np.unravel_index(distinct, shape))
    return Coincidences(parities.shots, pairs, fired, both, pools, names)


class Correlated(NamedTuple):
    """Two sites that fire `together` in some share of the shots, where chance gives the share `expected`."""

    first: int
    second: int
    rounds_apart: int
    together: float
    expected: float


def correlated_pairs(unjoined: Coincidences) -> list[Correlated]:
    """The strongest first. Two sites are named once, with the gap in rounds that shows the most."""
    if not len(unjoined.pairs):
        return []
    seen, chance = unjoined.totals()
    usual = max(1.0, float(np.median((seen + 1) / (chance + 1))))
    if usual > _WIDESPREAD and is_excess(seen.sum(keepdims=True), _WIDESPREAD * chance.sum(keepdims=True)):
        warn(
            f"All over the chip, detectors that no error joins fire together {usual:.2f} times as often as "
            "by chance. Noise that drifts between shots, or comes in bursts, does that. Only the pairs that "
            "stand out from it are named."
        )
    trials = unjoined.trials()
    strength = (seen - chance) / trials
    found: dict[frozenset[int], Correlated] = {}
    for pool in sorted(np.flatnonzero(is_excess(seen, usual * chance)), key=lambda pool: -strength[pool]):
        a, b, gap = unjoined.names[pool].tolist()
        shares = float(seen[pool] / trials[pool]), float(chance[pool] / trials[pool])
        found.setdefault(frozenset((a, b)), Correlated(a, b, gap, *shares))
    return list(found.values())
