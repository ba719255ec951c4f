"""The walk of an incremental design: which rounds each batch brings, and what it commits."""

from collections.abc import Iterator
from itertools import repeat
from typing import Any

import numpy as np
from numpy.typing import NDArray

from helios_hdl.base.bits import Packed, unpack
from helios_hdl.design.plans.incremental import IncrementalPlan
from helios_hdl.graph.faults import BOUNDARY

from ...compiling import compiled
from ...results import SUBTREE, BatchTrace, TwoPassTrace
from ..peeling import peel
from .backend import flips_of
from .frontend import StreamRows, Table, lower_by_correction, weigh
from .incremental import UNTOLD, Told, Window, add_batch, differs_from, move_on, new_window, told_by
from .walk import Walk

#: A batch reads the rounds that waited, and so many before those, which give them hints.
_HINTING = 2
#: About how many bits of a trace are unpacked at once.
_UNPACKED = 2**24


@compiled()
def decode_batch(
    w: Window, table: Table, stream: StreamRows, batch: Any, told: Told, hint_source: Packed
) -> tuple[int, bool]:
    """Weigh a batch, and add it to the window. Returns what `add_batch` does.

    `batch` is the row of its first beat, its number of beats, how many rows before it count, whether it
    ends an experiment, and how many rounds before it `hint_source` starts. That is a first pass's correction.
    """
    start, count, behind = batch[0], batch[1], batch[2]
    waited = min(behind, w.waiting)
    rounds = weigh(table, stream, start - waited, waited + count, behind - waited)
    kinds = stream.kind[start - waited : start + count]
    lower_by_correction(rounds.weights, table, kinds, hint_source, waited - batch[4])
    return add_batch(w, table.slots, rounds, table.weights[kinds], count, batch[3] != 0, told)


@compiled()
def check_batches(
    w: Window,
    table: Table,
    stream: StreamRows,
    batches: Any,
    grown: Any,
    corrections: Any,
    hint_sources: Packed,
    subtrees: Any,
    starts: Any,
) -> Any:
    """Which batches of a trace differ from ours. Each takes its carry from the trace's batch before it.

    `starts` says where each batch's `subtrees` start.
    """
    differs = np.zeros(len(batches), np.bool_)
    for row in range(len(batches)):
        told = Told(subtrees[starts[row] : starts[row + 1]], True)
        newest, is_wrong = decode_batch(w, table, stream, batches[row], told, hint_sources[row])
        final = batches[row, 3] != 0
        differs[row] = is_wrong or differs_from(w, table.slots, newest, grown[row], corrections[row], final)
        move_on(w, table.slots, corrections[row], final)
    return differs


class IncrementalWalk(Walk):
    """Follows a stream of beats, batch by batch."""

    #: How many rounds before a batch the correction of a first pass starts.
    _hints_from = 0

    def __init__(self, plan: IncrementalPlan) -> None:
        super().__init__(plan)
        self._window = new_window(plan.solver, self._table.slots, plan.layout.sites)
        self._ends_of_edges = [edge[:2] for edge in plan.window_edges(plan.places)]

    def _next_batch(self) -> Any:
        """As `decode_batch` takes it."""
        commit = self._plan.commit
        left = self._ends[0] + 1 - self._start if self._ends else commit + 1
        batch = np.array([self._start, min(left, commit), self._behind, left <= commit, self._hints_from])
        self._start += min(left, commit)
        self._behind = min(self._behind + commit, self._window.waiting + _HINTING)
        if left <= commit:
            self._behind = 0
            del self._ends[0]
        return batch

    def differing(self, trace: BatchTrace | TwoPassTrace) -> NDArray[np.bool_]:
        """Which of an engine's next batches have other grown edges than ours, or a wrong correction."""
        edges = self._window.weights
        step = 1 + _UNPACKED // (1 + edges.size)
        found = [np.zeros(0, np.bool_)]
        for first in range(0, len(trace.grown), step):
            grown, corrections = (unpack(rows[first:][:step], edges.size) for rows in trace[:2])
            batches = np.array([self._next_batch() for _ in grown])
            by_place = (rows.reshape(len(batches), *edges.shape) for rows in (grown, corrections))
            told = trace.subtrees[first:][:step]
            subtrees = told_by(b"".join(told)).subtrees, np.cumsum([0, *map(len, told)]) // SUBTREE.itemsize
            shown = *by_place, np.ascontiguousarray(trace.hint_source[first:][:step]), *subtrees
            found.append(check_batches(self._window, self._table, self._rounds, batches, *shown))
        return np.concatenate(found)

    def _correction(self, newest: int) -> NDArray[np.bool_]:
        """Peel the clusters. A paused vertex can take a defect, as if it had an edge to the boundary."""
        window = self._window
        sites = len(window.room)
        grown = (window.growth == window.weights) & (window.weights > 0)
        grown[newest] &= self._table.slots[:, 1] == 0
        paused = [(newest * sites + site, BOUNDARY) for site in np.flatnonzero(window.room <= 0)]
        defects = set(np.flatnonzero(window.defects).tolist())
        found = peel(
            [*self._ends_of_edges, *paused], defects, np.append(grown, np.ones(len(paused), np.bool_))
        )
        return found[: grown.size].reshape(grown.shape)

    def corrections(self) -> Iterator[NDArray[np.bool_]]:
        """A correction of our own for each batch of the one experiment that was pushed, by place."""
        hint_sources = self._hint_sources()
        while self._ends:
            batch = self._next_batch()
            given = self._table, self._rounds, batch, UNTOLD, next(hint_sources)
            correction = self._correction(decode_batch(self._window, *given)[0])
            move_on(self._window, self._table.slots, correction, bool(batch[3]))
            yield correction

    def _hint_sources(self) -> Iterator[Packed]:
        return repeat(np.zeros(0, np.uint8))

    def decode(self, detectors: Packed, erasures: Packed | None) -> int:
        """The observable flips of one experiment, from corrections of our own."""
        self._push_shot(detectors, erasures)
        kinds = self._rounds.kind[self._start :]
        *earlier, final = self.corrections()
        committed = np.concatenate([*(each[: self._plan.commit] for each in earlier), final])
        # The window starts out empty, and those places are committed too.
        return flips_of(
            self._plan, kinds, committed[self._window.look_ahead + self._window.waiting :][: len(kinds)]
        )
