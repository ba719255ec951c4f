"""One tile's wiring, which is all that a solver knows of the plane."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...graph.components import parts
from ...graph.faults import BOUNDARY
from ...graph.layout.layout import ports_of
from ...graph.layout.sites import Slot


class Seat(NamedTuple):
    """The tile of a site, and the PE that serves it there."""

    tile: int
    pe: int


class Offset(NamedTuple):
    """From one tile of one round to another: so many rounds later, and so many tiles further on.

    Offsets sort in the order in which a sweep visits the tiles.
    """

    dt: int
    shift: int

    def __neg__(self) -> "Offset":
        return Offset(-self.dt, -self.shift)

    @property
    def name(self) -> str:
        """For a signal, such as `next_less3`."""
        shift = f"_{'plus' if self.shift > 0 else 'less'}{abs(self.shift)}" if self.shift else ""
        return ("previous", "own", "next")[1 + self.dt] + shift


HERE = Offset(0, 0)


class Link(NamedTuple):
    """A slot of a tile: from PE `near` to the boundary, or to PE `far` of the tile at the `offset`.

    An edge belongs to the end that a sweep visits first, so no offset is below `HERE`.
    """

    near: int
    offset: Offset
    far: int


class LinkEnd(NamedTuple):
    """One end of the link on a `slot`, seen from a PE. The `other` PE is in the tile at the `offset`."""

    offset: Offset
    other: int
    slot: int


def link_of(slot: Slot, seats: Mapping[int, Seat]) -> tuple[int, Link]:
    """The site that owns a slot of the plane, and the slot as that site's tile sees it."""
    near, dt, far = slot
    if far == BOUNDARY:
        return near, Link(seats[near].pe, HERE, BOUNDARY)
    if not dt and seats[far] < seats[near]:
        near, far = far, near
    return near, Link(seats[near].pe, Offset(dt, seats[far].tile - seats[near].tile), seats[far].pe)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Wiring:
    """The PEs of one tile and the slots between them, which serve so many tiles in turn."""

    count: int
    pes: tuple[int, ...]
    #: The tile's slots, and those of them that have a growth unit.
    links: tuple[Link, ...]
    units: tuple[int, ...]
    #: For each tile, a row with the plane's number for each of those slots, or -1 where the tile lacks it.
    edges: Any

    @cached_property
    def reached(self) -> list[tuple[int, Offset]]:
        """The vertices at the ends of the tile's own slots, as a PE and the offset of its tile."""
        ends = {(far, offset) for _, offset, far in map(self.links.__getitem__, self.units) if offset != HERE}
        return [*((pe, HERE) for pe in self.pes), *sorted(ends)]

    @cached_property
    def ports(self) -> tuple[tuple[LinkEnd, ...], ...]:
        """The ends at each PE, in the order that it prefers: the boundary, and then the earliest tile."""
        named = (*self.pes, *(max(link.near, link.far) for link in self.links))
        return ports_of(self.links, 1 + max(named), LinkEnd)

    @cached_property
    def neighbours(self) -> dict[Offset, list[bool]]:
        """For each offset that an edge spans: which tiles have such an edge. The least offset comes first."""
        found: dict[Offset, set[int]] = {}
        for index in self.units:
            if (offset := self.links[index].offset) != HERE:
                owners = np.flatnonzero(self.edges[:, index] >= 0)
                found.setdefault(offset, set()).update(owners.tolist())
                found.setdefault(-offset, set()).update((owners + offset.shift).tolist())
        return {offset: [tile in found[offset] for tile in range(self.count)] for offset in sorted(found)}

    @property
    def are_joined(self) -> bool:
        """Whether any edge joins two tiles."""
        return any(offset.shift for offset in self.neighbours)

    @cached_property
    def numbers(self) -> dict[int, int]:
        """Each PE's number within its connected part of the wiring, from 1."""
        part = parts(len(self.ports), [(link.near, link.far) for link in self.links])
        seen = Counter[int]()
        numbers = {}
        for pe in self.pes:
            seen[part[pe]] += 1
            numbers[pe] = seen[part[pe]]
        return numbers
