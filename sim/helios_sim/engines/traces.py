"""From the events on a solver's trace port to a trace, for either RTL simulator."""

from typing import Any, NamedTuple

import numpy as np

from helios_hdl.base.bits import Packed, byte_count, pack, unpack
from helios_hdl.design.plans.folded import FoldedPlan
from helios_hdl.design.plans.plan import Plan
from helios_hdl.gateware.shared.trace import BY_SLOT, EVENT, TRACES
from helios_hdl.graph.faults import BOUNDARY
from helios_hdl.mapping.tiles.wiring import link_of

from ..results import RELEASED, SUBTREE, BatchTrace, Trace, TwoPassTrace, joined, rows_of

#: An event whose bits from this one up are all zero says nothing, and need not be logged.
FIRST_DEED = EVENT["drops"].offset
_EVENT_BYTES = 8
#: The layers of the copy of a window. The first three are `BY_SLOT`.
_GROWN, _FLIPPED, _FROM_OWNER, _HINTING = range(4)


class Logged(NamedTuple):
    """A `member` of a trace `port`, which has so many bytes of an entry in a bench's log, from `start` on."""

    port: str
    member: str
    start: int
    size: int


def _owner_is_higher(plan: FoldedPlan) -> Any:
    """For each slot of the plane: whether its owner has a higher number than its other end."""
    seats = plan.tile.seats
    owners = (link_of(slot, seats)[0] if slot.near in seats else slot.near for slot in plan.layout.slots)
    return np.array(
        [
            not slot.dt and slot.far != BOUNDARY and owner == max(slot.near, slot.far)
            for slot, owner in zip(plan.layout.slots, owners, strict=True)
        ]
    )


class Tracer:
    """Keeps a copy of a solver's window from one call to the next. An entry of its log has `size` bytes."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        tiles, self._slots = plan.tile_slots.shape
        row = byte_count(self._slots)
        self.logged = [Logged("trace", "event", 0, _EVENT_BYTES)]
        self.logged += [Logged("trace", name, _EVENT_BYTES + k * row, row) for k, name in enumerate(BY_SLOT)]
        self.size = _EVENT_BYTES + len(BY_SLOT) * row
        #: By layer, place and tile.
        self._window = np.zeros((4, plan.places, tiles, row), np.uint8)
        # For each slot of the plane, its bit among those of all the tiles. The last is a zero, for no tile.
        numbers = plan.tile_slots.ravel()
        self._bit_of = np.full(plan.edge_count, len(numbers))
        self._bit_of[numbers[numbers >= 0]] = np.flatnonzero(numbers >= 0)
        if plan.config.suspend and isinstance(plan, FoldedPlan):
            self._owner_is_higher = np.tile(_owner_is_higher(plan), plan.places)
        self.reset()

    def reset(self) -> None:
        self._window[:] = 0
        #: The number of the next growth step, and the odd subtrees of this batch's steps so far.
        self._step, self._subtrees = 0, b""

    def follow(self, log: Packed) -> Any:
        """A row for each answer among the entries of a log."""
        events = log[:, :_EVENT_BYTES].copy().view(np.int64)[:, 0]
        by_slot = log[:, _EVENT_BYTES:].reshape(len(log), len(BY_SLOT), self._window.shape[-1]).swapaxes(0, 1)
        place, tile, drops, writes, repeats, answers, releases, steps = (
            events >> at.offset & (1 << at.width) - 1 for _, at in EVENT
        )
        window, found, subtrees, start = self._window, [], [], 0
        stops = 1 + np.flatnonzero(drops | repeats | answers | releases | steps)
        for stop in (*stops.tolist(), len(events) + 1):
            written = start + np.flatnonzero(writes[start:stop])
            # Where a tile is written more than once, numpy assigns the last.
            window[:_HINTING, place[written], tile[written]] = by_slot[:, written]
            start, last = stop, stop - 1
            if last == len(events):
                break
            if repeats[last]:
                window[_HINTING] = window[_FLIPPED]
            if answers[last]:
                found.append(window[[_GROWN, _FLIPPED, _HINTING]])
                subtrees.append(self._subtrees)
                window[_HINTING], self._step, self._subtrees = 0, 0, b""
            if gone := drops[last]:
                window[:, :-gone], window[:, -gone:] = window[:, gone:].copy(), 0
            if releases[last]:
                self._step = RELEASED
            for _ in range(steps[last]):
                self._note_step()
        layers = np.array(found, np.uint8).reshape(len(found), 3, *window.shape[1:]).swapaxes(0, 1)
        trace = Trace(*(pack(self._by_edge(layer)) for layer in layers))
        return BatchTrace(*trace, np.array(subtrees, object)) if self._plan.config.incremental else trace

    def _note_step(self) -> None:
        flipped, from_owner = self._by_edge(self._window[_FLIPPED : _FROM_OWNER + 1])
        edges = np.flatnonzero(flipped)
        found = np.empty(len(edges), SUBTREE)
        found["step"], found["edge"] = self._step, edges
        found["is_higher"] = from_owner[edges] == self._owner_is_higher[edges]
        self._subtrees += found.tobytes()
        self._step += 1

    def _by_edge(self, windows: Packed) -> Any:
        count, places, tiles, _ = windows.shape
        bits = np.zeros((count, places, tiles * self._slots + 1), np.bool_)
        bits[..., :-1] = unpack(windows, self._slots).reshape(count, places, tiles * self._slots)
        return bits[..., self._bit_of].reshape(count, places * len(self._bit_of))


class TwoPassTracer:
    """As a `Tracer`, for both solvers of two passes. The first can be a batch ahead."""

    def __init__(self, plan: Plan) -> None:
        self._second, self._first = map(Tracer, plan.by_solver)
        start = self._second.size
        moved = (each._replace(port=TRACES[1], start=start + each.start) for each in self._first.logged)
        self.logged, self.size = [*self._second.logged, *moved], start + self._first.size
        self._ahead: list[BatchTrace] = []

    def reset(self) -> None:
        self._second.reset()
        self._first.reset()
        self._ahead = []

    def follow(self, log: Packed) -> TwoPassTrace:
        second = self._second.follow(log[:, : self._second.size])
        first = joined([*self._ahead, self._first.follow(log[:, self._second.size :])])
        self._ahead = [rows_of(first, slice(len(second.grown), None))]
        return TwoPassTrace.of(second, rows_of(first, slice(len(second.grown))))


def tracer_for(plan: Plan) -> Tracer | TwoPassTracer:
    return TwoPassTracer(plan) if len(plan.by_solver) > 1 else Tracer(plan)
