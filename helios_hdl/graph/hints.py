"""Hints: what a flipped edge says about the edges that share a fault with it.

A Y error, for example, flips one edge among the X detectors and one among the Z detectors. If the first (the
*source*) shows, the second (the *target*) is likelier, so a hint lowers its weight.

A hint of strength s adds s P(target | source) to its target's probability when its source shows. Otherwise
the target is that much rarer than its own probability says. At full strength, two wrong corrections confirm
each other, and the code loses distance (arXiv 2610.26785).
"""

from collections import defaultdict
from collections.abc import Container, Iterable, Iterator, Mapping
from itertools import permutations
from math import fsum, sqrt
from statistics import fmean
from typing import NamedTuple

from .faults import BOUNDARY
from .graph import Edge, Graph
from .weights import MIN_WEIGHT, Chance, choose_scale, round_weights

#: Many flipped sources do not show, so an edge keeps at least half of what it shares with them.
_MOST_SHARE = 0.5
#: Where a correction's hints follow, the early ones did best at this part of the strength.
_EARLY_PART = 2 / 3


class Hint(NamedTuple):
    """When `source` shows, `target` gets this weight at most."""

    target: int
    weight: int
    source: int


class Hints(NamedTuple):
    """The hints of one graph."""

    #: With the weights that hold where no hint does.
    graph: Graph
    #: The part of each edge's probability that is left out of those weights.
    shares: tuple[float, ...] = ()
    #: A source shows in the syndrome: both its ends are defects, or it joins the boundary to a defect that
    #: has no defect beside it.
    early: tuple[Hint, ...] = ()
    #: A source shows in the correction of the pass before.
    late: tuple[Hint, ...] = ()


def is_herald(graph: Graph, index: int) -> bool:
    """Whether an edge is a herald's: a boundary edge whose detector has no other, and so shows its flip."""
    edge = graph.edges[index]
    return edge.v == BOUNDARY and len(graph.incident[edge.u]) == 1


def _rates(graph: Graph) -> list[float]:
    """About how often each detector fires."""
    return [fsum(graph.edges[index].probability for index in edges) for edges in graph.incident]


def default_strength(graph: Graph, among: Container[int] | None = None) -> float:
    """The hint strength for a graph's noise. It is a fit to the best strengths that we found.

    Lost distance matters most where the noise is low, so the strength is lower there. `among` are the
    detectors that count, if not all.
    """
    heralds = {edge.u for index, edge in enumerate(graph.edges) if is_herald(graph, index)}
    counted = range(graph.num_detectors) if among is None else among
    rates = [rate for v, rate in enumerate(_rates(graph)) if v in counted and v not in heralds]
    # The rate of the detector that a typical defect is on.
    noise = fsum(rate * rate for rate in rates) / (fsum(rates) or 1)
    return round(min(0.7, 2.5 * sqrt(noise)), 2)


def _trust(graph: Graph, rates: list[float], index: int) -> float:
    """The chance that an edge which shows in the syndrome is flipped, and not mimicked by two others."""

    def beside(vertex: int) -> dict[int, float]:
        edges = [graph.edges[other] for other in graph.incident[vertex]]
        return {edge.beyond(vertex): edge.probability for edge in edges if edge.v != BOUNDARY}

    u, v, _, _, p, _ = graph.edges[index]
    if v == BOUNDARY:
        mimics = fsum(q * rates[middle] for middle, q in beside(u).items())
    else:
        far = beside(v)
        mimics = (rates[u] - p) * (rates[v] - p) + fsum(q * far.get(w, 0) for w, q in beside(u).items())
    return p / (p + mimics) if p else 0.0


def _joint(graph: Graph, heralds: set[int]) -> Iterator[tuple[int, int, float]]:
    """A source, a target, and the chance that one fault flips both, less what a herald of both explains."""
    announced: dict[int, dict[int, float]] = defaultdict(dict)
    for pair, both in graph.joint.items():
        for source, target in permutations(pair):
            if source in heralds:
                announced[target][source] = both / sqrt(max(both, graph.edges[source].probability))
    for (first, second), both in graph.joint.items():
        rest = both - fsum(
            part * announced[second].get(herald, 0) for herald, part in announced[first].items()
        )
        for source, target in permutations((first, second)):
            assumed = graph.edges[source].assumed or graph.edges[target].assumed
            if rest > 0 and target not in heralds and not assumed:
                yield source, target, rest


def _scale(graph: Graph, unhinted: dict[int, Chance]) -> float:
    """The scale with hints. A typical edge needs room below it, but weight costs cycles."""
    importance = [sqrt(graph.edges[index].probability) for index in unhinted]
    before = fmean([graph.edges[index].weight for index in unhinted], importance)
    least = max(MIN_WEIGHT, graph.max_weight // 2)
    most = min(max(least, before + 1), graph.max_weight)
    return choose_scale(unhinted.values(), graph.max_weight, reach=(least, most))


def hints_of(
    graph: Graph,
    *,
    strength: float,
    min_hint: float,
    passes: int = 2,
    any_base: bool = False,
    among: Iterable[int] | None = None,
    relief: Mapping[int, float] | None = None,
) -> Hints:
    """Every hint that lowers a weight and whose conditional probability is `min_hint` or more.

    With `any_base`, a target's weight may be raised later, up to the maximum. `among` are the edges that
    choose the scale, if not all. `relief` is what a sure measurement takes from some edges' probabilities.
    Their hints start from the rest, since a doubtful measurement makes them light by itself.
    """
    edges = graph.edges
    heralds = {index for index in range(len(edges)) if is_herald(graph, index)}
    chances: dict[tuple[int, int], float] = {}
    shared: dict[tuple[int, bool], list[float]] = defaultdict(list)
    for source, target, both in _joint(graph, heralds):
        chance = both / max(both, edges[source].probability)
        if chance >= min_hint and (strength or source in heralds):
            chances[source, target] = chance
            shared[target, source in heralds].append(both / max(both, edges[target].probability))
    if not chances:
        return Hints(graph)

    def share(index: int) -> float:
        certain, likely = (min(1.0, fsum(shared.get((index, herald), ()))) for herald in (True, False))
        return round(certain + min(strength, _MOST_SHARE) * min(likely, 1 - certain), 6)

    shares = tuple(map(share, range(len(edges))))
    unhinted = list(map(Edge.chance, edges, shares))
    counted = range(len(edges)) if among is None else among
    scale = _scale(graph, {index: unhinted[index] for index in counted if index not in heralds})
    base = graph.reweighed(scale, shares)
    surest = [(max(0.0, p - (relief or {}).get(k, 0)), ends) for k, (p, ends) in enumerate(unhinted)]
    heaviest = round_weights(surest, scale, graph.max_weight)

    def hints(strengths: dict[int, float]) -> tuple[Hint, ...]:
        pairs = [pair for pair in chances if pair[0] in strengths]
        hinted = [
            (strengths[source] * chances[source, target] + surest[target][0], surest[target][1])
            for source, target in pairs
        ]
        found = (
            Hint(target, weight, source)
            for (source, target), weight in zip(
                pairs, round_weights(hinted, scale, graph.max_weight), strict=True
            )
            if weight < (graph.max_weight if any_base else heaviest[target])
        )
        return tuple(sorted(found))

    rates = _rates(graph)
    sources = {source for source, _ in chances} - heralds
    weaker = strength * (_EARLY_PART if passes > 1 else 1)
    early = hints({s: weaker * _trust(graph, rates, s) for s in sources} | dict.fromkeys(heralds, 1.0))
    late = hints(dict.fromkeys(sources, strength)) if passes > 1 else ()
    return Hints(base, shares, early, late) if early or late else Hints(graph)
