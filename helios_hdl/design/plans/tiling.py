"""From `--tile` to the hardware of one tile, within the limits."""

from collections.abc import Sequence

from ...base import limits
from ...base.errors import HeliosError
from ...mapping.fold.table import Table
from ...mapping.soft_edges import SoftRow
from ...mapping.tiles.seating import seat_sites
from ...mapping.tiles.tile import HintWires, Tile, shared_tile, whole_plane
from ..config import Config


def tile_of(
    config: Config,
    table: Table,
    sites: Sequence[int],
    slots: Sequence[int],
    hints: HintWires,
    soft: Sequence[SoftRow],
    *,
    places: int,
) -> Tile:
    """`sites` and `slots` are those that are decoded. If they all fit one tile, that is the whole plane."""
    if config.tile is None or len(sites) <= config.tile:
        return whole_plane(table.layout, table.kinds, sites, slots, hints, soft)
    if config.confidence:
        raise HeliosError(
            "--confidence follows every observable through a whole cluster, and a tile knows only the "
            "observables that its own edges flip. Leave out --confidence or --tile."
        )
    _require_few("tiles or more", -(-len(sites) // config.tile), limits.TILES)
    seating = seat_sites(table.layout, sites, config.tile)
    _require_few("tiles", seating.tiles, limits.TILES)
    _require_few("tiles in a window", seating.tiles * places, limits.SIGNAL_BITS)
    tile = shared_tile(table.layout, table.kinds, seating, hints, soft, adjustable=config.runtime_weights)
    _require_few("tile kinds", len(tile.kinds), limits.TILE_KINDS)
    return tile


def _require_few(what: str, count: int, limit: int) -> None:
    if count > limit:
        raise HeliosError(
            f"The design has {count:,} {what}, and the limit is {limit:,}. Give a larger --tile."
        )
