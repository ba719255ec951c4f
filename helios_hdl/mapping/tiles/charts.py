"""Ways to give each site a position, from which tiles can be cut."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

from ...graph.faults import BOUNDARY
from ...graph.layout.layout import Layout

Point = tuple[float, float]
#: Some groups of sites, each with the position of its sites. No edge joins two groups.
Chart = list[dict[int, Point]]

#: Coordinates that span more than this many of their least gap are taken to lie on no lattice.
_WIDEST = 1024


def lattice_points(layout: Layout, sites: Sequence[int]) -> dict[int, Point]:
    """The position of every site that has coordinates, or nothing if one of the given `sites` has none.

    The two axes are the coordinates that tell most of those `sites` apart, and the unit is their least gap.
    """
    width = min(len(layout.places[site]) for site in sites)
    values = [sorted({round(layout.places[site][axis], 6) for site in sites}) for axis in range(width)]
    axes = sorted(sorted(range(width), key=lambda axis: -len(values[axis]))[:2])
    gaps = [high - low for axis in axes for low, high in pairwise(values[axis])]
    if not gaps:
        return {}
    unit = min(gaps)
    return {
        site: (place[axes[0]] / unit, place[axes[1]] / unit if len(axes) > 1 else 0.0)
        for site, place in enumerate(layout.places)
        if len(place) > axes[-1]
    }


def _spread(layout: Layout, start: int) -> list[int]:
    """The sites of a connected part, in the order in which a search from one of them meets them."""
    order = [start]
    seen = {start, BOUNDARY}
    for site in order:
        fresh = sorted({port.other for port in layout.ports[site]} - seen)
        order += fresh
        seen.update(fresh)
    return order


def _in_a_line(sites: Sequence[int]) -> dict[int, Point]:
    return {site: (rank, 0) for rank, site in enumerate(sites)}


def _is_compact(group: dict[int, Point]) -> bool:
    return all(max(axis) - min(axis) <= _WIDEST for axis in zip(*group.values(), strict=True))


def charts_of(layout: Layout, sites: Sequence[int], points: dict[int, Point]) -> Iterator[Chart]:
    """By the sites' `points`, if they have any, and then by three orders that need no coordinates."""
    groups: dict[int, list[int]] = defaultdict(list)
    for site in sites:
        groups[layout.part[site]].append(site)
    if points and all(map(_is_compact, chart := [{s: points[s] for s in own} for own in groups.values()])):
        yield chart
    yield [_in_a_line(own) for own in groups.values()]
    # The site that a first search meets last lies at an end, so a search from there has a narrow front.
    yield [_in_a_line(_spread(layout, _spread(layout, own[0])[-1])) for own in groups.values()]
    if len(groups) > 1:
        yield [_in_a_line([site for own in groups.values() for site in own])]
