"""From a new error model to the writes that give each cell of a processor its weights.

The model may be of any program. Its edges are matched by their detectors' x, y and round, and pooled by cell.
"""

import warnings
from collections import defaultdict
from dataclasses import replace
from statistics import fmean, median
from typing import Any

from ..base.errors import HeliosError
from ..graph.faults import BOUNDARY
from ..graph.graph import Graph
from ..graph.prior import Prior
from ..graph.processor.cell import Point, basis_of
from ..graph.processor.grid import Grid
from ..graph.processor.machine import Machine
from ..graph.processor.noise import noise_of
from ..graph.weights import round_weights
from ..mapping.processor.catalogue import CellSlot, catalogue, located
from ..mapping.processor.histories import History
from ..mapping.processor.sample import STEADY, ProcessorGraph


def _refuse(grid: Grid, reason: str) -> HeliosError:
    return HeliosError(
        f"The new model {reason}. Give the model of a program on {grid.rows}x{grid.columns} cells of "
        f"distance {grid.distance}, whose detectors have the coordinates (x, y, round), as Machine.circuit "
        "writes them."
    )


def _require_on_chip(grid: Grid, graph: Graph) -> None:
    """Refuse a model unless its detectors are at checks of the chip, and make up whole patches."""
    if not graph.edges:
        raise _refuse(grid, "has no errors")
    pitch = grid.cell.pitch
    seen: dict[tuple[int, str], set[Point]] = defaultdict(set)
    for detector, at in enumerate(graph.coordinates):
        if len(at) < 3:
            raise _refuse(grid, f"gives D{detector} {len(at)} coordinate(s), and not three")
        x, y, t = at[:3]
        if x % 2 or y % 2 or t % 1:
            raise _refuse(grid, f"has D{detector} at ({x:g}, {y:g}, {t:g}), which is no check in any round")
        if not (0 <= x < pitch * grid.columns and 0 <= y < pitch * grid.rows):
            raise _refuse(grid, f"has D{detector} at ({x:g}, {y:g}), which is off the chip")
        (column, across), (row, down) = divmod(int(x), pitch), divmod(int(y), pitch)
        seen[row * grid.columns + column, basis_of((across, down))].add((across, down))
    patch = [check for check in grid.cell.checks if grid.cell.support(check, STEADY[0])]
    for (cell, basis), checks in seen.items():
        for check in patch:
            if basis_of(check) == basis and check not in checks:
                where = grid.placed(cell, check)
                raise _refuse(grid, f"uses cell {cell} but lacks its check {where}, so its distance differs")


def pooled_chances(machine: Machine, graph: Graph) -> dict[tuple[int, CellSlot], float]:
    """One probability for each cell and slot of which a model tells.

    An edge to the boundary has other probabilities in a merge, and where a patch starts or ends. The hardware
    keeps its own weights for those rounds. So such an edge gets its median over the rounds in which its cell
    only idles, or if there are none, over those in the middle of a merge.
    """
    grid = machine.grid
    _require_on_chip(grid, graph)
    known = catalogue(grid.cell, noise_of(machine.noise))
    slots = {slot for edges in known.values() for slot in edges}
    steady = {slot for step in STEADY for slot in known[History(*[step] * 4)]}
    idle = known[History(*[STEADY[0]] * 4)]
    # The cells and the rounds that have an edge which an idle cell lacks.
    busy = set()
    by_round: dict[tuple[int, CellSlot], dict[int, float]] = defaultdict(dict)
    for edge in graph.edges:
        t, cell, slot = located(grid, [graph.coordinates[end][:3] for end in edge[:2] if end != BOUNDARY])
        name = f"from D{edge.u} to " + ("the boundary" if edge.v == BOUNDARY else f"D{edge.v}")
        if slot not in slots:
            raise _refuse(grid, f"has an edge {name}, which no cell of this distance has")
        if edge.assumed:
            raise _refuse(grid, f"has an edge {name} with a probability above 0.5")
        by_round[cell, slot][t] = edge.probability
        if slot not in idle:
            busy.add((cell, t))

    pooled = {}
    for (cell, slot), chances in by_round.items():
        lasting = [t for t in chances if t - 1 in chances and t + 1 in chances]
        idling = [t for t in lasting if (cell, t) not in busy]
        if slot.far:
            pooled[cell, slot] = fmean(chances.values())
        elif slot in steady and lasting:
            pooled[cell, slot] = median(chances[t] for t in idling or lasting)
    return pooled


def with_cell_chances(graph: ProcessorGraph, prior: Prior) -> ProcessorGraph:
    """A processor's graph, with what a prior says of each cell."""
    with warnings.catch_warnings():
        # The third coordinate is the round, whichever the graph would take as time.
        warnings.filterwarnings("ignore", ".*--time-axis")
        model = Graph.from_detector_error_model(prior.model)
    by_cell: dict[int, dict[CellSlot, float]] = defaultdict(dict)
    for (cell, slot), probability in pooled_chances(graph.machine, model).items():
        by_cell[cell][slot] = probability
    return replace(graph, prior=prior, cell_chances=dict(by_cell))


def processor_writes(hardware: dict[str, Any], graph: Graph) -> list[dict[str, int]]:
    """The fields of a write to each slot of each cell. A slot that the model lacks gets its usual weight."""
    described = hardware["processor"]
    machine = Machine(*(described[key] for key in ("rows", "columns", "distance", "noise")))
    entries = {
        CellSlot(tuple(entry["near"]), entry["dt"], tuple(entry["far"] or ())): entry
        for entry in described["slots"]
    }
    unhinted = {
        (cell, slot): (p * (1 - entries[slot]["hint_share"]), not slot.far)
        for (cell, slot), p in pooled_chances(machine, graph).items()
        if slot in entries
    }
    rounded = round_weights(unhinted.values(), hardware["scale"], hardware["max_weight"])
    weights = dict(zip(unhinted, rounded, strict=True))
    return [
        {"tile": tile, "edge": edge, "weight": weights.get((cell, slot), entry["weight"])}
        for tile, cells in enumerate(described["tiles"])
        for lane, cell in enumerate(cells)
        if cell is not None
        for edge, (slot, entry) in enumerate(entries.items(), lane * len(entries))
    ]
