"""From herald detectors to erasure flags."""

import numpy as np

from helios_hdl.graph.graph import Graph

from .bits import Packed, pack, unpack


def heralded_erasures(graph: Graph, detectors: Packed) -> Packed | None:
    """The edges that each shot's heralds mark, or None for a graph without heralds."""
    if not graph.heralds:
        return None
    fired = unpack(detectors, graph.num_detectors)
    erased = np.zeros((len(detectors), len(graph.edges)), np.bool_)
    for herald, edges in graph.heralds.items():
        erased[np.ix_(np.flatnonzero(fired[:, herald]), np.array(edges, np.int64))] = True
    return pack(erased)
