"""The words in which one tile's wiring is described."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ...graph.faults import BOUNDARY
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


def ends_of(links: Sequence[Link], pes: int) -> tuple[tuple[LinkEnd, ...], ...]:
    """The ends at each PE, in the order that it prefers: the boundary, and then the earliest tile first."""
    found: list[list[LinkEnd]] = [[] for _ in range(pes)]
    for index, (near, offset, far) in enumerate(links):
        found[near].append(LinkEnd(offset, far, index))
        if far != BOUNDARY:
            found[far].append(LinkEnd(-offset, near, index))
    return tuple(tuple(sorted(own, key=lambda end: (end.other != BOUNDARY, end))) for own in found)
