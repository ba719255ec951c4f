"""What the first view of a picture shows: our correction beside PyMatching's, and where the two differ."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from functools import reduce
from operator import xor
from typing import Any

import numpy as np

from helios_hdl.base.bits import ones_of, unpack
from helios_hdl.base.errors import HeliosError, warn
from helios_hdl.design.design import Design
from helios_hdl.graph.components import parts
from helios_hdl.graph.graph import Graph

from .matching import matched
from .shot import Shot
from .side_view import side_view


def comparison(
    design: Design, graph: Graph, decoded: Collection[int], shot: Shot, ours: Iterable[int]
) -> dict[str, Any]:
    """The data of the view. `ours` is our correction, as edges of the drawn `graph`."""
    shown = _shown(graph, decoded)

    def among_shown(edges: Iterable[int]) -> set[int]:
        return {number for number in edges if graph.edges[number].u in shown}

    helios = among_shown(ours)
    truth = (
        None if shot.flips is None else np.flatnonzero(unpack(shot.flips[0], graph.num_observables)).tolist()
    )
    notes: list[str] = []
    found = side_view(graph, shown) | {"truth": truth, "helios": sorted(helios), "notes": notes}
    if len(shown) < len(graph.wired):
        notes.append("Detectors that no chain joins to an observable, such as the other basis, are left out.")
    try:
        theirs = matched(design, graph, shot.detectors)
    except HeliosError as error:
        notes.append(f"The picture has no correction from matching. {error}")
        warn(notes[-1])
        return found
    if design.correlated and not theirs.is_correlated:
        notes.append("PyMatching uses no correlations, since it needs a Stim model that is split into edges.")
    if design.erasures and not theirs.is_correlated:
        notes.append("PyMatching is not told of the erasures.")
    if design.soft_bits:
        notes.append("PyMatching gets only the hard bits.")
    if design.source.prior:
        notes.append("PyMatching has the circuit's own probabilities, and not the prior's.")
    correction = among_shown(theirs.correction)
    name = "Correlated PyMatching" if theirs.is_correlated else "PyMatching"
    return found | {
        "matching": {"name": name, "correction": sorted(correction), "observables": theirs.observables},
        "chains": _chains(graph, helios ^ correction),
    }


def _shown(graph: Graph, decoded: Collection[int]) -> set[int]:
    """The detectors whose correction can flip an observable, or if there are none, all that are decoded."""
    part = parts(graph.num_detectors, graph.edges)
    telling = {part[edge.u] for edge in graph.edges if edge.observables}
    return {detector for detector in decoded if part[detector] in telling} or set(decoded)


def _chains(graph: Graph, edges: Collection[int]) -> list[dict[str, Any]]:
    """The connected pieces of a difference of two corrections, each with the observables that it flips."""
    part = parts(graph.num_detectors, (graph.edges[number] for number in edges))
    pieces = defaultdict(list)
    for number in sorted(edges):
        pieces[part[graph.edges[number].u]].append(number)
    return [
        {"edges": piece, "flips": ones_of(reduce(xor, (graph.edges[number].observables for number in piece)))}
        for piece in pieces.values()
    ]
