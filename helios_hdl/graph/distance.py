"""Logical errors of a repeating experiment: how short they are, and whether they run through time."""

from collections import defaultdict
from collections.abc import Iterable

from .graph import Graph
from .layout.sites import Slot

_Neighbours = dict[int, list[tuple[int, int]]]


def _neighbours(edges: Iterable[tuple[int, int, int]]) -> _Neighbours:
    found = defaultdict(list)
    for u, v, observables in edges:
        found[u].append((v, observables))
        found[v].append((u, observables))
    return found


def flippable(edges: Iterable[tuple[int, int, int]]) -> int:
    """The mask of the observables that some loop of these edges flips.

    An edge is its two ends and its own mask. The boundary counts as one vertex.
    """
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


def distance_across(slots: Iterable[tuple[Slot, int]]) -> int | None:
    """The fewest edges of a logical error across space, or None if there is no such error.

    `slots` are those of one round, each with the observables that it flips. All rounds are taken to be equal,
    and are laid on top of each other.
    """
    edges = {(slot.near, slot.far, observables) for slot, observables in slots if slot.near != slot.far}
    neighbours = _neighbours(edges)
    shortest = None
    for start in {min(u, v) for u, v, observables in edges if observables}:
        # Two ways to one vertex that flip other observables make a loop that flips some.
        found = {start: (0, 0)}
        reached = [start]
        for vertex in reached:
            depth, flips = found[vertex]
            if shortest is not None and 2 * depth >= shortest:
                break
            for other, observables in neighbours[vertex]:
                if other not in found:
                    found[other] = depth + 1, flips ^ observables
                    reached.append(other)
                elif found[other][1] != flips ^ observables:
                    length = depth + 1 + found[other][0]
                    shortest = min(shortest or length, length)
    return shortest


def distance_of(graph: Graph) -> int | None:
    """The fewest edges of a logical error, or None if the graph has no such error."""
    return distance_across((Slot(edge.u, 0, edge.v), edge.observables) for edge in graph.edges)
