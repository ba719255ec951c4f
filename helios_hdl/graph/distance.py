"""Logical errors of a repeating experiment: how short they are, and whether they run through time."""

from collections import defaultdict
from collections.abc import Iterable

from .faults import BOUNDARY
from .graph import Graph

_Neighbours = dict[int, list[tuple[int, int]]]


def _neighbours(edges: Iterable[tuple[int, int, int]]) -> _Neighbours:
    found = defaultdict(list)
    for u, v, observables in edges:
        found[u].append((v, observables))
        found[v].append((u, observables))
    return found


def flippable(edges: Iterable[tuple[int, int, int]]) -> int:
    """The observables that some loop flips. An edge is its ends and its mask; the boundary is one vertex."""
    neighbours = _neighbours(edges)
    flips: dict[int, int] = {}
    found = 0
    for root in neighbours:
        reached = [] if root in flips else [root]
        flips.setdefault(root, 0)
        for vertex in reached:
            for other, observables in neighbours[vertex]:
                if other not in flips:
                    flips[other] = flips[vertex] ^ observables
                    reached.append(other)
                found |= flips[other] ^ flips[vertex] ^ observables
    return found


def along_time(graph: Graph, first: Iterable[int], last: Iterable[int]) -> int:
    """The observables whose logical errors all need detectors of both the `first` and the `last` round."""

    def without(detectors: Iterable[int]) -> int:
        gone = set(detectors)
        edges = ((e.u, e.v, e.observables) for e in graph.edges if e.u not in gone and e.v not in gone)
        return flippable(edges)

    return without(()) & ~without(first) & ~without(last)


def distance_across(links: Iterable[tuple[int, int, int]], sites: int) -> int | None:
    """The fewest edges of a logical error in equal rounds, which are laid on top of each other.

    An edge of such a round is its `Link` and its mask.
    """
    edges = {
        (near, far if far == BOUNDARY else far % sites, observables)
        for near, far, observables in links
        if far != near + sites
    }
    neighbours, shortest = _neighbours(edges), None
    for start in {min(u, v) for u, v, observables in edges if observables}:
        # Two ways to one vertex that flip other observables make a loop that flips some.
        found, reached = {start: (0, 0)}, [start]
        for vertex in reached:
            length_here, flips = found[vertex]
            if shortest is not None and 2 * length_here >= shortest:
                break
            for other, observables in neighbours[vertex]:
                if other not in found:
                    found[other] = length_here + 1, flips ^ observables
                    reached.append(other)
                elif found[other][1] != flips ^ observables:
                    length = length_here + 1 + found[other][0]
                    shortest = min(shortest or length, length)
    return shortest
