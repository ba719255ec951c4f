"""Sites: which detector of each round a PE of that layer serves."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from .graph import Graph
from .time_axis import Coordinates

#: A detector's place, and how many before it in its round stand there too.
_Spot = tuple[Coordinates, int]


class Sites(NamedTuple):
    """The place of each site, and for each round the site of each detector."""

    places: list[Coordinates]
    rounds: list[dict[int, int]]


def spots_of(graph: Graph, detectors: Iterable[int]) -> dict[int, _Spot]:
    seen: Counter[Coordinates] = Counter()
    spots = {}
    for detector in detectors:
        place = graph.place(detector)
        spots[detector] = place, seen[place]
        seen[place] += 1
    return spots


def follow_edges(graph: Graph, detectors: Iterable[int], beside: dict[int, int]) -> dict[int, int]:
    """Give each detector the site of its likeliest neighbour in the round `beside`, where that is free."""
    offers = sorted(
        (-edge.probability, detector, beside[other])
        for detector in detectors
        for edge in map(graph.edges.__getitem__, graph.incident[detector])
        if (other := edge.u + edge.v - detector) in beside
    )
    found: dict[int, int] = {}
    taken = set()
    for _, detector, site in offers:
        if detector not in found and site not in taken:
            found[detector] = site
            taken.add(site)
    return found


def assign_sites(graph: Graph) -> Sites:
    """For three rounds or more, of which only the first and the last may differ in size.

    The sites are the commonest round's places. A round that stands elsewhere takes them by its edges, and a
    first or last round that is larger than the others adds sites of its own.
    """
    spots = [spots_of(graph, detectors) for detectors in graph.rounds]
    last = len(spots) - 1
    layouts = [frozenset(found.values()) for found in spots]
    commonest = Counter(layouts[1:last]).most_common(1)[0][0]
    anchor = layouts.index(commonest, 1)
    site_at = {spot: site for site, spot in enumerate(spots[anchor].values())}
    places = [place for place, _ in site_at]

    rounds: list[dict[int, int]] = [{} for _ in spots]
    for k in (*range(anchor, last), *reversed(range(anchor)), last):
        if layouts[k] <= commonest:
            rounds[k] = {detector: site_at[spot] for detector, spot in spots[k].items()}
            continue
        rounds[k] = follow_edges(graph, spots[k], rounds[k - 1 if k > anchor else k + 1])
        free = sorted(set(range(len(places))) - set(rounds[k].values()), reverse=True)
        for detector, (place, _) in spots[k].items():
            if detector not in rounds[k]:
                if not free:
                    free.append(len(places))
                    places.append(place)
                rounds[k][detector] = free.pop()
    return Sites(places, rounds)
