"""The reference for suspension: which defects are inner, given the odd subtrees of the clusters' trees.

The trees are the solver's choice. So the reference is told each step's odd subtrees, and checks that they fit
its own clusters. With no solver to ask, it makes trees of its own. `w` is always a `Window`.
"""

from typing import Any

import numpy as np

from ...compiling import compiled
from ..serial import find


@compiled(inline="always")
def ends_of(w: Any, slots: Any, place: int, slot: int) -> tuple[int, int]:
    """The two vertices of an edge. The second is negative for the boundary."""
    sites = len(w.room)
    far = slots[slot, 2]
    return place * sites + slots[slot, 0], (place + slots[slot, 1]) * sites + far if far >= 0 else -1


@compiled(inline="always")
def _is_grown(w: Any, place: int, slot: int) -> bool:
    return place >= 0 and 0 < w.weights[place, slot] == w.growth[place, slot]


@compiled(inline="always")
def _is_growing(w: Any, vertex: int) -> bool:
    root = find(w.leader, vertex)
    return w.odd[root] and not w.still[root]


@compiled()
def follow_subtrees(w: Any, slots: Any, subtrees: Any, step: int) -> None:
    """Mark the `inner` defects by the subtrees of a step, and the `misfit` root of each cluster that they do
    not fit.

    They fit an odd cluster if they hang from grown edges, one at most from each vertex, and every vertex but
    one root passes on the parity of its defect and its children.
    """
    left, hangs = w.defects.copy(), np.zeros_like(w.defects)
    w.inner[:] = w.misfit[:] = False
    for entry in subtrees:
        if entry.step != step:
            continue
        place, slot = divmod(entry.edge, len(slots))
        near, far = ends_of(w, slots, place, slot)
        if far < 0:
            w.misfit[find(w.leader, near)] = True
            continue
        child, parent = (
            (max(near, far), min(near, far)) if entry.is_higher else (min(near, far), max(near, far))
        )
        w.misfit[find(w.leader, child)] |= hangs[child] or not _is_grown(w, place, slot)
        hangs[child], w.inner[parent] = True, w.defects[parent]
        left[child] ^= True
        left[parent] ^= True
    has_root = np.zeros_like(left)
    for vertex in np.flatnonzero(left):
        root = find(w.leader, vertex)
        w.misfit[root] |= has_root[root] or hangs[vertex]
        has_root[root] = True


@compiled()
def make_subtrees(w: Any, slots: Any, newest: int) -> None:
    """Mark the `inner` defects of breadth-first trees, each from its cluster's newest defect."""
    sites = len(w.room)
    parent = np.full(len(w.defects), -1)
    is_odd = w.defects.copy()
    w.inner[:] = False
    for root in np.flatnonzero(w.defects[: (newest + 1) * sites])[::-1]:
        if parent[root] >= 0 or not _is_growing(w, root):
            continue
        parent[root] = root
        order = [root]
        for vertex in order:
            own, site = divmod(vertex, sites)
            for index in range(w.start[site], w.start[site + 1]):
                place, slot = own + w.ports[index, 1], w.ports[index, 0]
                other = sum(ends_of(w, slots, place, slot)) - vertex
                if _is_grown(w, place, slot) and parent[other] < 0:
                    parent[other] = vertex
                    order.append(other)
        for vertex in order[:0:-1]:
            is_odd[parent[vertex]] ^= is_odd[vertex]
            w.inner[parent[vertex]] |= is_odd[vertex] and w.defects[parent[vertex]]
