"""The most cycles that a block or a window can take. docs/realtime.md has the argument."""

from .design import Design
from .folding import Folding


def _steps(vertices: int, max_weight: int) -> int:
    """An odd cluster joins another, or finds that it cannot, within the heaviest weight."""
    return (vertices + 2) * max_weight


def _adoptions(vertices: int) -> int:
    """An id only falls, and the boundary's may be taken twice."""
    return vertices * (vertices + 2)


def _dedicated(design: Design) -> int:
    vertices, command = len(design.vertices), 4 + 2 * design.tree_delay
    # After a growth that joins something, parities go up a tree and down again once the last id is adopted.
    merging = _adoptions(vertices) + (vertices + 1) * (2 * vertices + 3)
    one_pass = merging + (_steps(vertices, design.graph.max_weight) + 1) * command
    measuring = (_adoptions(vertices) + (design.most_confidence + 1) * command) * design.confidence
    return design.most_passes * one_pass + measuring + 4 * design.streams


def _folded(design: Design, folding: Folding) -> int:
    vertices, edges = folding.window * len(folding.sites), folding.window * len(folding.slots)
    visit = 4 + design.tree_delay
    sweep = folding.window + visit + folding.history + folding.lag
    # A change dirties three rounds at most. Each adoption can send two parities up a tree, and three down.
    merging = 3 * visit * (_adoptions(vertices) * (5 * vertices + 1) + edges)
    one_pass = merging + (_steps(vertices, design.graph.max_weight) + 1) * sweep
    measuring = 3 * visit * (_adoptions(vertices) + edges + folding.window) + design.most_confidence * sweep
    recalibrating = 2 * len(folding.kinds) * design.runtime_weights
    return design.most_passes * one_pass + sweep + measuring * design.confidence + recalibrating + 4


def most_cycles(design: Design) -> int:
    """From the last beat that it needs to its result, with nothing before it and a sink that is ready."""
    return int(_folded(design, design.folding) if design.folding else _dedicated(design))
