"""The connected parts of a graph. An edge here is any sequence that starts with its two ends."""

from collections.abc import Iterable, Sequence
from typing import Any

from .faults import BOUNDARY


def parts(vertices: int, edges: Iterable[Sequence[Any]]) -> list[int]:
    """The lowest vertex of each vertex's connected part. The boundary joins nothing."""
    leader = list(range(vertices))

    def find(vertex: int) -> int:
        while leader[vertex] != vertex:
            leader[vertex] = leader[leader[vertex]]
            vertex = leader[vertex]
        return vertex

    for edge in edges:
        if edge[1] != BOUNDARY:
            low, high = sorted((find(edge[0]), find(edge[1])))
            leader[high] = low
    return [find(vertex) for vertex in range(vertices)]


def closed_vertices(vertices: int, edges: Sequence[Sequence[Any]]) -> set[int]:
    """The vertices with no path to the boundary. Only among these can a syndrome be unexplained."""
    part = parts(vertices, edges)
    bounded = {part[edge[0]] for edge in edges if edge[1] == BOUNDARY}
    return {vertex for vertex in range(vertices) if part[vertex] not in bounded}
