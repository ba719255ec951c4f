"""What `learn` returns: the fitted model, and what it found wrong with the machine."""

from typing import NamedTuple

import numpy as np
import stim

from .checks import Checks
from .pairs import Correlated
from .sites import Sites


class Finding(NamedTuple):
    """A check that is "dead", "stuck" or "hot", or two that are "correlated", as its `kind` says.

    `coordinates` has each check's, without time, and `detectors` the first detector of each. `measured` is
    how often the check fires in a round, and `expected` is what the circuit says. For two checks, those are
    how often both fire, the second `rounds_apart` rounds later, and how often chance would make them.
    """

    kind: str
    coordinates: tuple[tuple[float, ...], ...]
    detectors: tuple[int, ...]
    measured: float
    expected: float
    rounds_apart: int = 0


class Learned(NamedTuple):
    """The `model` that was fitted to so many `shots`, and the `findings`, with the worst of each kind first.

    `noise_ratio` is the noise of the median check over the circuit's. About `shots_wanted` shots give the
    probability of a typical edge with a standard deviation of 10%.
    """

    model: stim.DetectorErrorModel
    shots: int
    shots_wanted: int
    noise_ratio: float
    findings: tuple[Finding, ...]


def findings_of(checks: Checks, pairs: list[Correlated], sites: Sites) -> tuple[Finding, ...]:
    def named(*own: int) -> tuple[tuple[tuple[float, ...], ...], tuple[int, ...]]:
        return tuple(sites.places[site] for site in own), tuple(int(sites.first[site]) for site in own)

    worst_first = np.argsort(-checks.ratios, kind="stable")
    singles = (
        Finding(kind, *named(site), float(checks.fired[site]), float(checks.expected[site]))
        for kind, is_so in (("dead", checks.dead), ("stuck", checks.stuck), ("hot", checks.hot))
        for site in worst_first[is_so[worst_first]]
    )
    doubles = (
        Finding(
            "correlated", *named(pair.first, pair.second), pair.together, pair.expected, pair.rounds_apart
        )
        for pair in pairs
    )
    return (*singles, *doubles)
