"""Cutting a chip into tiles of whole cells, and the wiring of the solver for each basis.

A tile is a rectangle of cells, and each place in that rectangle is a *lane*. The X graph and the Z graph
share no edge, so each has a solver of its own, with a PE for each of its checks in each lane.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from ...base.errors import HeliosError
from ...graph.faults import BOUNDARY
from ...graph.layout.sites import Slot
from ...graph.processor.cell import Point, basis_of
from ...graph.processor.grid import Grid
from ..tiles.tile import Tile, TileKind
from ..tiles.wiring import Link, Offset, Seat, Wiring, link_of
from .table import CellTable

BASES = ("X", "Z")


@dataclass(frozen=True)
class Lanes:
    """Tiles that are `height` by `width` cells. Those on the chip's far edges may have empty lanes."""

    grid: Grid
    height: int
    width: int

    @classmethod
    def within(cls, grid: Grid, most_pes: int | None) -> "Lanes":
        """The fewest tiles for a solver of so many PEs, and then the fewest lanes. By default, one lane."""
        each = len(grid.cell.checks) // len(BASES)
        if most_pes is not None and most_pes < each:
            raise HeliosError(
                f"A processor's tile is made of whole cells, and at distance {grid.distance} a cell takes "
                f"{each} PEs in each solver. Give --tile {each} or more, or leave it out."
            )
        shapes = product(range(1, grid.rows + 1), range(1, grid.columns + 1))
        fitting = (cls(grid, *shape) for shape in shapes if shape[0] * shape[1] * each <= (most_pes or each))
        # An edge between two tiles needs copies in RAM, and a square has the fewest such edges.
        return min(fitting, key=lambda lanes: (lanes.tiles, lanes.count, lanes.crossings))

    @property
    def count(self) -> int:
        return self.height * self.width

    @property
    def _columns(self) -> int:
        return -(-self.grid.columns // self.width)

    @property
    def tiles(self) -> int:
        return -(-self.grid.rows // self.height) * self._columns

    @property
    def crossings(self) -> int:
        return self.height * (self._columns > 1) + self.width * (self.tiles > self._columns)

    def place(self, cell: int) -> tuple[int, int]:
        """A cell's tile and its lane."""
        row, column = divmod(cell, self.grid.columns)
        tile = row // self.height * self._columns + column // self.width
        return tile, row % self.height * self.width + column % self.width

    @cached_property
    def cells(self) -> list[list[int | None]]:
        """By lane and tile, the cell that is there."""
        at = {self.place(cell): cell for cell in range(self.grid.count)}
        return [[at.get((tile, lane)) for tile in range(self.tiles)] for lane in range(self.count)]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class BasisWiring(Wiring):
    """The wiring of one basis, and how it ties to the lanes."""

    #: For each site of the plane that is of this basis.
    seats: dict[int, Seat]
    #: The lane and the cell's slot of each link, and the lane and the cell's site of each PE.
    slot_of: tuple[tuple[int, int], ...]
    site_of: tuple[tuple[int, int], ...]


class Plane:
    """One round of the whole chip. Its sites are numbered cell by cell, and so are its slots."""

    def __init__(self, table: CellTable, lanes: Lanes) -> None:
        self._table = table
        self._lanes = lanes
        self._grid = lanes.grid
        self._site_at = {check: site for site, check in enumerate(table.cell.checks)}
        self.sites = self._grid.count * len(self._site_at)
        found = [
            (self.site(cell, near), dt, self.site(cell, far) if far else BOUNDARY)
            for cell in range(self._grid.count)
            for near, dt, far in table.slots
        ]
        #: A slot that would lead off the chip is None.
        self.slots = [None if far is None else Slot(near, dt, far) for near, dt, far in found]

    def site(self, cell: int, check: Point) -> Any:
        """The site of a check that lies in a cell or beside it, or None if that is off the chip."""
        (across, x), (down, y) = (divmod(at, self._grid.cell.pitch) for at in check)
        owner = self._grid.neighbour(cell, across, down)
        return None if owner is None else owner * len(self._site_at) + self._site_at[x, y]

    def soft_qubits(self, cell: int) -> list[int | None]:
        """The qubit on each of a cell's soft taps, or None where that is off the chip."""
        return [self._grid.qubits.get(self._grid.placed(cell, point)) for point in self._table.soft_taps]

    def wiring(self, basis: str) -> BasisWiring:
        own = [site for check, site in self._site_at.items() if basis_of(check) == basis]
        seats = {
            cell * len(self._site_at) + site: Seat(tile, lane * len(own) + rank)
            for cell in range(self._grid.count)
            for tile, lane in [self._lanes.place(cell)]
            for rank, site in enumerate(own)
        }
        served: dict[Link, list[int]] = {}
        for index, slot in enumerate(self.slots):
            if slot and slot.near in seats:
                served.setdefault(link_of(slot, seats)[1], []).append(index)
        links = sorted(served)
        edges = np.full((self._lanes.tiles, len(links)), -1)
        slot_of = {}
        for number, link in enumerate(links):
            for index in served[link]:
                cell, slot_number = divmod(index, len(self._table.slots))
                tile, lane = self._lanes.place(cell)
                edges[tile, number], slot_of[link] = index, (lane, slot_number)
        return BasisWiring(
            count=self._lanes.tiles,
            pes=tuple(range(self._lanes.count * len(own))),
            links=tuple(links),
            units=tuple(range(len(links))),
            edges=edges,
            seats=seats,
            slot_of=tuple(slot_of.values()),
            site_of=tuple(product(range(self._lanes.count), own)),
        )


def lane_tile(table: CellTable, tiles: int) -> Tile:
    """One lane as the loader sees it: a tile of one cell, whose round holds the taps of each tile in turn.

    The loader only looks taps up by their shift, so a shift here just tells the neighbours apart.
    """
    pitch, taps = table.cell.pitch, table.taps
    seats = [(taps.index((x % pitch, y % pitch)), x // pitch + 2 * (y // pitch)) for x, y in taps]
    sources = [
        Slot(taps.index(near), dt, taps.index(far) if far else BOUNDARY) for near, dt, far in table.slots
    ]
    links = [
        Link(near, Offset(dt, 0), far)
        if far == BOUNDARY
        else Link(near, Offset(dt, seats[far][1]), seats[far][0])
        for near, dt, far in sources
    ]
    slots = np.arange(tiles * len(links)).reshape(tiles, -1)
    return Tile(
        count=tiles,
        pes=tuple(range(len(table.cell.checks))),
        links=tuple(links),
        units=tuple(range(len(links))),
        edges=slots,
        seats={},
        taps=np.arange(tiles * len(taps)).reshape(tiles, -1),
        tap_of={seat: tap for tap, seat in enumerate(seats)},
        sources=tuple(sources),
        source_edges=slots,
        early_hints=table.wires,
        late_hints=(),
        soft_taps=np.arange(tiles * len(table.soft_taps)).reshape(tiles, -1),
        kinds=tuple(
            TileKind(weights, flips, (), 0, tuple(map(bool, weights)), soft)
            for weights, flips, soft in table.kinds
        ),
        kind_of=None,
        frames=(),
    )
