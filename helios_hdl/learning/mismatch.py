"""Telling shots that are not of the circuit at all from those of a machine that has faults.

A fault adds noise in a few places, and leaves the circuit's own errors where they are. A wrong circuit or a
wrong order of bits moves them: the detectors that an error joins are independent, and others fire together.
"""

from collections.abc import Callable

import numpy as np

from ..base.bits import Bits, Numbers
from .checks import Checks
from .pairs import Coincidences
from .rates import LEAST_RATE, Floats, is_excess
from .sites import Sites

#: One dead qubit breaks up to so many checks. More are too many if they are also this share of all.
_CHECKS_OF_A_QUBIT, _MOST_BROKEN = 4, 1 / 3
#: No code corrects errors when this share of its detectors fire, or the second share in any one round.
_HOPELESS, _HOPELESS_ROUND = 0.28, 0.4
#: With so many events expected, none at all is no accident.
_UNLIKELY_SILENCE = 20
#: A correlation is judged only if it should stand out by so many standard deviations.
_CLEAR = 6
#: The joined pairs must show this share of their correlation, or the second share where it has moved.
_LEAST_SHOWN, _LEAST_IF_MOVED = 0.25, 0.65
#: The pairs across a point in the shot must show this much of the share that they show at a typical point.
_LEAST_ACROSS = 0.1
#: A detector has a stray partner if one that no error joins has this share of its strongest correlation.
_STRAY = 0.4
#: No more than this share of all detectors may be broken or have a stray partner, or the second of a round's.
_MOST_ASTRAY, _MOST_OF_A_ROUND = 0.75, 0.45


def mismatch_of_firing(
    fired: Floats, expected: Floats, shots: int, checks: Checks, sites: Sites
) -> str | None:
    """Why the shots cannot be of the circuit, or None, from how often each detector fired and should."""
    if not fired.any() and shots * expected.sum() > _UNLIKELY_SILENCE:
        return "no detector ever fires"
    broken, count = int(checks.broken[~sites.is_herald].sum()), int((~sites.is_herald).sum())
    if broken == count or broken > max(_CHECKS_OF_A_QUBIT, _MOST_BROKEN * count):
        return f"{broken:,} of its {count:,} checks fire at random, or never change"
    working = ~checks.broken[sites.of]
    if fired[working].mean() > max(_HOPELESS, 2 * expected[working].mean()):
        return f"{fired.mean():.0%} of the detectors fire, where it expects {expected.mean():.1%}"
    # A wrong initial state shows only in the first round.
    total, stated, size = (np.bincount(sites.rounds, each * working) for each in (fired, expected, 1.0))
    if len(wrong := np.flatnonzero((size > 1) & (total > np.maximum(_HOPELESS_ROUND * size, 2 * stated)))):
        return f"in round {wrong[0]:,}, {total[wrong[0]] / size[wrong[0]]:.0%} of the detectors fire"
    return None


def _has_stray_partner(unjoined: Coincidences, strongest: Floats) -> Bits:
    """For each detector, given the `strongest` covariance that the circuit gives it."""
    seen, chance = unjoined.totals()
    in_all_rounds = is_excess(seen, chance) * (seen - chance) / unjoined.trials()
    in_one = is_excess(unjoined.shots * unjoined.both, unjoined.shots * unjoined.chance) * unjoined.covariance
    is_stray = np.maximum(in_all_rounds[unjoined.pools], in_one)[:, None] > _STRAY * strongest[unjoined.pairs]
    return np.bincount(unjoined.pairs[is_stray], minlength=len(strongest)) > 0


def mismatch_of_pairs(
    joined: Coincidences, unjoined: Coincidences, rates: Floats, checks: Checks, sites: Sites
) -> str | None:
    """The same, from which detectors fire together. `rates` are the circuit's for the `joined` pairs."""
    # An error is no likelier than the quieter of its detectors allows.
    scale = np.minimum(checks.ratios[sites.of[joined.pairs]].min(axis=1), checks.noise_ratio)
    contrast = (1 - 2 * joined.fired).prod(axis=1)
    wanted = abs(contrast) * np.expm1(2 * np.minimum(rates * scale, 1)) / 4
    seen = joined.covariance * np.sign(contrast)

    def share(total: Callable[[Floats], Floats]) -> Floats:
        """The share of its correlation that each `total` shows, or 1 where too few shots tell."""
        found, should, chance = map(total, (seen, wanted, joined.chance))
        # A total over no pairs can be a rounding error of either sign, and two of those must not cancel.
        is_clear = should > _CLEAR * np.sqrt((abs(chance) + abs(should)) / joined.shots)
        return np.where(is_clear, found / np.maximum(should, LEAST_RATE), 1)

    def shown(groups: Numbers, count: int) -> Floats:
        return share(lambda values: np.bincount(groups, values, count).astype(float))

    def across(values: Floats) -> Floats:
        """For each detector: the total of the pairs that have one end after it, and one not."""
        begun, ended = (np.bincount(ends, values, len(sites.of)) for ends in np.sort(joined.pairs).T)
        return np.cumsum(begun - ended)

    if shown(np.zeros(len(seen), np.int64), 1)[0] < _LEAST_SHOWN:
        return "the detectors that its errors join do not fire together"
    strongest = np.zeros(len(sites.of))
    np.maximum.at(strongest, joined.pairs, wanted[:, None])
    is_astray = _has_stray_partner(unjoined, np.where(strongest > 0, strongest, np.inf))
    is_check = ~sites.is_herald[sites.of]
    is_amiss = is_astray | checks.broken[sites.of]
    if is_amiss[is_check].mean() > _MOST_ASTRAY and len(set(sites.of[is_amiss])) > _CHECKS_OF_A_QUBIT:
        return "most detectors fire together with others that none of its errors joins to them"

    # A memory in the other basis differs only in its first round and its last.
    count = int(sites.rounds.max()) + 1
    least = np.minimum(*(shown(rounds, count) for rounds in sites.rounds[joined.pairs].T))
    has_moved = np.bincount(sites.rounds, is_astray) > _MOST_OF_A_ROUND * np.bincount(sites.rounds, is_check)
    if len(wrong := np.flatnonzero(has_moved & (least < _LEAST_IF_MOVED))):
        return f"in round {wrong[0]:,}, other detectors fire together than those that its errors join"

    shares = share(across)
    if shares.min() < _LEAST_ACROSS * min(np.median(shares), 1):
        return (
            f"no detector up to D{shares.argmin()} fires together with a later one, as if these were shorter "
            "shots, end to end"
        )
    return None
