"""The paper's serial Union-Find (its Algorithm 1), with a boundary."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from helios_hdl.base.bits import Packed, byte_count, mask_of, pack, unpack
from helios_hdl.design.plans.dedicated import ArrayPlan

from ..compiling import compiled
from ..results import Trace
from .peeling import peel


class Shot(NamedTuple):
    """One packed shot. `fired` is what early hints read, which is `detectors` without a window's carry."""

    detectors: Packed
    fired: Packed
    erasures: Packed | None = None


class Forest(NamedTuple):
    """A graph, and the state of Union-Find on it.

    The edges at vertex v are `incident[start[v] : start[v + 1]]`. `leader` leads towards each cluster's root,
    where `odd` and `grounded` (on the boundary) hold for the whole cluster. `seen` is a count and then the
    vertices in clusters, which `known` marks. `fused` lists the edges that the last step completed.
    """

    ends: Any
    start: Any
    incident: Any
    leader: Any
    odd: Any
    grounded: Any
    growth: Any
    known: Any
    seen: Any
    fused: Any


def forest_of(count: int, ends: Any) -> Forest:
    """A forest of `count` single vertices, with an edge for each row of two `ends`."""
    ends = np.array(ends, np.int64).reshape(-1, 2)
    order = np.argsort(ends.ravel(), kind="stable")
    return Forest(
        ends=ends,
        start=np.searchsorted(ends.ravel()[order], np.arange(count + 1)),
        incident=order // 2,
        leader=np.arange(count),
        odd=np.zeros(count, np.bool_),
        grounded=np.zeros(count, np.bool_),
        growth=np.zeros(len(ends), np.int32),
        known=np.zeros(count, np.bool_),
        seen=np.zeros(count + 1, np.int64),
        fused=np.zeros(len(ends), np.int64),
    )


class _HintRows(NamedTuple):
    """Rows of a target, a weight and a source."""

    early: Any
    late: Any


@compiled(inline="always")
def find(leader: Any, vertex: int) -> int:
    while leader[vertex] != vertex:
        leader[vertex] = leader[leader[vertex]]
        vertex = leader[vertex]
    return vertex


@compiled()
def ones(row: Any) -> list[Any]:
    """The positions of the bits that are set in a packed row."""
    return [8 * byte + bit for byte in np.flatnonzero(row) for bit in range(8) if row[byte] >> bit & 1]


@compiled(inline="always")
def _see(known: Any, seen: Any, vertex: int) -> None:
    if not known[vertex]:
        known[vertex] = True
        seen[0] += 1
        seen[seen[0]] = vertex


@compiled()
def cluster(f: Forest, weights: Any, detectors: Any, erasures: Any, inside: bool) -> int:
    """Grow and merge until no odd cluster can grow, and count the unions. `inside` grows inner edges too."""
    ends, start, incident, leader, odd, grounded, growth, known, seen, fused = f
    for vertex in seen[1 : seen[0] + 1]:
        leader[vertex] = vertex
        odd[vertex] = False
        grounded[vertex] = False
        known[vertex] = False
        for slot in range(start[vertex], start[vertex + 1]):
            growth[incident[slot]] = 0
    seen[0] = unions = count = 0

    for vertex in ones(detectors):
        odd[vertex] = True
        _see(known, seen, vertex)
    for edge in ones(erasures):
        growth[edge] = weights[edge]
        fused[count] = edge
        count += 1

    grew = True
    while grew:
        for index in range(count):
            u, v = ends[fused[index], 0], ends[fused[index], 1]
            _see(known, seen, u)
            a = find(leader, u)
            if v < 0:
                grounded[a] = True
                continue
            _see(known, seen, v)
            b = find(leader, v)
            if a != b:
                a, b = min(a, b), max(a, b)
                leader[b] = a
                odd[a] = odd[a] != odd[b]
                grounded[a] = grounded[a] or grounded[b]
                unions += 1

        grew = False
        count = 0
        for index in range(1, seen[0] + 1):
            vertex = seen[index]
            root = find(leader, vertex)
            if odd[root] and not grounded[root]:
                for slot in range(start[vertex], start[vertex + 1]):
                    edge = incident[slot]
                    other = ends[edge, 0] + ends[edge, 1] - vertex
                    if growth[edge] < weights[edge] and (inside or other < 0 or find(leader, other) != root):
                        grew = True
                        growth[edge] += 1
                        if growth[edge] == weights[edge]:
                            fused[count] = edge
                            count += 1
    return unions


@compiled(inline="always")
def _bit(row: Any, index: int) -> bool:
    return row[index >> 3] >> (index & 7) & 1 == 1


@compiled()
def _shows(f: Forest, edge: int, fired: Any) -> bool:
    """Whether an edge whose first end has fired shows in the syndrome, as `Hints.early` defines it."""
    u, v = f.ends[edge, 0], f.ends[edge, 1]
    if v >= 0:
        return _bit(fired, v)
    for other in f.incident[f.start[u] : f.start[u + 1]]:
        if other != edge and _bit(fired, f.ends[other, 0]) and _bit(fired, f.ends[other, 1]):
            return False
    return True


@compiled()
def _lowered(f: Forest, weights: Any, hints: _HintRows, fired: Any, correction: Any) -> Any:
    """The weights after the early hints of `fired` and the late hints of a `correction`."""
    if len(hints.early) + len(hints.late) == 0:
        return weights
    result = weights.copy()
    for row in range(len(hints.early)):
        target, weight, source = hints.early[row, 0], hints.early[row, 1], hints.early[row, 2]
        if _bit(fired, f.ends[source, 0]) and _shows(f, source, fired):
            result[target] = min(result[target], weight)
    for row in range(len(hints.late)):
        target, weight, source = hints.late[row, 0], hints.late[row, 1], hints.late[row, 2]
        if _bit(correction, source):
            result[target] = min(result[target], weight)
    return result


@compiled()
def has_other_clusters(f: Forest, unions: int, grown: Any, theirs: Any) -> bool:
    """Whether the `grown` edges make other clusters than the forest has, which took so many `unions`.

    `theirs` is scratch space: a forest of single vertices, which is left as it was.
    """
    # Two partitions are equal if one refines the other and they took as many unions.
    differs = False
    joins = [edge for edge in ones(grown) if f.ends[edge, 1] >= 0]
    for edge in joins:
        u, v = f.ends[edge, 0], f.ends[edge, 1]
        differs |= find(f.leader, u) != find(f.leader, v)
        a, b = find(theirs, u), find(theirs, v)
        theirs[b] = a
        unions -= a != b
    for edge in joins:
        theirs[f.ends[edge, 0]], theirs[f.ends[edge, 1]] = f.ends[edge, 0], f.ends[edge, 1]
    return differs or unions != 0


@compiled()
def _differing(
    f: Forest, weights: Any, hints: _HintRows, detectors: Any, fired: Any, erasures: Any, trace: Trace
) -> Any:
    differs = np.zeros(len(detectors), np.bool_)
    theirs = np.arange(len(f.leader))
    for shot in range(len(detectors)):
        unions = cluster(
            f,
            _lowered(f, weights, hints, fired[shot], trace.hint_source[shot]),
            detectors[shot],
            erasures[shot],
            False,
        )
        differs[shot] = has_other_clusters(f, unions, trace.grown[shot], theirs)
    return differs


class SerialUnionFind:
    """The reference for a block, and for one window of the dedicated array.

    A cluster is a connected set of fully grown edges, boundary edges left out. An edge of weight 0 is absent.
    """

    def __init__(self, plan: ArrayPlan) -> None:
        self._graph = graph = plan.array
        self._passes = plan.passes
        count = graph.num_detectors
        self.weights = np.array([edge.weight for edge in graph.edges], np.int32)
        self._hints = _HintRows(
            *(np.array(h, np.int32).reshape(-1, 3) for h in (plan.early_hints, plan.late_hints))
        )
        self._wired = mask_of(graph.wired, count)
        answering = plan.roles.answering
        self._answering = mask_of(answering, count)
        self._answered = mask_of((i for i, e in enumerate(graph.edges) if e.u in answering), len(graph.edges))
        self._assumed = mask_of(graph.assumed_defects, count)
        self._forest = forest_of(count, [edge[:2] for edge in graph.edges])

    def defects(self, detectors: Packed) -> Packed:
        """What is left to explain, once heralds and assumed errors are taken out."""
        return (detectors & self._wired) ^ self._assumed

    def _run(self, shot: Shot, hint_source: Packed | None, *, inside: bool) -> NDArray[np.int32]:
        """One pass over one shot. Returns its weights."""
        nothing = np.zeros(byte_count(len(self.weights)), np.uint8)
        source, erased = (nothing if row is None else row for row in (hint_source, shot.erasures))
        weights = _lowered(self._forest, self.weights, self._hints, self.defects(shot.fired), source)
        cluster(self._forest, weights, self.defects(shot.detectors), erased, inside)
        return weights

    def left(self, shot: Shot, hint_source: Packed | None, *, inside: bool) -> NDArray[np.int32]:
        """The growth that each edge still lacks. With `inside`, an odd cluster grows its own edges too."""
        return self._run(shot, hint_source, inside=inside) - self._forest.growth

    def grow(
        self, shot: Shot, hint_source: Packed | None = None
    ) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
        """For one shot: the lowest vertex of each vertex's cluster, and which edges are fully grown."""
        weights = self._run(shot, hint_source, inside=False)
        roots = self._forest.leader.copy()
        while (roots != roots[roots]).any():
            roots = roots[roots]
        return roots, (self._forest.growth == weights) & (weights > 0)

    def correct(self, shot: Shot) -> NDArray[np.bool_]:
        """The correction of one shot after all its passes, as a flag for each edge."""
        defects = np.flatnonzero(unpack(self.defects(shot.detectors), self._graph.num_detectors)).tolist()
        correction = np.zeros(len(self.weights), np.bool_)
        for _ in range(self._passes):
            _, grown = self.grow(shot, pack(correction))
            correction = peel(self._graph.edges, set(defects), grown)
        return correction

    def decode(self, detectors: Packed, erasures: Packed | None) -> int:
        """The mask of the observables that flipped in one block."""
        flips = self._graph.assumed_observables
        for index in np.flatnonzero(self.correct(Shot(detectors, detectors, erasures))):
            flips ^= self._graph.edges[index].observables
        return flips

    def differing(
        self, detectors: Packed, erasures: Packed | None, trace: Trace, fired: Packed | None = None
    ) -> NDArray[np.bool_]:
        """Which shots of a trace have other clusters than ours, in the parts that the last pass decodes.

        A cluster has many valid corrections, and each gives other hints. So a later pass is checked
        against the hints of the correction that the engine itself found.
        """
        erased = np.zeros((len(detectors), 0), np.uint8) if erasures is None else erasures & self._answered
        defects = self.defects(detectors) & self._answering
        trace = trace._replace(grown=trace.grown & self._answered)
        fired = self.defects(detectors if fired is None else fired)
        return _differing(self._forest, self.weights, self._hints, defects, fired, erased, trace)
