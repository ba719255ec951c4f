"""The reference for the windowed solver: one window as a plain graph, for serial Union-Find.

Vertex k·S + s is site s of the window's k-th round, and edge k·L + l is its slot l.
"""

from typing import Any

import numpy as np

from ...compiling import compiled
from ..serial import Forest, cluster


@compiled(inline="always")
def _set(row: Any, index: int) -> None:
    row[index >> 3] |= 1 << (index & 7)


@compiled()
def grow_window(f: Forest, slots: Any, rounds: Any, inside: bool) -> tuple[Any, Any, int]:
    """One pass over some `WeightedRounds`. Returns the weights, the packed defects and the unions."""
    held, sites = rounds.defects.shape
    places = len(f.leader) // sites - 1
    weights = np.zeros((places, len(slots)), np.int32)
    weights[:held] = rounds.weights
    defects, erased = np.zeros(len(f.leader) // 8 + 1, np.uint8), np.zeros(weights.size // 8 + 1, np.uint8)
    for vertex in np.flatnonzero(rounds.defects):
        _set(defects, vertex)
    for edge in np.flatnonzero(rounds.erased):
        if weights.flat[edge]:
            _set(erased, edge)

    # The newest round's edges into the future end on the boundary.
    for slot in range(len(slots)):
        for round in range(places if slots[slot, 1] else 0):
            f.ends[round * len(slots) + slot, 1] = (
                (round + 1) * sites + slots[slot, 2] if round < held - 1 else -1
            )
    return weights.ravel(), defects, cluster(f, weights.ravel(), defects, erased, inside)
