"""The hardware of one tile, which serves all the tiles of the plane in turn.

Its wiring is the union of what the tiles need, just as a round's wiring is the union of what the rounds need.
A core without `--tile` has one tile, which is the whole plane.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...graph.faults import BOUNDARY
from ...graph.layout.layout import Layout
from ...graph.layout.sites import Slot
from ..fold.hint_wires import HintWire
from ..fold.table import Kind
from ..soft_edges import SoftRow, heaviest
from .kinds import PlacedHint, TileKind, by_tile, frames_of, number_kinds, shared_wires, tile_kinds
from .seating import Seating
from .soft_taps import soft_by_tile
from .sources import Columns, SourceFinder
from .wiring import Link, Offset, Seat, Wiring, link_of

#: The hints from the syndrome, and those from the correction of the pass before.
HintWires = tuple[Sequence[HintWire], Sequence[HintWire]]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Tile(Wiring):
    """A `Wiring`, and all that ties it to one circuit. `taps` and `source_edges` have rows as `edges` has."""

    seats: Mapping[int, Seat]
    #: The detectors that a load reads, called taps. For tile t, `tap_of[pe, shift]` is the tap that has the
    #: detector of that PE in tile t + shift.
    taps: Any
    tap_of: Mapping[tuple[int, int], int]
    #: The slots between taps that give hints, the plane's slot on each, and the hints that they give.
    sources: tuple[Slot, ...]
    source_edges: Any
    early_hints: tuple[HintWire, ...]
    late_hints: tuple[HintWire, ...]
    #: The soft values that a load reads. A row has the number of each in the field `soft`, or -1.
    soft_taps: Any
    #: The tile kinds, and each tile's in each kind of round, as `kind_of[kind, tile]`.
    kinds: tuple[TileKind, ...]
    kind_of: Any
    #: For each tile, the observable of each of its frame bits.
    frames: Sequence[Sequence[int]]

    @property
    def frame_bits(self) -> int:
        return max(map(len, self.frames))


def whole_plane(
    layout: Layout,
    kinds: Sequence[Kind],
    pes: Sequence[int],
    units: Sequence[int],
    hints: HintWires,
    soft: Sequence[SoftRow],
) -> Tile:
    """The one tile that holds every site, and numbers its sites, slots, kinds and frame as the plane does."""
    slots = np.arange(len(layout.slots))[None]
    return Tile(
        count=1,
        seats={site: Seat(0, site) for site in range(layout.sites)},
        pes=tuple(pes),
        links=tuple(Link(near, Offset(dt, 0), far) for near, dt, far in layout.slots),
        units=tuple(units),
        edges=slots,
        taps=np.arange(layout.sites)[None],
        tap_of={(site, 0): site for site in pes},
        sources=layout.slots,
        source_edges=slots,
        early_hints=tuple(hints[0]),
        late_hints=tuple(hints[1]),
        soft_taps=np.arange(max((rule.size for rule in layout.rules), default=0))[None],
        kinds=tuple(
            TileKind(
                k.weights, k.observables, k.assumed, k.assumed_observables, tuple(map(bool, k.weights)), row
            )
            for k, row in zip(kinds, soft, strict=True)
        ),
        kind_of=np.arange(len(kinds))[:, None],
        frames=[range(layout.graph.num_observables)],
    )


def _wiring(layout: Layout, seating: Seating) -> tuple[list[Link], Any, Columns, dict[int, tuple[int, int]]]:
    """The links, the plane's slot on each, the taps that they need, and each such slot's owner and link."""
    seats = seating.seats
    placed = {index: link_of(slot, seats) for index, slot in enumerate(layout.slots) if slot.near in seats}
    number = {link: index for index, link in enumerate(sorted({link for _, link in placed.values()}))}
    site_at = {seat: site for site, seat in seats.items()}
    edges = np.full((seating.tiles, len(number)), -1)
    taps = Columns(seating.tiles)
    for site, (tile, pe) in seats.items():
        taps.put(tile, (pe, 0), site)
    for index, (owner, link) in placed.items():
        tile = seats[owner].tile
        edges[tile, number[link]] = index
        if link.far != BOUNDARY:
            taps.put(tile, (link.far, link.offset.shift), site_at[Seat(tile + link.offset.shift, link.far)])
    return (
        list(number),
        edges,
        taps,
        {index: (owner, number[link]) for index, (owner, link) in placed.items()},
    )


def shared_tile(
    layout: Layout,
    kinds: Sequence[Kind],
    seating: Seating,
    hints: HintWires,
    soft: Sequence[SoftRow],
    *,
    adjustable: bool,
) -> Tile:
    """The hardware for the tiles of a `seating`. It gives every edge the weight that the plane gives it."""
    links, edges, taps, owners = _wiring(layout, seating)
    tap_of = dict(taps.numbers)
    finder = SourceFinder(layout, seating, taps)

    def placed(wires: Sequence[HintWire]) -> list[PlacedHint]:
        # In the order of the tile's own slots, so that equal tiles meet their sources in the same order.
        return [
            PlacedHint(wire, seating.seats[owner].tile, target, finder.slot(wire.source, owner))
            for wire in sorted(wires, key=lambda wire: (owners[wire.target][1], wire.source))
            for owner, target in [owners[wire.target]]
        ]

    both = list(map(placed, hints))
    finder.add_neighbours((wire.source, owners[wire.target][0]) for wire in hints[0])
    source_edges = finder.slots.table()
    weights = by_tile([heaviest(kind.weights, row) for kind, row in zip(kinds, soft, strict=True)], edges)
    early, late = (shared_wires(own, weights, source_edges, adjustable=adjustable) for own in both)
    frames = frames_of(kinds, edges)
    soft_taps, rows = soft_by_tile(soft, edges)
    hard = tile_kinds(kinds, edges, source_edges, frames)
    entries = [entry._replace(soft=row) for entry, row in zip(hard, rows, strict=True)]
    kind_of = number_kinds(
        entries, [muted for _, muted in early + late], seating.tiles, adjustable=adjustable
    )
    entry_of = dict(zip(kind_of.ravel().tolist(), entries, strict=True))

    def muted_by_kind(wires: list[tuple[HintWire, Any]]) -> tuple[HintWire, ...]:
        masks = (sum(1 << kind for kind in set(kind_of[muted].tolist())) for _, muted in wires)
        return tuple(sorted(wire._replace(muted=mask) for (wire, _), mask in zip(wires, masks, strict=True)))

    return Tile(
        count=seating.tiles,
        seats=seating.seats,
        pes=tuple(sorted({seat.pe for seat in seating.seats.values()})),
        links=tuple(links),
        units=tuple(range(len(links))),
        edges=edges,
        taps=taps.table(),
        tap_of=tap_of,
        sources=tuple(finder.slots.numbers),
        source_edges=source_edges,
        early_hints=muted_by_kind(early),
        late_hints=muted_by_kind(late),
        soft_taps=soft_taps,
        # A number that no tile has, between those of adjustable weights, is never read.
        kinds=tuple(entry_of.get(number, entries[0]) for number in range(1 + kind_of.max())),
        kind_of=kind_of,
        frames=frames,
    )
