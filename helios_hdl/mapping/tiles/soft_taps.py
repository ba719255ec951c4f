"""The soft values that a tile's load reads, each of which is another measurement in each tile."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...graph.soft.sources import SoftSource
from ..soft_edges import SoftEdge, SoftRow
from .sources import Columns


def soft_by_tile(rows: Sequence[SoftRow], edges: Any) -> tuple[Any, list[SoftRow]]:
    """The measurement on each tap of each tile, and each tile's part of each of the plane's `rows`.

    The tile changes fastest. A tap belongs to one of a tile's slots, so equal tiles have equal rows.
    """
    known: dict[int, set[SoftSource]] = defaultdict(set)
    for row in rows:
        for edge in row:
            known[edge.slot].update(edge.sources)
    served = {int(edges[at]): at for at in map(tuple, np.argwhere(edges >= 0).tolist())}
    taps = Columns(len(edges))
    found: list[list[SoftEdge]] = [[] for _ in range(len(rows) * len(edges))]
    for kind, row in enumerate(rows):
        for slot, sources, weights in row:
            tile, link = served[slot]
            ranks = sorted(known[slot])
            own = (each._replace(bit=taps.put(tile, (link, ranks.index(each)), each.bit)) for each in sources)
            found[kind * len(edges) + tile].append(SoftEdge(link, tuple(own), weights))
    return taps.table(), [tuple(sorted(row)) for row in found]
