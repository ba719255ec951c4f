"""Which parts of a graph need PEs, and for what.

A *part* is a connected piece of the graph, where the boundary joins nothing. In a memory experiment the X and
the Z detectors are two parts, and only one of them can flip the observable.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from ...graph.components import parts


class Roles(NamedTuple):
    """A vertex that has none of these roles has no PE, and its edges have no growth units."""

    #: The vertices of each part that can flip an observable, with the mask of all that the part can flip.
    watched: Mapping[int, int]
    #: The vertices that every pass decodes: the watched ones, and any others that the result speaks of.
    answering: frozenset[int]
    #: The vertices that are decoded only for the hints that their correction gives, and so not in the last
    #: pass.
    helping: frozenset[int]

    @classmethod
    def of(
        cls,
        vertices: Sequence[int],
        edges: Sequence[tuple[int, int, int]],
        *,
        needed: Iterable[int],
        hints: Iterable[tuple[int, int]],
        passes: int,
        carries: bool,
    ) -> "Roles":
        """Work out the role of each of the `vertices`.

        Parameters
        ----------
        edges
            The two ends of each edge, and the mask of all the observables that it can flip.
        needed
            Vertices that the result speaks of even if they flip no observable.
        hints
            The source edge and the target edge of each hint from a correction.
        carries
            The last pass carries into another window. That window would see false defects in a part that had
            sat the pass out, so no part only helps.
        """
        part = parts(max(vertices) + 1, edges)
        flips: dict[int, int] = defaultdict(int)
        for u, _, observables in edges:
            flips[part[u]] |= observables
        watched = {leader for leader, observables in flips.items() if observables}
        answering = watched | {part[vertex] for vertex in (needed if watched else vertices)}

        links = {(part[edges[source][0]], part[edges[target][0]]) for source, target in hints}
        decoded = answering
        for _ in range(passes - 1):
            decoded = decoded | {source for source, target in links if target in decoded}
        if carries:
            answering = decoded
        return cls(
            watched={vertex: flips[part[vertex]] for vertex in vertices if part[vertex] in watched},
            answering=frozenset(vertex for vertex in vertices if part[vertex] in answering),
            helping=frozenset(v for v in vertices if part[v] in decoded and part[v] not in answering),
        )
