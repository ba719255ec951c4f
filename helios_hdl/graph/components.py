"""Connected parts of a graph."""

from collections.abc import Iterable

from .faults import BOUNDARY
from .graph import Edge


def parts(vertices: int, edges: Iterable[Edge]) -> list[int]:
    """The lowest vertex of each vertex's connected part. The boundary joins nothing."""
    leader = list(range(vertices))

    def find(vertex: int) -> int:
        while leader[vertex] != vertex:
            leader[vertex] = leader[leader[vertex]]
            vertex = leader[vertex]
        return vertex

    for edge in edges:
        if edge.v != BOUNDARY:
            low, high = sorted((find(edge.u), find(edge.v)))
            leader[high] = low
    return [find(vertex) for vertex in range(vertices)]


def closed_vertices(vertices: int, edges: list[Edge]) -> set[int]:
    """The vertices with no path to the boundary. Only among these can a syndrome be unexplained."""
    part = parts(vertices, edges)
    bounded = {part[edge.u] for edge in edges if edge.v == BOUNDARY}
    return {vertex for vertex in range(vertices) if part[vertex] not in bounded}
