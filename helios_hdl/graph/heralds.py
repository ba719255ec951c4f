"""Which edges a herald should erase.

An erased edge is free to the decoder. That is right when the herald's qubit was lost, and does harm when
the herald is mostly a false alarm. The errors of such a herald count as silent ones.
"""

from collections import defaultdict
from collections.abc import Mapping
from itertools import product
from math import fsum, prod, sqrt

from .faults import Ends, Fault, MergedFaults, odd_probability

#: Below this chance of a flip, erasing made more errors than ignoring in some of the codes that we tried.
_LEAST_STRENGTH = 0.2
#: Union-Find guesses inside a cluster of erased edges, so one costs a little more than the bound says.
_ERASURE_PENALTY = 1.1


def _risk(erased: float, silent: float) -> float:
    """An edge's factor in the chance that a wrong path wins: Bhattacharyya's bound, with erasures."""
    silent = min(silent, 0.5)
    return _ERASURE_PENALTY * erased + (1 - erased) * 2 * sqrt(silent * (1 - silent))


def firings(announced: list[Fault]) -> dict[int, list[float]]:
    """The probabilities of each herald's faults."""
    chances = defaultdict(list)
    for fault in announced:
        for herald in fault.heralds:
            chances[herald].append(fault.probability)
    return chances


def erased_edges(announced: list[Fault], silent: Mapping[Ends, MergedFaults]) -> dict[int, set[Ends]]:
    """The edges that each herald erases.

    `announced` are the faults that have heralds, and `silent` the edges of all the others. Each edge takes
    its heralds from the strongest down, for as long as that lowers its risk.
    """
    fires = {herald: min(1.0, fsum(chances)) for herald, chances in firings(announced).items()}
    flips: dict[Ends, dict[int, float]] = defaultdict(lambda: defaultdict(float))
    for fault in sorted(announced):
        for herald, ends in product(fault.heralds, fault.edges):
            flips[ends][herald] += fault.probability

    erased = defaultdict(set)
    for ends, both in flips.items():
        strength = {herald: round(chance / fires[herald], 6) for herald, chance in both.items()}
        order = sorted(strength, key=lambda herald: (-strength[herald], herald))
        base = silent[ends].probability if ends in silent else 0.0
        # A herald that leaves an edge a coin toss is a true erasure, and is always taken.
        least, most = (sum(strength[h] >= bound for h in order) for bound in (0.5, _LEAST_STRENGTH))
        risks = {
            count: _risk(
                1 - prod(1 - fires[herald] for herald in order[:count]),
                odd_probability([base, *(both[herald] for herald in order[count:])]),
            )
            for count in range(least, most + 1)
        }
        for herald in order[: min(risks, key=risks.__getitem__)]:
            erased[herald].add(ends)
    return erased
