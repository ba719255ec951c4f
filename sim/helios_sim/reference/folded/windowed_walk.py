"""The walk of a windowed design: which rounds each window sees, and what it commits."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from helios_hdl.base.bits import Packed, pack, unpack
from helios_hdl.design.plans.folded import FoldedPlan

from ...compiling import compiled
from ...results import Trace
from ..peeling import peel
from ..serial import Forest, forest_of, has_other_clusters, ones
from .backend import flips_of
from .frontend import StreamRows, Table, weigh_window
from .walk import Walk
from .windowed import grow_window

#: The committed rounds whose detectors still give hints.
_BEHIND = 2


@compiled()
def check_windows(
    f: Forest, table: Table, stream: StreamRows, windows: Any, commit: int, committed: Any, trace: Any
) -> Any:
    """Which windows of a trace have other clusters than ours. Column 3 of `windows` marks a final one.

    Each is decoded after the corrections that the trace itself has: see `SerialUnionFind.differing`.
    """
    differs = np.zeros(len(windows), np.bool_)
    theirs = np.arange(len(f.leader))
    for row in range(len(windows)):
        rounds = weigh_window(table, stream, windows[row], committed, trace.hint_source[row])
        unions = grow_window(f, table.slots, rounds, False)[2]
        differs[row] = has_other_clusters(f, unions, trace.grown[row], theirs)
        committed[:] = False
        for edge in ones(trace.correction[row]):
            if edge // len(committed) == commit - 1 and not windows[row, 3]:
                committed[edge % len(committed)] = True
    return differs


class WindowedWalk(Walk):
    """Follows a stream of beats, window by window."""

    def __init__(self, plan: FoldedPlan) -> None:
        super().__init__(plan)
        # It has one round more than the window, where the newest round's edges lead.
        ends = [edge[:2] for edge in plan.window_edges(plan.window)]
        self._forest = forest_of((plan.window + 1) * plan.layout.sites, ends)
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
        return check_windows(self._forest, self._table, self._rounds, windows, commit, self._committed, trace)

    def _grow(self, window: Any, hint_source: Packed, *, inside: bool) -> tuple[Any, list[int]]:
        """Grow one pass over a window. Returns its weights and its defects."""
        rounds = weigh_window(self._table, self._rounds, window, self._committed, hint_source)
        weights, defects, _ = grow_window(self._forest, self._table.slots, rounds, inside)
        return weights, np.flatnonzero(unpack(defects, len(self._forest.leader))).tolist()

    def _commit(self, window: Any, correction: NDArray[np.bool_]) -> int:
        """Keep the carry of a window's correction, and return what its committed rounds flip."""
        start, held, _, final = window
        rows = correction.reshape(self._plan.window, -1)[: held if final else self._plan.commit]
        self._committed = rows[-1] & (not final)
        return flips_of(self._plan, self._rounds.kind[start:], rows)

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
