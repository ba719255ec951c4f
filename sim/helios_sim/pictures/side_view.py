"""Where each detector stands when the code is seen from its side, with time running to the right."""

from collections import Counter
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import NDArray

from helios_hdl.graph.faults import BOUNDARY
from helios_hdl.graph.graph import Graph

from .story import chip_places

#: The ways in which a code may lie on a chip, each as a direction along it and one across it.
_TURNS = np.array([[(1, 0), (0, 1)], [(0, 1), (1, 0)], [(1, -1), (1, 1)], [(1, 1), (1, -1)]])


def side_view(graph: Graph, shown: Collection[int]) -> dict[str, Any]:
    """`points` has each shown detector's time, and its place along the code and across it, from 0 to 1.

    A round may merge several syndrome `cycles`. A check's detectors then share it in equal parts.
    """
    places = _turned(graph, shown).round(4).tolist() if shown else []
    earlier: Counter[tuple[float, ...]] = Counter()
    ranked = {}
    for number, detectors in enumerate(graph.rounds):
        for detector in sorted(filter(shown.__contains__, detectors)):
            ranked[detector] = number, earlier[number, *places[detector]]
            earlier[number, *places[detector]] += 1
    cycles = max(earlier.values(), default=1)
    points: list[list[float] | None] = [None] * graph.num_detectors
    for detector, (number, rank) in ranked.items():
        points[detector] = [number + rank / cycles, *places[detector]]
    return {"points": points, "cycles": cycles}


def _turned(graph: Graph, shown: Collection[int]) -> NDArray[np.float64]:
    """The places, turned so that a logical error runs across the code, from one boundary to the other."""
    chip = chip_places(graph)

    def scaled(turn: NDArray[np.int64]) -> NDArray[np.float64]:
        places = chip @ turn.T
        least, extent = places[list(shown)].min(axis=0), np.ptp(places[list(shown)], axis=0)
        return np.divide(places - least, extent, out=np.full_like(places, 0.5), where=extent > 0)

    bounded = [edge for edge in graph.edges if edge.v == BOUNDARY and edge.u in shown]
    flipping = [edge.u for edge in bounded if edge.observables]
    others = [edge.u for edge in bounded if not edge.observables]

    def separation(places: NDArray[np.float64]) -> float:
        across = places[:, 1]
        return abs(across[flipping].mean() - across[others].mean()).round(4) if flipping and others else 0

    return max(map(scaled, _TURNS), key=separation)
