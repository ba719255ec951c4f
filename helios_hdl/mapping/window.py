"""The graph of the dedicated array's sliding window.

The same PEs decode the start, the middle and the end of an experiment. So each round of the window has a
*kind*, which changes as the window moves, and each edge has a weight for each kind in which it exists.
"""

from collections.abc import Iterator, Sequence
from copy import copy
from functools import cached_property
from typing import NamedTuple

from ..base import limits
from ..base.errors import HeliosError
from ..graph.components import closed_vertices, parts
from ..graph.faults import BOUNDARY, Ends, odd_probability
from ..graph.graph import Edge, Graph
from ..graph.hints import Hints
from ..graph.layout.lattice import RoundEdges, find_lattice
from ..graph.layout.sites import Slot
from ..graph.weights import choose_scale, round_weights


class View(NamedTuple):
    """Where a window stands in its experiment."""

    #: The number of its oldest round.
    first: int
    #: How many rounds it holds. Only a final window can hold fewer than it has room for.
    held: int
    #: Whether its newest round is the experiment's last.
    final: bool


class Variant(NamedTuple):
    """An edge as it is in one kind of round."""

    weight: int
    observables: int


def _opened(edges: RoundEdges) -> RoundEdges:
    """A round as the newest of a window: its edges into the next round end on the boundary."""
    opened = {slot: edge for slot, edge in edges.items() if not slot.dt}
    for slot, edge in edges.items():
        if slot.dt:
            to_boundary = Slot(slot.near, 0, BOUNDARY)
            before = opened.get(to_boundary, Edge(edge.u, BOUNDARY, 0, 0, 0.0))
            total = min(0.5, odd_probability([before.probability, edge.probability]))
            opened[to_boundary] = before._replace(probability=total)
    return opened


class Window:
    """PEs for so many `rounds` of an experiment, of which each decode commits the oldest `commit`.

    Kinds are numbered in this order: the `head` rounds, the `middle` round, the `tail` rounds, the `open`
    round, which is the newest while more are to come, and `absent`, where a final window holds no round.

    Attributes
    ----------
    graph
        Every edge that the window has in any view. Vertex `k * sites + s` is site s of its k-th round.
    variants
        For each edge, its weight and observables in each kind of round that has the edge.
    """

    def __init__(self, experiment: Graph, *, rounds: int, commit: int) -> None:
        self.lattice = lattice = find_lattice(experiment)
        self.rounds = rounds
        self.commit = commit
        self.sites = lattice.layout.sites
        self.head, self.tail = len(lattice.head), len(lattice.tail)
        limits.require_within(
            "detectors in a window", rounds * self.sites, limits.DETECTORS, "Give a smaller --window."
        )
        # A round must not be committed before it is known not to be a tail round.
        least = max(commit + self.tail - 1, self.head + 1)
        if rounds < least:
            raise HeliosError(
                f"This experiment has {self.head} first and {self.tail} last rounds of their own, so a "
                f"commit of {commit} needs a window of {least} or more, not {rounds}. Or add --folded."
            )
        self._of_kind = [*lattice.head, lattice.middle, *lattice.tail, _opened(lattice.middle), {}]
        self.middle = self.head
        self.absent = len(self._of_kind) - 1
        self.open = self.absent - 1
        self.graph, self._by_kind = self._build(experiment)
        self.variants = self._variants([0.0] * len(self._by_kind))
        if (degree := max(map(len, self.graph.incident))) > limits.DEGREE:
            raise HeliosError(
                f"A PE of the window would need {degree} edges to serve the first, middle and last rounds, "
                f"and the limit is {limits.DEGREE}. Give each check the same coordinates in every round."
            )

    def kinds(self, view: View) -> tuple[int, ...]:
        """The kind of each round of the window."""

        def kind(k: int) -> int:
            to_end = view.held - k
            if to_end <= 0:
                return self.absent
            if view.final and to_end <= self.tail:
                return self.open - to_end
            if not view.final and to_end == 1:
                return self.open
            return min(view.first + k, self.middle)

        return tuple(map(kind, range(self.rounds)))

    def views(self) -> Iterator[View]:
        """Every view that can occur. All that start after the head rounds count as one."""
        for first in range(0, max(self.head, 1) + self.commit, self.commit):
            yield View(first, self.rounds, False)
            for count in range(self.rounds - self.commit + 1 if first else 1, self.rounds + 1):
                yield View(first, count, True)

    @cached_property
    def possible_kinds(self) -> tuple[frozenset[int], ...]:
        """For each round of the window, the kinds that it has in some view."""
        return tuple(map(frozenset, zip(*map(self.kinds, self.views()), strict=True)))

    def is_short(self, view: View) -> bool:
        """Whether the experiment ended before its head and tail rounds had all come."""
        return view.final and view.first + view.held < self.head + self.tail

    def round_of(self, edge: Edge) -> int:
        return edge.u // self.sites

    def is_open(self, edge: Edge) -> bool:
        """Whether the edge stands for those into the future, in every view but a final one."""
        return edge.v == BOUNDARY and self.round_of(edge) == self.rounds - 1

    def _ends(self, k: int, slot: Slot) -> Ends:
        far = BOUNDARY if slot.far == BOUNDARY else (k + slot.dt) * self.sites + slot.far
        return k * self.sites + slot.near, far

    def _build(self, experiment: Graph) -> tuple[Graph, tuple[dict[int, Edge], ...]]:
        """The window's graph, and for each of its edges what the experiment has there in each kind."""
        by_kind: dict[Ends, dict[int, Edge]] = {}
        edges = {}
        for k, kinds in enumerate(self.possible_kinds):
            # The middle kind comes last: where it has the edge, its figures stand for the edge.
            for kind in sorted(kinds, key=lambda kind: (kind == self.middle, kind)):
                for slot, edge in self._of_kind[kind].items():
                    u, v = ends = self._ends(k, slot)
                    by_kind.setdefault(ends, {})[kind] = edges[ends] = edge._replace(u=u, v=v)
        index = {ends: number for number, ends in enumerate(sorted(edges))}
        joint = {}
        for k in range(self.rounds):
            for (slot, dt, other), both in self.lattice.joint.items():
                a, b = index.get(self._ends(k, slot)), index.get(self._ends(k + dt, other))
                if a is not None and b is not None:
                    joint[min(a, b), max(a, b)] = both
        rounds = range(self.rounds)
        graph = Graph(
            num_detectors=self.rounds * self.sites,
            num_observables=experiment.num_observables,
            edges=tuple(edges[ends] for ends in index),
            rounds=tuple(tuple(range(k * self.sites, (k + 1) * self.sites)) for k in rounds),
            coordinates=tuple((*place[:2], float(k)) for k in rounds for place in self.lattice.layout.places),
            max_weight=experiment.max_weight,
            # From the middle round alone, so that a longer circuit gives the same hardware.
            scale=choose_scale(map(Edge.chance, self.lattice.middle.values()), experiment.max_weight),
            joint=joint,
        )
        return graph.reweighed(graph.scale), tuple(by_kind[ends] for ends in index)

    def _variants(self, shares: Sequence[float]) -> tuple[dict[int, Variant], ...]:
        chances = (
            edge.chance(share)
            for kinds, share in zip(self._by_kind, shares, strict=True)
            for edge in kinds.values()
        )
        weights = iter(round_weights(chances, self.graph.scale, self.graph.max_weight))
        return tuple(
            {kind: Variant(next(weights), edge.observables) for kind, edge in kinds.items()}
            for kinds in self._by_kind
        )

    def with_hints(self, hints: Hints) -> "Window":
        """The same window, with the weights that hold while none of the `hints` does."""
        hinted = copy(self)
        hinted.graph = hints.graph
        hinted.variants = hinted._variants(hints.shares)
        return hinted

    def seen_from(self, view: View) -> list[Variant | None]:
        """Each edge as it is in one view, or None where it is absent."""
        kinds = self.kinds(view)
        return [
            variants.get(kinds[self.round_of(edge)])
            for edge, variants in zip(self.graph.edges, self.variants, strict=True)
        ]

    def sites_of(self, number: int, *, last: bool) -> frozenset[int]:
        """The sites that have a detector in round `number`."""
        lattice = self.lattice
        if number == 0:
            return lattice.first_sites & lattice.last_sites if last else lattice.first_sites
        return lattice.last_sites if last else lattice.middle_sites

    @cached_property
    def closed(self) -> frozenset[int]:
        """The vertices of each connected part that, in some view, has a detector with no boundary."""
        vertices = self.graph.num_detectors
        part = parts(vertices, self.graph.edges)
        cut_off = set()
        for view in self.views():
            edges = [e for e, variant in zip(self.graph.edges, self.seen_from(view), strict=True) if variant]
            closed = closed_vertices(vertices, edges)
            for k in range(view.held):
                sites = self.sites_of(view.first + k, last=view.final and k == view.held - 1)
                cut_off |= {part[v] for v in closed & {k * self.sites + site for site in sites}}
        return frozenset(vertex for vertex in range(vertices) if part[vertex] in cut_off)
