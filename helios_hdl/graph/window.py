"""The graph of a sliding window: the same PEs for the start, the middle and the end of an experiment."""

from collections.abc import Iterator, Sequence
from copy import copy
from functools import cached_property
from typing import NamedTuple

from ..base import limits
from ..base.errors import HeliosError, require_integer
from .components import closed_vertices, parts
from .faults import BOUNDARY, odd_probability
from .graph import Edge, Graph
from .hints import Hints
from .lattice import Layer, Link, Noise, find_lattice
from .weights import Chance, choose_scale, round_weights


class View(NamedTuple):
    """Where a window stands: on round `first`, with `held` rounds in it, at the experiment's end or not."""

    first: int
    held: int
    final: bool


class Variant(NamedTuple):
    weight: int
    observables: int


def _chances(layer: Layer) -> list[Chance]:
    return [(noise.probability, link.far == BOUNDARY) for link, noise in layer.items()]


class Window:
    """`rounds` layers of PEs, of which the oldest `commit` are committed by each decode.

    Each layer has a kind, which follows from the view: a head round, a middle round, a tail round,
    the open newest round (whose edges into the future end on the boundary), or absent. `graph` has
    every edge that a layer has in any kind; `variants[edge]` gives its weight and observables in
    each kind where it exists.
    """

    def __init__(self, experiment: Graph, *, rounds: int, commit: int) -> None:
        require_integer("The window", rounds, 2, limits.WINDOW)
        require_integer("The commit, which must be less than the window,", commit, 1, rounds - 1)
        self.lattice = lattice = find_lattice(experiment)
        self.rounds, self.commit, self.sites = rounds, commit, lattice.sites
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
        self._layers = [*lattice.head, lattice.middle, *lattice.tail, self._opened(lattice.middle), {}]
        self.middle, self.open, self.absent = self.head, len(self._layers) - 2, len(self._layers) - 1
        # From the middle round alone, so that a longer circuit gives the same hardware.
        self._scale = choose_scale(_chances(lattice.middle), experiment.max_weight)
        self.graph, self._noise = self._build(experiment)
        self.variants = self._weigh([0.0] * len(self._noise))
        if (degree := max(map(len, self.graph.incident))) > limits.DEGREE:
            raise HeliosError(
                f"A PE of the window would need {degree} edges to serve the first, middle and last rounds, "
                f"and the limit is {limits.DEGREE}. Give each check the same coordinates in every round."
            )

    def _opened(self, layer: Layer) -> Layer:
        opened = {link: noise for link, noise in layer.items() if link.far < self.sites}
        for link, noise in layer.items():
            if link.far >= self.sites:
                before = opened.get(Link(link.near, BOUNDARY), Noise(0.0, 0))
                total = min(0.5, odd_probability([before.probability, noise.probability]))
                opened[Link(link.near, BOUNDARY)] = Noise(total, before.observables)
        return opened

    def kinds(self, view: View) -> tuple[int, ...]:
        """The kind of each layer."""

        def kind(layer: int) -> int:
            to_end = view.held - layer
            if to_end <= 0:
                return self.absent
            if view.final and to_end <= self.tail:
                return self.open - to_end
            if not view.final and to_end == 1:
                return self.open
            return min(view.first + layer, self.middle)

        return tuple(map(kind, range(self.rounds)))

    def views(self) -> Iterator[View]:
        """Every view, counting all that start after the head rounds as one."""
        for first in range(0, max(self.head, 1) + self.commit, self.commit):
            yield View(first, self.rounds, False)
            for count in range(self.rounds - self.commit + 1 if first else 1, self.rounds + 1):
                yield View(first, count, True)

    @cached_property
    def possible_kinds(self) -> tuple[frozenset[int], ...]:
        return tuple(map(frozenset, zip(*map(self.kinds, self.views()), strict=True)))

    def is_short(self, view: View) -> bool:
        """Whether the experiment ended before its head and tail rounds had all come."""
        return view.final and view.first + view.held < self.head + self.tail

    def round_of(self, edge: Edge) -> int:
        return edge.u // self.sites

    def is_open(self, edge: Edge) -> bool:
        """Whether the edge stands for those into the future, in every view but a final one."""
        return edge.v == BOUNDARY and self.round_of(edge) == self.rounds - 1

    def _ends(self, layer: int, link: Link) -> tuple[int, int]:
        offset = layer * self.sites
        return link.near + offset, BOUNDARY if link.far == BOUNDARY else link.far + offset

    def _build(self, experiment: Graph) -> tuple[Graph, tuple[dict[int, Noise], ...]]:
        weights = [
            round_weights(_chances(layer), self._scale, experiment.max_weight) for layer in self._layers
        ]
        found: dict[tuple[int, int], dict[int, Noise]] = {}
        edges = {}
        for layer, kinds in enumerate(self.possible_kinds):
            # The middle kind comes last: where it has the edge, its figures stand for the edge.
            for kind in sorted(kinds, key=lambda kind: (kind == self.middle, kind)):
                for (link, noise), weight in zip(self._layers[kind].items(), weights[kind], strict=True):
                    ends = self._ends(layer, link)
                    found.setdefault(ends, {})[kind] = noise
                    edges[ends] = Edge(*ends, weight, noise.observables, noise.probability)
        index = {ends: number for number, ends in enumerate(sorted(edges))}
        joint = {}
        for layer in range(self.rounds):
            for (link, later, other), both in self.lattice.joint.items():
                a, b = index.get(self._ends(layer, link)), index.get(self._ends(layer + later, other))
                if a is not None and b is not None:
                    joint[min(a, b), max(a, b)] = both
        layers = range(self.rounds)
        graph = Graph(
            num_detectors=self.rounds * self.sites,
            num_observables=experiment.num_observables,
            edges=tuple(edges[ends] for ends in index),
            rounds=tuple(tuple(range(k * self.sites, (k + 1) * self.sites)) for k in layers),
            coordinates=tuple((*place[:2], float(k)) for k in layers for place in self.lattice.coordinates),
            max_weight=experiment.max_weight,
            scale=self._scale,
            joint=joint,
        )
        return graph, tuple(found[ends] for ends in index)

    def _weigh(self, shares: Sequence[float]) -> tuple[dict[int, Variant], ...]:
        graph = self.graph
        rows = [
            (noise.probability * (1 - share), edge.v == BOUNDARY)
            for edge, kinds, share in zip(graph.edges, self._noise, shares, strict=True)
            for noise in kinds.values()
        ]
        weights = iter(round_weights(rows, graph.scale, graph.max_weight))
        return tuple(
            {kind: Variant(next(weights), noise.observables) for kind, noise in kinds.items()}
            for kinds in self._noise
        )

    def with_hints(self, hints: Hints) -> "Window":
        """The same window, with the weights that hold where none of the hints of its `graph` does."""
        hinted = copy(self)
        hinted.graph = hints.graph
        hinted.variants = hinted._weigh(hints.shares)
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
            for layer in range(view.held):
                sites = self.sites_of(view.first + layer, last=view.final and layer == view.held - 1)
                cut_off |= {part[v] for v in closed & {layer * self.sites + site for site in sites}}
        return frozenset(vertex for vertex in range(vertices) if part[vertex] in cut_off)
