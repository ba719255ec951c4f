"""What the plans of all cores have in common."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...graph.conversion import Rule
from ...graph.graph import Graph
from ...graph.hints import Hints
from ...graph.soft.levels import HARD, Levels
from ...mapping.fold.table import Kind
from ..config import Config
from ..payloads.ports import Ports, confidence_limit_of
from .roles import Roles


def levels_below_root(leaves: int, fan_in: int) -> int:
    """How many levels of control nodes a tree needs between its root and so many PEs."""
    levels = 0
    while fan_in ** (levels + 1) < leaves:
        levels += 1
    return levels


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Plan:
    """A decoder, worked out. `lower` makes one of the subclasses.

    Where this speaks of vertices and edges, the folded core has sites and slots.
    """

    config: Config
    #: The experiment that is decoded.
    graph: Graph
    ports: Ports
    #: How many vertices and edges there are, and those of them that get a PE or a growth unit.
    vertex_count: int
    edge_count: int
    pes: tuple[int, ...]
    edge_units: tuple[int, ...]
    roles: Roles
    #: All the hints that the graph offers at `hint_strength`. The hardware has those that reach its edges.
    offered_hints: Hints
    hint_strength: float
    #: The most passes. Without hints from a correction it is 1, since a further pass would repeat the first.
    passes: int
    #: The rounds until the first result, and then from one result to the next, unless the experiment ends.
    rounds_to_result: tuple[int, int]
    #: The most rounds that the RAM holds at once. The dedicated array has no RAM, and counts as one place.
    places: int = 1
    #: With measurements: what is done with them in each kind of round, or in each round of a block.
    rules: tuple[Rule, ...] = ()
    #: The table of kinds, if each beat names the kind of its round.
    kinds: tuple[Kind, ...] = ()
    #: With soft values: the cuts between their levels.
    levels: Levels = HARD

    @property
    def streams(self) -> bool:
        return self.config.streams

    @property
    def window_sizes(self) -> tuple[int, int]:
        """The window and the commit, in rounds. For a block, both are its length."""
        return self.rounds_to_result

    @property
    def built(self) -> tuple[int, int]:
        """How many PEs and growth units the hardware has. Only tiles make that fewer than are decoded."""
        return len(self.pes), len(self.edge_units)

    @property
    def solver_pes(self) -> int:
        """The PEs of one solver."""
        return self.built[0]

    @property
    def tile_slots(self) -> Any:
        """For each tile, a row with the edge that each of its slots serves, or -1."""
        return np.arange(self.edge_count)[None]

    def written_slot(self, write: Mapping[str, int]) -> int:
        """The edge that the fields of a run-time write name, or -1 if their tile lacks it."""
        return int(self.tile_slots[write.get("tile", 0), write["edge"]])

    @property
    def by_solver(self) -> tuple["Plan", ...]:
        """This plan, and then that of any first pass which has a solver of its own."""
        return (self,)

    @property
    def merged_rounds(self) -> int:
        """How many of the source's own rounds make one beat. Only the folded core merges any."""
        return 1

    @property
    def confidence_limit(self) -> int:
        """The most growth steps that a confidence counts, or 0 if none is measured."""
        return confidence_limit_of(self.config, self.graph)

    @property
    def tree_delay(self) -> int:
        """The levels of control nodes below the root. Each adds a cycle upward and a cycle downward."""
        return levels_below_root(self.solver_pes, self.config.fan_in)

    @property
    def tree_levels(self) -> list[int]:
        """The fan-in of each of those levels."""
        return [self.config.fan_in] * self.tree_delay
