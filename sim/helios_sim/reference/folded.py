"""The reference for a folded design: which rounds each window sees, and what it commits. It has no clock.

It reads the same table as the hardware does. tests/oracle.py checks that table.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from helios_hdl.base.bits import Packed, pack, unpack
from helios_hdl.design.plans.folded import FoldedPlan
from helios_hdl.shots.codec import BeatCodec

from ..beats import Beats
from ..results import Trace
from .folded_window import StreamRows, check_windows, grow_window, rules_of, window_forest
from .peeling import peel

#: The committed rounds whose detectors still give hints.
_BEHIND = 2


class Walk:
    """Holds the part of a stream that is still to be decoded. `push` beats before they are needed."""

    def __init__(self, plan: FoldedPlan) -> None:
        self._plan = plan
        self._rules = rules_of(plan)
        self._present = np.array([kind.present for kind in plan.kinds], np.bool_)
        self._assumed = np.array([kind.assumed_defects for kind in plan.kinds], np.bool_)
        slots = len(plan.layout.slots)
        self._rounds = StreamRows(
            self._present[:0], np.zeros((0, slots * plan.config.erasures), np.bool_), np.zeros(0, int)
        )
        # The row at which the next decode starts, the rows before it that count, and those of last rounds.
        self._start = self._behind = 0
        self._ends: list[int] = []

    def push(self, beats: Beats) -> None:
        kind = np.where(beats.kind < len(self._present), beats.kind, 0)
        new = StreamRows((beats.detectors & self._present[kind]) ^ self._assumed[kind], beats.erasures, kind)
        gone = self._start - self._behind
        self._ends = [
            row - gone for row in (*self._ends, *(len(self._rounds.kind) + np.flatnonzero(beats.last)))
        ]
        self._rounds = StreamRows(
            *(np.concatenate([old[gone:], rows]) for old, rows in zip(self._rounds, new, strict=True))
        )
        self._start -= gone

    def _push_shot(self, detectors: Packed, erasures: Packed | None) -> None:
        self.push(Beats.of(self._plan, BeatCodec.of_core(self._plan).beats(detectors, erasures)))

    def _flips(self, first: int, corrections: NDArray[np.bool_]) -> int:
        """The observables that the rounds from row `first` on flip, given the flipped slots of each."""
        flips = 0
        for kind, row in zip(self._rounds.kind[first:], corrections, strict=False):
            flips ^= self._plan.kinds[kind].assumed_observables
            for slot in np.flatnonzero(row):
                flips ^= self._plan.kinds[kind].observables[slot]
        return flips


class FoldedWalk(Walk):
    """Follows a stream of beats, window by window."""

    def __init__(self, plan: FoldedPlan) -> None:
        super().__init__(plan)
        self._forest = window_forest(plan)
        self._committed = np.zeros(len(plan.layout.slots), np.bool_)

    def _windows(self, count: int | None = None) -> NDArray[np.int64]:
        """The next `count` windows, or all up to the last experiment's end, as rows for `check_windows`."""
        size = self._plan.window
        found = list[Any]()
        ended = 0
        while ended < len(self._ends) if count is None else len(found) < count:
            left = self._ends[ended] + 1 - self._start if ended < len(self._ends) else size + 1
            found.append((self._start, min(left, size), self._behind, left <= size))
            if left <= size:
                self._start = self._start + left
                self._behind = 0
                ended = ended + 1
            else:
                self._start = self._start + self._plan.commit
                self._behind = min(self._behind + self._plan.commit, _BEHIND)
        del self._ends[:ended]
        return np.array(found, np.int64).reshape(-1, 4)

    def differing(self, trace: Trace) -> NDArray[np.bool_]:
        """Which of an engine's next windows have other clusters than serial Union-Find's."""
        windows = self._windows(len(trace.grown))
        commit = self._plan.commit
        return check_windows(self._forest, self._rules, self._rounds, windows, commit, self._committed, trace)

    def _grow(self, window: Any, hint_source: Packed, *, inside: bool) -> tuple[Any, list[int]]:
        """Grow one pass over a window. Returns its weights and its defects."""
        weights, defects, _ = grow_window(
            self._forest, self._rules, self._rounds, window, self._committed, hint_source, inside
        )
        return weights, np.flatnonzero(unpack(defects, len(self._forest.leader))).tolist()

    def _commit(self, window: Any, correction: NDArray[np.bool_]) -> int:
        """Keep the carry of a window's correction, and return the observables that its committed rounds
        flip.
        """
        start, held, _, final = window
        rows = correction.reshape(self._plan.window, -1)[: held if final else self._plan.commit]
        self._committed = rows[-1] & (not final)
        return self._flips(start, rows)

    def decode(self, detectors: Packed, erasures: Packed | None) -> int:
        """The observable flips of one experiment, from corrections of our own."""
        self._push_shot(detectors, erasures)
        flips = 0
        for window in self._windows():
            correction = np.zeros(len(self._forest.ends), np.bool_)
            for _ in range(self._plan.passes):
                weights, defects = self._grow(window, pack(correction), inside=False)
                correction = peel(
                    self._forest.ends, set(defects), (self._forest.growth == weights) & (weights > 0)
                )
            flips ^= self._commit(window, correction)
        return flips
