"""How often each check fires, beside what the circuit says: which are hot, dead or stuck."""

from typing import NamedTuple

import numpy as np

from ..base.bits import Bits
from .rates import Floats, chance_of, is_excess, noise_ceiling, rate_of
from .sites import Sites

#: A check is hot if its rate is surely this many times the circuit's, on top of the whole machine's ratio.
_HOT = 1.2
#: A dead check fires about as a coin does, in most of its rounds.
_COIN = 0.05
#: A stuck check changes in less than this share of the shots in which it should.
_STUCK = 0.02
#: A ratio starts from so many events that agree with the circuit, so that it is never 0.
_ASSUMED_EVENTS = 2


class Checks(NamedTuple):
    """For each site: how often it `fired`, how often that is `expected`, and the ratio of the two rates."""

    fired: Floats
    expected: Floats
    ratios: Floats
    #: The median ratio of the checks that work.
    noise_ratio: float
    hot: Bits
    dead: Bits
    stuck: Bits

    @property
    def broken(self) -> Bits:
        return self.dead | self.stuck


def checks_of(fired: Floats, expected: Floats, shots: int, sites: Sites) -> Checks:
    """Judge each site, from the share of the shots in which each detector fired, and in which it should."""

    def events(chances: Floats) -> Floats:
        return shots * sites.total(chances)

    def in_most_rounds(is_so: Bits) -> Bits:
        # The first and the last round read other qubits, and so may differ.
        return sites.mean(is_so.astype(np.float64)) > 0.5

    def median(values: Floats, among: Bits) -> float:
        # The lower of two middle values: one hot qubit touches half of the checks of a small code.
        among = among & ~sites.is_herald
        return float(np.quantile(values[among], 0.5, method="lower")) if among.any() else 1.0

    rates = rate_of(expected)
    seen, stated = (events(np.minimum(each, noise_ceiling(shots))) / 2 for each in (rate_of(fired), rates))
    ratios = (seen + _ASSUMED_EVENTS) / (stated + _ASSUMED_EVENTS)

    # From here on, a detector "fires" when it differs from the value that the circuit makes the likelier.
    changed = np.where(expected > 0.5, 1 - fired, fired)
    is_coin = in_most_rounds(abs(fired - 0.5) < _COIN + 2 / np.sqrt(shots))
    is_constant = in_most_rounds(np.minimum(fired, 1 - fired) <= _STUCK * chance_of(rates))
    is_inverted = in_most_rounds(changed > 1 - _COIN) | (is_constant & in_most_rounds(changed > 0.5))
    noise_ratio = median(ratios, ~(is_coin | is_inverted))

    is_high = is_excess(events(changed), events(chance_of(rates * _HOT * max(noise_ratio, 1))))
    # The events that are missing, against the few that a stuck check may still show.
    missing = events(chance_of(rates * min(noise_ratio, 1)) * (changed <= _STUCK * chance_of(rates)))
    is_silent = is_constant & is_excess(missing, _STUCK * missing + _ASSUMED_EVENTS)
    stuck = is_silent | (is_high & is_inverted)
    dead = is_high & is_coin
    hot = is_high & ~dead & ~stuck
    return Checks(sites.mean(fired), sites.mean(expected), ratios, noise_ratio, hot, dead, stuck)
