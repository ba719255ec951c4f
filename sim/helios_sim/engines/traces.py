"""From the events on a solver's trace port to a `Trace`, for either RTL simulator."""

from typing import Any

import numpy as np

from helios_hdl.base.bits import Packed, byte_count, pack, unpack
from helios_hdl.design.plans.plan import Plan
from helios_hdl.gateware.shared.trace import EVENT

from ..results import Trace

#: An event whose bits from this one up are all zero says nothing, and need not be logged.
FIRST_DEED = EVENT["drops"].offset


class Tracer:
    """Keeps a copy of the solver's window from one call to the next."""

    def __init__(self, plan: Plan) -> None:
        self._edges = plan.ports.edges
        tiles, self.slots = plan.tile_slots.shape
        #: By place and tile: the slots that are grown, that are flipped, and that gave this pass its hints.
        self._window = np.zeros((3, plan.places, tiles, byte_count(self.slots)), np.uint8)
        # For each slot of the plane, its bit among those of all the tiles. The last is a zero, for no tile.
        numbers = plan.tile_slots.ravel()
        self._bit_of = np.full(plan.edge_count, len(numbers))
        self._bit_of[numbers[numbers >= 0]] = np.flatnonzero(numbers >= 0)

    def reset(self) -> None:
        self._window[:] = 0

    def follow(self, events: Any, grown: Packed, flipped: Packed) -> Trace:
        """A row for each answer among some `events`, which are integers. Each has a row of the other two."""
        place, tile, drops, writes, repeats, answers = (
            events >> at.offset & (1 << at.width) - 1 for _, at in EVENT
        )
        window, found, start = self._window, [], 0
        for stop in (*(1 + np.flatnonzero(drops | repeats | answers)).tolist(), len(events) + 1):
            written = start + np.flatnonzero(writes[start:stop])
            # Where a tile is written more than once, numpy assigns the last.
            window[:2, place[written], tile[written]] = grown[written], flipped[written]
            start, last = stop, slice(stop - 1, stop)
            if repeats[last].any():
                window[2] = window[1]
            if answers[last].any():
                found.append(window.copy())
                window[2] = 0
            for gone in drops[last][drops[last] > 0].tolist():
                window[:, :-gone], window[:, -gone:] = window[:, gone:].copy(), 0
        return Trace(
            *map(self._by_edge, np.array(found, np.uint8).reshape(len(found), *window.shape).swapaxes(0, 1))
        )

    def _by_edge(self, windows: Packed) -> Packed:
        count, places, tiles, _ = windows.shape
        bits = np.zeros((count, places, tiles * self.slots + 1), np.bool_)
        bits[..., :-1] = unpack(windows, self.slots).reshape(count, places, tiles * self.slots)
        return pack(bits[..., self._bit_of].reshape(count, self._edges))
