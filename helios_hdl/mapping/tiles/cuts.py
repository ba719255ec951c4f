"""Cutting one connected part on a grid, so that its pieces need few PEs and few wires between them all."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import NamedTuple

from ...graph.faults import BOUNDARY
from ...graph.layout.layout import Layout
from ...graph.layout.sites import Slot
from .charts import Point

#: The width and the height of a tile.
Pitch = tuple[int, int]
#: A position within a tile, and how many sites before this one have the same position.
Spot = tuple[float, float, int]
#: The longest period in space for which two parts are brought into step. A surface code has 2.
_LONGEST_PERIOD = 4


class Orientation(NamedTuple):
    """One of the eight ways to turn or mirror a square."""

    swaps: bool = False
    x_sign: int = 1
    y_sign: int = 1

    def of(self, x: float, y: float) -> Point:
        x, y = (y, x) if self.swaps else (x, y)
        return round(self.x_sign * x, 3), round(self.y_sign * y, 3)


class Outline(NamedTuple):
    """A part without its site numbers and its position, so that equal patches have equal outlines."""

    points: tuple[Point, ...]
    slots: tuple[Slot, ...]

    @classmethod
    def of(cls, layout: Layout, group: dict[int, Point]) -> "Outline":
        rank = {site: index for index, site in enumerate(group)} | {BOUNDARY: BOUNDARY}
        own = sorted({port.slot for site in group for port in layout.ports[site]})
        slots = (Slot(rank[near], dt, rank[far]) for near, dt, far in map(layout.slots.__getitem__, own))
        return cls(_from_corner(list(group.values())), tuple(slots))


def _from_corner(points: list[Point]) -> tuple[Point, ...]:
    left, low = map(min, zip(*points, strict=True))
    return tuple((round(x - left, 3), round(y - low, 3)) for x, y in points)


@dataclass(frozen=True, eq=False)
class Cut:
    """An `outline`, turned, moved away from the grid's corner by a `margin`, and cut at a `pitch`."""

    outline: Outline
    pitch: Pitch
    turn: Orientation = Orientation()  # noqa: RUF009
    margin: tuple[int, int] = (0, 0)

    @cached_property
    def pieces(self) -> list[tuple[tuple[int, int], Spot]]:
        """For each site: the column and the row of its piece, and its spot in that piece."""
        seen = Counter[Point]()
        found = []
        for x, y in _from_corner([self.turn.of(*point) for point in self.outline.points]):
            column, across = divmod(x + self.margin[0], self.pitch[0])
            row, up = divmod(y + self.margin[1], self.pitch[1])
            found.append(((int(column), int(row)), (round(across, 3), round(up, 3), seen[x, y])))
            seen[x, y] += 1
        return found

    @cached_property
    def spots(self) -> set[Spot]:
        """Each of these needs a PE."""
        return {spot for _, spot in self.pieces}

    @cached_property
    def squares(self) -> set[tuple[int, int]]:
        """The column and the row of each piece."""
        return {square for square, _ in self.pieces}

    @cached_property
    def wires(self) -> set[tuple[Spot, int, int, int, Spot]]:
        """Each end of each edge between two sites, as the PE there sees it."""
        found = set()
        for near, dt, far in self.outline.slots:
            if far != BOUNDARY:
                ((column, row), spot), ((far_column, far_row), far_spot) = self.pieces[near], self.pieces[far]
                found.add((spot, dt, far_column - column, far_row - row, far_spot))
                found.add((far_spot, -dt, column - far_column, row - far_row, spot))
        return found


def _variants(outline: Outline, pitch: Pitch) -> Iterator[Cut]:
    is_flat = not any(y for _, y in outline.points)
    turns = product((False, True)[: 2 - is_flat], (1, -1), (1, -1)[: 2 - is_flat])
    across_by, up_by = (range(min(each, _LONGEST_PERIOD)) for each in (pitch[0], 1 if is_flat else pitch[1]))
    for turn, across, up in product(turns, across_by, up_by):
        yield Cut(outline, pitch, Orientation(*turn), (across, up))


def cut_alike(outlines: list[Outline], pitch: Pitch) -> dict[Outline, Cut]:
    """Cut the first outline as it lies. Turn and move each other one to add the fewest PEs, tiles and wires.

    For example, a patch in the X basis is turned by a quarter, and then runs on the PEs of a Z patch.
    """
    first = Cut(outlines[0], pitch)
    cuts = {outlines[0]: first}
    spots = set(first.spots)
    wires = set(first.wires)
    for outline in outlines[1:]:
        sizes = {cut: (len(cut.spots - spots), len(cut.squares)) for cut in _variants(outline, pitch)}
        least = min(sizes.values())
        best = min((cut for cut in sizes if sizes[cut] == least), key=lambda cut: len(cut.wires - wires))
        cuts[outline] = best
        spots |= best.spots
        wires |= best.wires
    return cuts
