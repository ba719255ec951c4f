"""Splitting hyperedges, which are errors on three detectors or more, into the graph's own edges."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import cache
from itertools import product
from math import log
from typing import NamedTuple

from ..base.errors import HeliosError
from .components import parts
from .faults import BOUNDARY, Ends, Fault, FaultSum, MergedFaults, Part, cancelled

#: The search grows exponentially with the detectors of one error. Two-qubit noise flips 8 at most.
MAX_DETECTORS = 12


class HyperedgesRemain(HeliosError):
    """Some faults could not be split. `summary` says how many, without the advice."""

    def __init__(self, remaining: list[Fault]) -> None:
        self.remaining = remaining
        detectors, _ = max(remaining, key=lambda fault: fault.probability).hyperedges[0]
        self.summary = (
            f"{len(remaining):,} of the errors, of total probability "
            f"{sum(fault.probability for fault in remaining):.3g}, cannot be split into edges"
        )
        named = " ".join(f"D{detector}" for detector in detectors[:MAX_DETECTORS])
        super().__init__(
            f"{self.summary}: the likeliest flips {len(detectors)} detectors at once ({named}), and an edge "
            "joins two. --drop-hyperedges leaves them out, which can add that probability to the logical "
            "error rate of a shot. If that is too much, use another kind of decoder."
        )

    def __reduce__(self) -> tuple[type, tuple[list[Fault]]]:
        return type(self), (self.remaining,)


class _Way(NamedTuple):
    """Some edges, and minus the logarithm of the chance that all are flipped."""

    cost: float
    parts: tuple[Part, ...]


#: The cheapest way for each effect on the observables.
_Ways = dict[int, _Way]


def _combine(first: _Ways, second: _Ways, into: _Ways) -> None:
    """Add to `into` each way that is one of `first` and one of `second`, where it is the cheapest so far."""
    for (mask, a), (other, b) in product(first.items(), second.items()):
        way = _Way(a.cost + b.cost, a.parts + b.parts)
        into[mask ^ other] = min(way, into.get(mask ^ other, way))


def split(faults: Iterable[Fault], edges: Mapping[Ends, MergedFaults]) -> tuple[list[Fault], list[Fault]]:
    """Split each fault's hyperedges into `edges`. Returns the split faults, and those that remain.

    A split fault counts for no more than the rarest of its edges. A decoder takes edges one by one, so more
    would make that edge a short cut which nothing real takes alone.
    """
    neighbours: dict[int, dict[int, _Ways]] = defaultdict(dict)
    for (u, v), edge in edges.items():
        way = _Way(-log(max(edge.probability, 1e-300)), ((u, v, edge.observables),))
        neighbours[u][v] = neighbours[v][u] = {edge.observables: way}
    neighbours.pop(BOUNDARY, None)

    @cache
    def between(u: int, v: int, detours: bool) -> _Ways:
        found = dict(neighbours[u].get(v, {}))
        for middle in neighbours[u].keys() - {BOUNDARY, v} if detours else ():
            _combine(neighbours[u][middle], neighbours[middle].get(v, {}), found)
        return found

    @cache
    def ways(detectors: tuple[int, ...], detours: bool) -> _Ways:
        if not detectors:
            return {0: _Way(0.0, ())}
        first, *others = detectors
        found: _Ways = {}
        for partner in (BOUNDARY, *others):
            if joins := between(first, partner, detours):
                _combine(joins, ways(tuple(d for d in others if d != partner), detours), found)
        return found

    def likeliest(detectors: tuple[int, ...], observables: int) -> _Way | None:
        if len(detectors) > MAX_DETECTORS:
            return None
        if way := ways(detectors, False).get(observables):
            return way
        # Enough detours reach any observable, so they count only where a decoder would take them.
        found = ways(detectors, True)
        return (
            found[observables] if observables in found and found[observables] == min(found.values()) else None
        )

    done, remaining = [], []
    for fault in faults:
        chosen = [likeliest(*hyperedge) for hyperedge in fault.hyperedges]
        if all(chosen):
            found = [part for way in chosen if way for part in way.parts]
            rarest = (
                1.0 if fault.heralds else min((edges[u, v].probability for u, v, _ in found), default=1.0)
            )
            done.append(
                Fault(min(fault.probability, rarest), cancelled([*fault.parts, *found]), fault.heralds)
            )
        else:
            remaining.append(fault)
    return done, remaining


def part_bases(faults: list[Fault], detectors: int) -> list[Fault]:
    """Keep the X and Z graphs apart, in a model whose errors nobody has split.

    There, a Y error at a corner looks like an edge between the two graphs. It is the sum of two boundary
    edges, as some true edges are too. But only a false edge joins two parts that each have detectors away
    from the boundary, and each such edge is replaced by its two boundary edges.
    """
    edges = FaultSum(faults).merged()
    sides = {u: edge.observables for (u, v), edge in edges.items() if v == BOUNDARY}
    sums = {
        (u, v)
        for (u, v), edge in edges.items()
        if v != BOUNDARY and u in sides and v in sides and sides[u] ^ sides[v] == edge.observables
    }
    part = parts(detectors, edges.keys() - sums)
    deep = {part[end] for ends in edges for end in ends if end != BOUNDARY and end not in sides}
    bridges = {(u, v) for u, v in sums if part[u] != part[v] and {part[u], part[v]} <= deep}

    def parted(fault: Fault) -> Fault:
        for u, v, observables in fault.parts:
            if (u, v) in bridges and observables == sides[u] ^ sides[v]:
                return fault._replace(parts=((u, BOUNDARY, sides[u]), (v, BOUNDARY, sides[v])))
        return fault

    return list(map(parted, faults))
