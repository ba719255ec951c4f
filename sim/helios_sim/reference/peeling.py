"""Peeling: from clusters to a correction that explains their defects."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from helios_hdl.graph.faults import BOUNDARY


def peel(ends: Any, defects: set[int], grown: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Span each cluster breadth first, from the boundary if it can, and push defects toward the root."""
    neighbours: dict[int, list[tuple[int, int]]] = {BOUNDARY: []}
    for index in np.flatnonzero(grown).tolist():
        u, v = map(int, ends[index][:2])
        neighbours.setdefault(u, []).append((v, index))
        neighbours.setdefault(v, []).append((u, index))
    correction = np.zeros(len(grown), np.bool_)
    reached: set[int] = set()
    for root in neighbours:
        if root in reached:
            continue
        reached.add(root)
        tree = [(root, root, -1)]
        for vertex, _, _ in tree:
            for other, index in neighbours[vertex]:
                if other not in reached:
                    reached.add(other)
                    tree.append((other, vertex, index))
        for vertex, parent, index in reversed(tree[1:]):
            if vertex in defects:
                correction[index] = True
                defects ^= {vertex, parent}
    return correction
