"""What a picture shows: where each vertex stands, and every change that one shot makes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from helios_hdl.base.bits import Packed, unpack
from helios_hdl.design.plans.dedicated import BlockPlan
from helios_hdl.graph.faults import BOUNDARY
from helios_hdl.graph.graph import Graph
from helios_hdl.shots.codec import BeatCodec

from ..model.dedicated import cycle, tables
from ..model.dedicated.block import BlockModel
from ..results import Engine, Results
from .shot import Shot

_PITCH = 30.0


def chip_places(graph: Graph) -> NDArray[np.float64]:
    """Two coordinates for each detector. Those that have none stand in a circle."""
    places = np.zeros((graph.num_detectors, 2))
    for detectors in graph.rounds:
        for rank, detector in enumerate(detectors):
            space = graph.place(detector)[:2]
            if space:
                places[detector] = space if len(space) == 2 else (0, space[0])
            else:
                angle = 2 * np.pi * rank / len(detectors)
                radius = max(1, len(detectors) / 6)
                places[detector] = radius * np.cos(angle), radius * np.sin(angle)
    return places


def layout(graph: Graph, *, is_surface_code: bool) -> dict[str, Any]:
    """Where to draw everything. Rounds stand side by side, and a boundary edge points out of its round."""
    places = chip_places(graph)
    places -= places.min(axis=0)
    gaps = [gap for axis in places.T for gap in np.diff(np.unique(axis.round(6)))]
    places *= _PITCH / max(min(gaps, default=1), places.max() / 200)
    size = places.max(axis=0)
    outward = places - size / 2
    sideways = np.abs(outward[:, 0]) * (size[1] + _PITCH) >= np.abs(outward[:, 1]) * (size[0] + _PITCH)
    if is_surface_code:
        sideways[:] = True
    stubs = np.where(outward < 0, -1, 1) * np.column_stack([sideways, ~sideways]) * 0.8 * _PITCH

    columns = max(1, min(len(graph.rounds), int(1500 // (size[0] + 2.6 * _PITCH))))
    corners = []
    for k, detectors in enumerate(graph.rounds):
        corner = (size + 2.6 * _PITCH) * (k % columns, k // columns) + (1.3 * _PITCH, 1.9 * _PITCH)
        places[list(detectors)] += corner
        corners.append([corner[0] + size[0] / 2, corner[1] - 1.2 * _PITCH])
    round_of = {detector: k for k, detectors in enumerate(graph.rounds) for detector in detectors}
    return {
        "size": (
            (size + 2.6 * _PITCH) * (columns, -(-len(graph.rounds) // columns)) + (0, 0.4 * _PITCH)
        ).tolist(),
        "rounds": corners,
        "panel": (size + 2.3 * _PITCH).tolist(),
        "vertices": [place if v in round_of else None for v, place in enumerate(places.round(1).tolist())],
        "edges": [
            {
                "u": edge.u,
                "v": edge.v,
                "end": (places[edge.u] + stubs[edge.u] if edge.v == BOUNDARY else places[edge.v])
                .round(1)
                .tolist(),
                "weight": edge.weight,
                "observable": edge.observables != 0,
                "round": round_of[edge.u],
                "between": edge.v != BOUNDARY and round_of[edge.u] != round_of[edge.v],
            }
            for edge in graph.edges
        ],
    }


def _event(state: tables.ArrayState, row: Any) -> list[Any]:
    clock_edge, index, growth, limit, parent, subtree_odd, odd = (
        int(row[name]) for name in row.dtype.names[1:]
    )
    if row["kind"] == tables.VERTEX_EVENT:
        parent_edge = int(state.ports[parent]["edge"]) if parent >= 0 else -1
        return ["vertex", clock_edge, index, parent_edge, subtree_odd, odd]
    return (
        ["load", clock_edge]
        if row["kind"] == tables.LOAD_EVENT
        else ["edge", clock_edge, index, growth, limit]
    )


def story(plan: BlockPlan, detectors: Packed) -> dict[str, Any]:
    """The model's log of one shot. Each event is its kind, its clock edge and the new values."""
    rows = 4096
    while True:
        model = BlockModel(plan, log_rows=rows)
        found = model.decode(detectors, BeatCodec.of_core(plan).heralded(detectors), trace=True)
        state = model.array.state
        if state.counts[cycle.LOGGED] < rows:
            break
        rows *= 8
    events = [_event(state, row) for row in state.log[: state.counts[cycle.LOGGED]]]
    return _end(plan, found) | {"events": events}


def ending(plan: BlockPlan, engine: Engine, shot: Shot) -> dict[str, Any]:
    """How one shot ended, as the only result of a picture. An RTL engine logs no earlier cycle."""
    found = engine.decode(shot.inputs, BeatCodec.of(plan).heralded(shot.inputs), trace=True)
    assert found.trace is not None
    end = _end(plan, found)
    grown = np.flatnonzero(unpack(found.trace.grown[0], len(plan.graph.edges))).tolist()
    return end | {"windows": [{"rounds": [0, 0, 0], "grown": grown, "correction": end["correction"]}]}


def _end(plan: BlockPlan, found: Results) -> dict[str, Any]:
    graph = plan.graph
    assert found.trace is not None
    return {
        "cycles": int(found.cycles[0]),
        "correction": np.flatnonzero(unpack(found.trace.correction[0], len(graph.edges))).tolist(),
        "observables": np.flatnonzero(unpack(found.observables[0], graph.num_observables)).tolist(),
        "unexplained": bool(found.unexplained[0]),
    }
