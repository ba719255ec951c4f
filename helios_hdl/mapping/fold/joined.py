"""One wiring for several experiments, such as a memory with an even and with an odd number of cycles."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate

import stim

from ...graph.faults import BOUNDARY
from ...graph.graph import Edge, Graph
from ...graph.layout.layout import Layout
from ...graph.layout.rounds import merged_rounds
from ...graph.layout.sites import Sites, cheapest_sites


def _side_by_side(graphs: Sequence[Graph]) -> Graph:
    """One graph that holds all of them, with the detectors and edges of each numbered on from the last."""
    edges: list[Edge] = []
    joint: dict[tuple[int, int], float] = {}
    first = 0
    for graph in graphs:
        joint |= {(a + len(edges), b + len(edges)): both for (a, b), both in graph.joint.items()}
        edges += [e._replace(u=e.u + first, v=e.v if e.v == BOUNDARY else e.v + first) for e in graph.edges]
        first += graph.num_detectors
    coordinates = tuple(point for graph in graphs for point in graph.coordinates)
    return replace(graphs[0], num_detectors=first, edges=tuple(edges), joint=joint, coordinates=coordinates)


class JoinedLayout(Layout):
    """The rounds of several experiments, one after another. A table made from it serves every one of them.

    `parts` has the layout of each experiment by itself, on the sites and slots that they share.
    """

    def __init__(
        self, graphs: Sequence[Graph], circuits: Sequence[stim.Circuit | None], *, soft: bool
    ) -> None:
        # All start with the same round, so that a controller need not know the length until the end.
        opening = len(merged_rounds(graphs[0])[0])
        rounds = [merged_rounds(graph, opening) for graph in graphs]
        firsts = [0, *accumulate(graph.num_detectors for graph in graphs)]
        starts = [0, *accumulate(map(len, rounds))]
        whole = _side_by_side(graphs)
        renumbered = [[d + firsts[i] for d in found] for i, own in enumerate(rounds) for found in own]
        sites = cheapest_sites(whole, renumbered)
        super().__init__(whole, sites)

        self.parts = []
        for i, graph in enumerate(graphs):
            own = sites.rounds[starts[i] : starts[i + 1]]
            placed = Sites(
                sites.places, [{d - firsts[i]: site for d, site in found.items()} for found in own]
            )
            self.parts.append(Layout(graph, placed, slots=self.slots, circuit=circuits[i], soft=soft))
        self.openings = {start: part.openings[0] for start, part in zip(starts, self.parts, strict=False)}
        self.rules = tuple(rule for part in self.parts for rule in part.rules)
        self.misreads = tuple(row for part in self.parts for row in part.misreads)
