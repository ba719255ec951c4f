"""What a solver must be told of a circuit's weights: the range of each, and which slots can be absent."""

from collections.abc import Iterable
from itertools import chain

from ...graph.layout.layout import numbered
from ...mapping.tiles.tile import Tile
from .weight_range import WeightRange


def slot_weights(tile: Tile, slot: int) -> list[int]:
    """A slot's weight in each tile kind. A kind that lacks the slot may give it any, and gives the most."""
    weights = [kind.weights[slot] for kind in tile.kinds]
    return [weight or max(weights) for weight in weights]


def weights_by_level(tile: Tile, levels: int) -> dict[int, list[tuple[int, ...]]]:
    """For each slot that follows soft values in some tile kind: its weight in each kind, at each level."""
    slots = sorted({edge.slot for kind in tile.kinds for edge in kind.soft})
    found = {slot: [(weight,) * levels for weight in slot_weights(tile, slot)] for slot in slots}
    for number, kind in enumerate(tile.kinds):
        for edge in kind.soft:
            found[edge.slot][number] = edge.weights
    return found


def onward_slots(tile: Tile, pe: int) -> list[int]:
    return [port.slot for port in tile.ports[pe] if port.offset.dt > 0]


def horizons(tile: Tile, pe: int) -> list[int]:
    """A PE's horizon in each tile kind: half the weight of its lightest edge into the next round."""
    onward = onward_slots(tile, pe)
    lightest = [min(filter(None, (kind.weights[slot] for slot in onward)), default=0) for kind in tile.kinds]
    return [((weight or max(lightest)) + 1) // 2 for weight in lightest]


def range_of(weights: Iterable[int], written: int | None, traits: Iterable[str] = ()) -> WeightRange:
    """The range of some `weights` from the table. If they can be `written`, that is the most they can be."""
    distinct = set(weights)
    own = {"adjustable": bool(written) or len(distinct) > 1}
    return WeightRange(most=written or max(distinct), **own | dict.fromkeys(traits, True))


def weight_ranges(tile: Tile, written: int | None, traits: Iterable[str] = ()) -> dict[int, WeightRange]:
    """The range of each slot. `traits` are those that all have."""
    hinted = {wire.target for wire in (*tile.early_hints, *tile.late_hints)}
    soft = {slot: chain(*rows) for slot, rows in weights_by_level(tile, 1).items()}
    return {
        slot: range_of(
            soft.get(slot) or slot_weights(tile, slot), written, [*traits, *["hinted"] * (slot in hinted)]
        )
        for slot in tile.units
    }


def horizon_ranges(tile: Tile, written: int | None) -> dict[int, WeightRange]:
    """The range of the horizon of each PE that has one."""
    pausing = (pe for pe in tile.pes if onward_slots(tile, pe))
    return {pe: range_of(horizons(tile, pe), written and (written + 1) // 2) for pe in pausing}


def absent_bits(tile: Tile) -> dict[int, int]:
    """Slots that the same kinds lack share a bit."""
    columns = {slot: tuple(not kind.weights[slot] for kind in tile.kinds) for slot in tile.units}
    optional = {slot: column for slot, column in columns.items() if any(column)}
    return dict(zip(optional, numbered(optional.values()), strict=True))
