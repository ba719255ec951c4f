"""The ids of the dedicated array's vertices. The vertex with the lowest id in a cluster is its root."""

from collections import Counter
from typing import NamedTuple

from ...graph.components import parts
from ...graph.graph import Graph


class Ids(NamedTuple):
    """The id of each vertex, and how a cluster id starts."""

    #: Each vertex's id, and the width of its cluster id.
    of_vertex: tuple[tuple[int, int], ...]
    #: Whether only defects start with an id, and other vertices with all ones. A cluster then keeps its
    #: root as it grows, which saves cycles in every growth step. An eager design takes few steps, and
    #: gains more from the narrow ids that it can have without this.
    defects_lead: bool

    @classmethod
    def of(cls, graph: Graph, pe: str, *, eager: bool) -> "Ids":
        """Ids start again from 1 in each connected part; 0 is the boundary's.

        A cluster id only falls, so where it starts as the vertex's own, it needs no more bits than that.
        """
        defects_lead = pe == "fast" and not eager
        part = parts(graph.num_detectors, graph.edges)
        sizes = Counter(part)
        seen = Counter[int]()
        found = []
        for leader in part:
            seen[leader] += 1
            highest = seen[leader] if eager else sizes[leader] + defects_lead
            found.append((seen[leader], highest.bit_length()))
        return cls(tuple(found), defects_lead)
