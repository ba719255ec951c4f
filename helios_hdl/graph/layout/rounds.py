"""From slices of time to rounds. No edge may skip a round, so slices are merged until none does."""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from statistics import median_high

from ..faults import BOUNDARY
from ..graph import Graph
from ..hints import is_herald
from ..time_axis import split_point

#: The detectors of each round.
Rounds = Sequence[Sequence[int]]


def herald_detectors(graph: Graph) -> set[int]:
    """The detectors that only announce an error, as `is_herald` defines them."""
    return {edge.u for index, edge in enumerate(graph.edges) if is_herald(graph, index)}


def _slices(graph: Graph) -> Rounds:
    """The detectors of each slice of time. A herald with no time of its own goes with the next other
    detector, and so stays near its edges.
    """
    slices = graph.slices or graph.rounds
    heralds = herald_detectors(graph)
    slice_of = {detector: k for k, detectors in enumerate(slices) for detector in detectors}
    others = sorted(slice_of.keys() - heralds)
    if others:
        timed = slices == graph.rounds and graph.time_axis is not None
        only_heralds = [heralds.issuperset(detectors) for detectors in slices]
        following = slice_of[others[-1]]
        for detector in sorted(slice_of, reverse=True):
            timeless = timed and split_point(graph.coordinates[detector], graph.time_axis)[1] is None
            if detector not in heralds:
                following = slice_of[detector]
            elif timeless or only_heralds[slice_of[detector]]:
                slice_of[detector] = following
    found: list[list[int]] = [[] for _ in slices]
    for detector in sorted(slice_of):
        found[slice_of[detector]].append(detector)
    return [detectors for detectors in found if detectors]


def merged_rounds(graph: Graph, opening: int | None = None) -> Rounds:
    """The graph's rounds, each as short as the edges of the round before allow.

    The first round has `opening` detectors if it can. Otherwise its size is chosen to keep the rounds even.
    """
    slices = _slices(graph)
    slice_of = {detector: k for k, detectors in enumerate(slices) for detector in detectors}
    furthest = list(range(1, len(slices) + 1))
    for edge in graph.edges:
        if edge.v != BOUNDARY:
            near, far = sorted((slice_of[edge.u], slice_of[edge.v]))
            furthest[near] = max(furthest[near], far)
    if all(far == near + 1 for near, far in enumerate(furthest)):
        return slices
    reach = list(accumulate(furthest, max))
    before = [0, *accumulate(map(len, slices))]

    def cuts(first: int) -> list[int]:
        found = [0, first]
        while found[-1] < len(slices):
            found.append(min(reach[found[-1] - 1] + 1, len(slices)))
        return found

    def unevenness(first: int) -> tuple[bool, int, int]:
        sizes = {before[stop] - before[start] for start, stop in pairwise(cuts(first))}
        return before[first] != opening, max(sizes), len(sizes)

    widest = max(far - near for near, far in enumerate(furthest))
    best = min(range(min(widest, len(slices)), 0, -1), key=unevenness)
    return [
        [d for time_slice in slices[start:stop] for d in time_slice] for start, stop in pairwise(cuts(best))
    ]


def slices_in_a_round(graph: Graph, rounds: Rounds) -> int:
    """How many values of the time coordinate one of these `rounds` usually has. It is 1 with no such axis."""
    if graph.time_axis is None or graph.slices != graph.rounds:
        return 1
    slice_of = {detector: k for k, detectors in enumerate(_slices(graph)) for detector in detectors}
    return median_high(len({slice_of[d] for d in detectors if d in slice_of}) for detectors in rounds)
