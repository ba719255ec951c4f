"""Independent faults, and how they add up to the edges of a graph."""

from array import array
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from functools import reduce
from itertools import combinations
from operator import or_
from typing import NamedTuple

import numpy as np

from ..base import limits
from ..base.errors import HeliosError

BOUNDARY = -1
#: A detector with more edges than this is refused without waiting for the rest of the model.
_MOST_COUNTED = 4096
#: Edges are rare if together they have no more than this share of their detector's probability.
_RARE = 1e-3
_SPLIT_IT = (
    "Split it in the detector error model, and give that with --dem: move the later half of its errors to a "
    "new detector, join the two by an error of probability 0.5, and add a zero for the new one to each shot. "
    "docs/inputs.md has an example."
)

Ends = tuple[int, int]
Part = tuple[int, int, int]


class Fault(NamedTuple):
    """One error mechanism. Each part is (u, v, observable mask), with u < v or v the boundary.

    A part that flips no detector has the boundary at both ends. `heralds` are the detectors that
    announce the fault. Each of `hyperedges` is a part on three detectors or more, with its observables.
    """

    probability: float
    parts: tuple[Part, ...]
    heralds: tuple[int, ...] = ()
    hyperedges: tuple[tuple[tuple[int, ...], int], ...] = ()

    @property
    def edges(self) -> set[Ends]:
        return {(u, v) for u, v, _ in self.parts if u != BOUNDARY}


class MergedFaults(NamedTuple):
    """All the faults between two ends, as one edge.

    Faults with the same observables form a group. `assumed` has the mask of each group that is likelier than
    not.
    """

    probability: float
    observables: int
    assumed: tuple[int, ...]
    #: The observables that any of its faults flips by chance.
    at_risk: int = 0


def cancelled(parts: list[Part]) -> tuple[Part, ...]:
    """The parts without those that are named an even number of times, which cancel."""
    if len(set(parts)) == len(parts):
        return tuple(parts)
    return tuple(part for part, count in Counter(parts).items() if count % 2)


def odd_probability(probabilities: Iterable[float]) -> float:
    """The chance that an odd number of independent events happen. Sorted, so order cannot round it."""
    total = 0.0
    for p in sorted(probabilities):
        total = total * (1 - p) + p * (1 - total)
    return total


def _too_many_edges(detector: int, degree: int, remedy: str) -> HeliosError:
    return HeliosError(
        f"Detector D{detector} has {degree:,} edges or more, and the limit is {limits.DEGREE}. {remedy}"
    )


class _Chances:
    """The probabilities of independent events, each of which is filed under a pair of numbers."""

    def __init__(self) -> None:
        self._pairs = array("q")
        self._probabilities = array("d")

    def add(self, first: int, second: int, probability: float) -> None:
        self._pairs.append(first << 32 | second)
        self._probabilities.append(probability)

    def summed(self) -> Iterator[tuple[int, int, float]]:
        """Each pair, in the order of its first event, with the chance of an odd number of its events."""
        pairs, firsts, counts = np.unique(self._pairs, return_index=True, return_counts=True)
        probabilities = np.array(self._probabilities)[np.argsort(self._pairs)]
        stops = counts.cumsum()
        order = np.argsort(firsts)
        for pair, start, stop in zip(
            *(own[order].data for own in (pairs, stops - counts, stops)), strict=True
        ):
            yield pair >> 32, pair % 2**32, odd_probability(probabilities[start:stop].tolist())


class FaultSum:
    """Gathers faults by the edge that they flip, with a result that does not depend on their order.

    A large circuit has millions of faults, so they are kept in flat arrays, where an edge is a number.
    """

    def __init__(self, faults: Iterable[Fault] = ()) -> None:
        self._numbers: dict[Ends, int] = {}
        self._masks: dict[int, int] = {}
        self._alone = _Chances()
        self._together = _Chances()
        self._degrees: Counter[int] = Counter()
        for fault in faults:
            self.add(fault)

    def _count_edge(self, ends: Ends) -> None:
        """Check the limits as each new edge comes, and not once the whole model is in memory."""
        limits.require_within("edges or more", len(self._numbers) + 1, limits.EDGES)
        for detector in set(ends) - {BOUNDARY}:
            self._degrees[detector] += 1
            if self._degrees[detector] > _MOST_COUNTED:
                raise _too_many_edges(detector, self._degrees[detector], _SPLIT_IT)

    def _require_degrees(self, merged: dict[Ends, MergedFaults]) -> None:
        """Refuse a detector with too many edges. Dropping some is good advice only if they are rare."""
        for detector, degree in self._degrees.most_common(1):
            if degree > limits.DEGREE:
                chances = sorted(entry.probability for ends, entry in merged.items() if detector in ends)
                excess = sum(chances[: -limits.DEGREE])
                remedy = _SPLIT_IT
                if excess <= _RARE * min(sum(chances), 1):
                    remedy = (
                        f"Its {degree - limits.DEGREE} least likely edges have a total probability of only "
                        f"{excess:.2g}. Drop their errors from the model, which can add that much to the "
                        "logical error rate of a shot."
                    )
                raise _too_many_edges(detector, degree, remedy)

    def add(self, fault: Fault, erased: Collection[Ends] = ()) -> None:
        """Add a fault. Where its herald has `erased` an edge, it makes that edge but adds no probability."""
        for u, v, observables in fault.parts:
            if (u, v) not in self._numbers:
                self._count_edge((u, v))
                self._numbers[u, v] = len(self._numbers)
            mask = self._masks.setdefault(observables, len(self._masks))
            self._alone.add(self._numbers[u, v], mask, 0.0 if (u, v) in erased else fault.probability)
        if len(fault.parts) > 1 and fault.probability <= 0.5:
            for first, second in combinations(sorted(fault.edges.difference(erased)), 2):
                self._together.add(self._numbers[first], self._numbers[second], fault.probability)

    def together(self) -> Iterator[tuple[Ends, Ends, float]]:
        """Each pair of edges that one fault can flip, and the chance of that."""
        ends = list(self._numbers)
        return ((ends[first], ends[second], both) for first, second, both in self._together.summed())

    def merged(self) -> dict[Ends, MergedFaults]:
        """One entry for each pair of ends, in order, with the observables of its likeliest faults."""
        masks = list(self._masks)
        groups: list[list[tuple[int, float]]] = [[] for _ in self._numbers]
        for number, mask, p in self._alone.summed():
            groups[number].append((masks[mask], p))
        result = {}
        for ends, number in sorted(self._numbers.items()):
            chances = dict(groups[number])
            residual = {observables: min(p, 1 - p) for observables, p in chances.items()}
            result[ends] = MergedFaults(
                probability=odd_probability(residual.values()),
                observables=min(residual, key=lambda mask: (-residual[mask], mask)),
                assumed=tuple(observables for observables, p in chances.items() if p > 0.5),
                at_risk=reduce(or_, (observables for observables, p in residual.items() if p), 0),
            )
        self._require_degrees(result)
        return result
