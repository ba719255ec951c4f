"""The table of a tiled core, in two levels.

A round's kind gives each tile a *tile kind*, such as a corner, the bulk or a merged seam. The tile kind gives
the weights. It flips a few *frame bits* of the tile's own, and not the circuit's observables, so that equal
patches share their tile kinds.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...base.bits import ones_of
from ...graph.layout.layout import numbered
from ..fold.hint_wires import HintWire
from ..fold.table import Kind
from ..soft_edges import SoftRow

_NO_HINT = 2**15


class TileKind(NamedTuple):
    """As a `Kind`, for the slots of a tile and its frame bits. `has_source` is for the sources of hints."""

    weights: tuple[int, ...]
    observables: tuple[int, ...]
    assumed: tuple[bool, ...]
    assumed_observables: int
    has_source: tuple[bool, ...]
    #: A source's `bit` here is a column of the tile's `soft_taps`.
    soft: SoftRow = ()


class PlacedHint(NamedTuple):
    """A hint wire of the plane, with its `tile`, and its `target` and `source` as that tile numbers them."""

    wire: HintWire
    tile: int
    target: int
    source: int


def by_tile(rows: Sequence[Sequence[Any]], edges: Any, dtype: Any = np.int16) -> Any:
    """From a row of the plane's slots for each kind, an array by kind, tile and column of `edges`."""
    return np.array([[*row, 0] for row in rows], dtype)[:, edges]


def frames_of(kinds: Sequence[Kind], edges: Any) -> list[list[int]]:
    """For each tile, the observable of each of its frame bits, in the order in which its slots flip them."""
    masks = by_tile([kind.observables for kind in kinds], edges, object).transpose(1, 0, 2)
    frames = [list(dict.fromkeys(o for mask in own[own != 0] for o in ones_of(mask))) for own in masks]
    assumed = {observable for kind in kinds for observable in ones_of(kind.assumed_observables)}
    frames[0] += sorted(assumed.difference(*frames))
    return frames


def shared_wires(
    hints: Sequence[PlacedHint], weights: Any, sources: Any, *, adjustable: bool
) -> list[tuple[HintWire, Any]]:
    """The wires that give every tile the plane's hints. Each comes with where it is muted, by kind and tile.

    A wire is muted only where it would give a weight that the plane's wires do not.
    """
    kinds, tiles, _ = weights.shape
    lightest: dict[tuple[int, int, int], Any] = defaultdict(lambda: np.full((kinds, tiles), _NO_HINT))
    for wire, tile, target, source in hints:
        own = lightest[target, source, wire.dt]
        for kind in range(kinds):
            if not wire.muted >> kind & 1:
                own[kind, tile] = min(own[kind, tile], wire.weight)
    found = []
    for (target, source, dt), wanted in sorted(lightest.items()):
        present = (weights[:, :, target] > 0) & (sources[:, source] >= 0)
        base = present * (_NO_HINT if adjustable else weights[:, :, target].astype(int))
        for weight in np.unique(wanted[wanted < base]).tolist():
            found.append((HintWire(target, weight, source, dt, 0), weight < np.minimum(wanted, base)))
    return found


def tile_kinds(kinds: Sequence[Kind], edges: Any, sources: Any, frames: list[list[int]]) -> list[TileKind]:
    """What each tile is in each kind of round. The tile changes fastest."""
    weights = [kind.weights for kind in kinds]
    own = by_tile(weights, edges).tolist()
    has_source = (by_tile(weights, sources) > 0).tolist()
    masks = by_tile([kind.observables for kind in kinds], edges, object).tolist()
    assumed = by_tile([kind.assumed for kind in kinds], edges, np.bool_).tolist()
    bit_of = [{observable: 1 << bit for bit, observable in enumerate(frame)} for frame in frames]
    # The flips of the assumed errors are made once, by the first tile that has the observable.
    maker = {observable: tile for tile, frame in reversed(list(enumerate(frames))) for observable in frame}
    return [
        TileKind(
            weights=tuple(own[k][tile]),
            observables=tuple(mask and sum(bits[o] for o in ones_of(mask)) for mask in masks[k][tile]),
            assumed=tuple(assumed[k][tile]),
            assumed_observables=sum(bits[o] for o in ones_of(kind.assumed_observables) if maker[o] == tile),
            has_source=tuple(has_source[k][tile]),
        )
        for k, kind in enumerate(kinds)
        for tile, bits in enumerate(bit_of)
    ]


def number_kinds(entries: Sequence[TileKind], mutes: Sequence[Any], tiles: int, *, adjustable: bool) -> Any:
    """The tile kind by kind and tile. Tiles share one if their `entries` and all their `mutes` are the same.

    With `adjustable` weights none is shared, and the number is the tile above the bits of the kind.
    """
    kinds = len(entries) // tiles
    if adjustable:
        return np.arange(kinds)[:, None] + (np.arange(tiles) << max(1, (kinds - 1).bit_length()))
    muted = np.array(mutes, np.bool_).reshape(len(mutes), len(entries)).T
    return np.reshape(numbered(zip(entries, map(np.ndarray.tobytes, muted), strict=True)), (kinds, tiles))
