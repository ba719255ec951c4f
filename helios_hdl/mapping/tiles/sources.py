"""What a tile's load reads of the plane: the detectors in and around the tile, and the sources of its hints.

A *tap* is one such bit. It has a site of the plane for each tile, or none.
"""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np

from ...graph.faults import BOUNDARY
from ...graph.layout.layout import Layout
from ...graph.layout.sites import Slot
from .seating import Seating


class Columns:
    """A table that is filled in piece by piece. It has a row for each tile, and a column for each name."""

    def __init__(self, tiles: int) -> None:
        self._tiles = tiles
        self.numbers: dict[Any, int] = {}
        self._entries: dict[tuple[int, int], int] = {}

    def put(self, tile: int, name: Hashable, value: int) -> int:
        """Returns the number of the column."""
        column = self.numbers.setdefault(name, len(self.numbers))
        self._entries[tile, column] = value
        return column

    def table(self) -> Any:
        """An array, with -1 where nothing was put."""
        found = np.full((self._tiles, len(self.numbers)), -1)
        for at, value in self._entries.items():
            found[at] = value
        return found


class SourceFinder:
    """Gives each source of a hint a slot between two `taps`, which equal tiles share. `slots` lists them."""

    def __init__(self, layout: Layout, seating: Seating, taps: Columns) -> None:
        self._layout = layout
        self._seating = seating
        self._taps = taps
        self.slots = Columns(seating.tiles)
        self._tap_of: dict[tuple[int, int], int] = {}
        self._slot_of: dict[tuple[int, int], int] = {}
        self._sites_at = Counter[Hashable]()

    def _tap(self, site: int, beside: int) -> int:
        tile = self._seating.seats[beside].tile
        if site != BOUNDARY and (tile, site) not in self._tap_of:
            position = self._seating.position(site, beside)
            name = "source", position, self._sites_at[tile, position]
            self._tap_of[tile, site] = self._taps.put(tile, name, site)
            self._sites_at[tile, position] += 1
        return self._tap_of.get((tile, site), BOUNDARY)

    def slot(self, source: int, beside: int) -> int:
        """The number of a slot of the plane, as the tile of the site `beside` it knows that slot."""
        tile = self._seating.seats[beside].tile
        if (tile, source) not in self._slot_of:
            near, dt, far = self._layout.slots[source]
            ends = [self._tap(near, beside), self._tap(far, beside)]
            first, second = ends if dt or far == BOUNDARY else sorted(ends)
            self._slot_of[tile, source] = self.slots.put(tile, Slot(first, dt, second), source)
        return self._slot_of[tile, source]

    def add_neighbours(self, sources: Iterable[tuple[int, int]]) -> None:
        """A boundary edge shows only if no defect is beside its own, so add the other edges at its site."""
        for source, beside in sources:
            near, _, far = self._layout.slots[source]
            ports: Sequence[Any] = self._layout.ports[near] if far == BOUNDARY else ()
            for port in ports:
                self.slot(port.slot, beside)
