"""The entries that soft readout adds to a table of kinds, for a circuit or for a processor."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ..graph.graph import Graph
from ..graph.soft.levels import Levels
from ..graph.soft.sources import Misread, SoftSource
from ..graph.weights import MIN_WEIGHT, Chance, choose_scale, round_weights


class SoftEdge(NamedTuple):
    """The edge on a `slot` has one of its `weights` for each level. It takes the highest of its `sources`."""

    slot: int
    sources: tuple[SoftSource, ...]
    weights: tuple[int, ...]

    @classmethod
    def of(cls, misread: Misread, chance: Chance, levels: Levels, scaled: Graph) -> "SoftEdge":
        """`chance` makes the edge's weight for hard bits, on the scale of the graph `scaled`."""
        by_level = [(p, chance[1]) for p in levels.edge_chances(misread.errors, chance[0])]
        weights = round_weights(by_level, scaled.scale, scaled.max_weight)
        return cls(misread.slot, misread.sources, tuple(weights))


#: The soft edges of one kind.
SoftRow = tuple[SoftEdge, ...]


def heaviest(weights: Sequence[int], row: SoftRow) -> list[int]:
    """The most that each slot can weigh, given its weight for hard bits."""
    found = list(weights)
    for edge in row:
        found[edge.slot] = max(edge.weights)
    return found


def soft_weights(rows: Iterable[SoftRow]) -> set[int]:
    return {weight for row in rows for edge in row for weight in edge.weights}


def scale_for(chances: Iterable[Chance], max_weight: int, *, soft: bool) -> float:
    """As `choose_scale`. Soft values need room below a typical edge, even where all edges are alike."""
    return choose_scale(
        chances, max_weight, reach=(max(MIN_WEIGHT, max_weight // 2), max_weight) if soft else None
    )
