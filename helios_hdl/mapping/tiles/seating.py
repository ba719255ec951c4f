"""The search for a tiling: which tile each site belongs to, and which PE serves it there.

A *chart* gives each site a position. Every connected part is then cut into rectangles of one width and
height, the *pitch*. A position within a rectangle is a *spot*, and each spot needs a PE. Equal parts have the
same *outline*, and are cut only once.

The PEs that serve one rectangle make a *lane*. If several lanes fit within the limit on the PEs, a tile has
several, each for a different part. For example, a limit of 48 makes four lanes for patches of 12 sites, and
so 25 tiles for 100 such patches.
"""

from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from itertools import count, product
from math import ceil, sqrt
from typing import NamedTuple

from ...base import limits
from ...base.errors import HeliosError
from ...graph.faults import BOUNDARY
from ...graph.layout.layout import Layout, numbered
from .charts import Chart, Point, charts_of, lattice_points
from .cuts import Cut, Orientation, Outline, Pitch, Spot, cut_alike
from .wiring import HERE, Seat, link_of

#: So many of the most promising pitches of each chart are worked out in full.
_PITCHES_TRIED = 12
#: We estimate a round's visits as its tiles, times 1 + this times the share of edges that join two tiles.
_CROSSING_COST = 1.5


class Bearing(NamedTuple):
    """Where a site stands in its tile, and how its part was turned to stand there."""

    lane: int
    spot: Spot
    turn: Orientation


class Seating(NamedTuple):
    """So many tiles, and the seat of each site that is decoded. `points` are empty if they were not used."""

    tiles: int
    seats: dict[int, Seat]
    bearings: dict[int, Bearing]
    points: dict[int, Point]

    def position(self, site: int, beside: int) -> Hashable:
        """Where any site lies, as the tile of a seated site `beside` it sees that. Equal tiles see alike."""
        lane, (x, y, _), turn = self.bearings[beside]
        if site not in self.points:
            return lane
        dx, dy = turn.of(*(a - b for a, b in zip(self.points[site], self.points[beside], strict=True)))
        return lane, round(x + dx, 2), round(y + dy, 2)


def _pitches(outlines: Counter[Outline], most_pes: int) -> list[Pitch]:
    """The pitches that seem to give the fewest tiles, judged by the PEs that the largest outline needs."""
    largest = next(iter(outlines))
    sizes = {
        outline: [int(max(axis)) + 1 for axis in zip(*outline.points, strict=True)] for outline in outlines
    }
    longest = max(map(max, sizes.values()))
    is_flat = all(height == 1 for _, height in sizes.values())
    density = len(largest.points) / (sizes[largest][0] * sizes[largest][1])
    best: dict[Hashable, tuple[float, int, Pitch]] = {}
    for pitch in product(range(1, longest + 1), range(1, 2 if is_flat else longest + 1)):
        if density * min(pitch[0], sizes[largest][0]) * min(pitch[1], sizes[largest][1]) > 2 * most_pes:
            continue
        pes = len(Cut(largest, pitch).spots)
        if pes <= most_pes:
            grids = tuple(
                (ceil(width / pitch[0]), ceil(height / pitch[1])) for width, height in sizes.values()
            )
            pieces = [columns * rows for columns, rows in grids]
            total = sum(own * copies for own, copies in zip(pieces, outlines.values(), strict=True))
            found = max(*pieces, ceil(total / (most_pes // pes))), pes, pitch
            best[grids] = min(found, best.get(grids, found))
    return [pitch for *_, pitch in sorted(best.values())[:_PITCHES_TRIED]]


def _packed(pieces: Sequence[set[int]], lanes: int) -> list[tuple[int, int]]:
    """The lane and the first tile of each part. `pieces` are each part's tiles, counted from its first."""
    taken: list[set[int]] = [set() for _ in range(lanes)]
    lowest_free = [0] * lanes
    found = []
    for own in pieces:
        start, lane = min(
            (next(at for at in count(lowest_free[lane]) if used.isdisjoint(at + each for each in own)), lane)
            for lane, used in enumerate(taken)
        )
        taken[lane] |= {start + each for each in own}
        lowest_free[lane] = next(at for at in count(lowest_free[lane]) if at not in taken[lane])
        found.append((lane, start))
    return found


def _seated(chart: Chart, cuts: Sequence[Cut], most_pes: int, points: dict[int, Point]) -> Seating | None:
    """Tiles are numbered row by row. All parts have rows of one length, so that they share their wiring."""
    most_lanes = min(most_pes // len(set().union(*(cut.spots for cut in set(cuts)))), len(chart))
    if not most_lanes:
        return None
    tall = [cut for cut in set(cuts) if any(row for _, row in cut.squares)]
    columns = 1 + max((column for cut in tall for column, _ in cut.squares), default=0)
    numbers = {cut: [column + row * columns for (column, row), _ in cut.pieces] for cut in set(cuts)}
    numbers = {
        cut: [number - first for number in own] for cut, own in numbers.items() for first in [min(own)]
    }
    pieces = [set(numbers[cut]) for cut in cuts]

    def tiles_with(lanes: int) -> int:
        return 1 + max(
            start + max(own) for (_, start), own in zip(_packed(pieces, lanes), pieces, strict=True)
        )

    tiles = tiles_with(most_lanes)
    fewest = min(most_lanes, ceil(sum(map(len, pieces)) / tiles))
    lanes = next(lanes for lanes in range(fewest, most_lanes + 1) if tiles_with(lanes) <= tiles)
    tile_of = {}
    bearings = {}
    for group, cut, (lane, start) in zip(chart, cuts, _packed(pieces, lanes), strict=True):
        for site, number, (_, spot) in zip(group, numbers[cut], cut.pieces, strict=True):
            tile_of[site] = start + number
            bearings[site] = Bearing(lane, spot, cut.turn)
    pe_at = {at: pe for pe, at in enumerate(sorted({bearing[:2] for bearing in bearings.values()}))}
    seats = {site: Seat(tile_of[site], pe_at[bearings[site][:2]]) for site in sorted(tile_of)}
    return Seating(1 + max(tile_of.values()), seats, bearings, points)


def _candidates(layout: Layout, sites: Sequence[int], most_pes: int) -> Iterator[Seating]:
    points = lattice_points(layout, sites)
    for chart in charts_of(layout, sites, points):
        chart.sort(key=len, reverse=True)
        outlines = [Outline.of(layout, group) for group in chart]
        distinct = Counter(outlines)
        ranks = numbered(outlines)
        is_by_points = all(points.get(site) == at for site, at in chart[0].items())
        for pitch in _pitches(distinct, most_pes):
            cuts = list(cut_alike(list(distinct), pitch).values())
            if found := _seated(chart, [cuts[k] for k in ranks], most_pes, points if is_by_points else {}):
                yield found


def _judged(layout: Layout, seating: Seating) -> tuple[int, float]:
    """The most edges at a PE, and a cost. Time counts for more than area, since the user has set the area."""
    links = [link_of(slot, seating.seats)[1] for slot in layout.slots if slot.near in seating.seats]
    ends = [end for link in set(links) for end in (link.near, link.far) if end != BOUNDARY]
    copies = {(link.far, link.offset) for link in set(links) if link.offset != HERE}
    crossing = sum(link.offset.shift != 0 for link in links) / max(len(links), 1)
    time = seating.tiles * (1 + _CROSSING_COST * crossing)
    return max(Counter(ends).values(), default=0), time * sqrt(1 + len(ends) + len(copies))


def _best_seating(layout: Layout, sites: Sequence[int], most_pes: int) -> tuple[int, Seating]:
    """The cheapest seating within the limit on a PE's edges, or else the nearest miss, with that degree."""
    judged = [(*_judged(layout, seating), seating) for seating in _candidates(layout, sites, most_pes)]
    degree, _, seating = min(judged, key=lambda each: (max(each[0], limits.DEGREE), each[1]))
    return degree, seating


def seat_sites(layout: Layout, sites: Sequence[int], most_pes: int) -> Seating:
    """The best tiling that we find for some `sites` of a layout, with so many PEs at most."""
    degree, seating = _best_seating(layout, sites, most_pes)
    if degree <= limits.DEGREE:
        return seating
    working = most_pes
    while (working := working + 1 + working // 8) < len(sites):
        if _best_seating(layout, sites, working)[0] <= limits.DEGREE:
            break
    remedy = f"--tile {working} works." if working < len(sites) else "Leave out --tile."
    if not lattice_points(layout, sites):
        remedy += " Or give the detectors coordinates in space, so that equal tiles can be found."
    raise HeliosError(
        f"With --tile {most_pes}, the tiles differ so much that one PE would need {degree} edges to serve "
        f"them all, and the limit is {limits.DEGREE}. {remedy}"
    )
