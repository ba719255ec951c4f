"""The decoding graph: a vertex for each detector, and an edge for each error that flips one or two."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, reduce
from itertools import repeat
from operator import xor
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple, Self

import stim
from numpy.typing import ArrayLike

from ..base import limits
from ..base.arguments import checked
from ..base.errors import HeliosWarning, require_integer, warn
from . import sources
from .deprecated import restore_graph
from .faults import BOUNDARY
from .prior import Prior
from .stim import models as stim_models
from .stim.circuits import InvalidCircuit
from .stim.loops import USUAL_MULTIPLE, Loop, longest_loop, loops_of, recounted
from .surface_code import SurfaceCode
from .time.coordinates import Reading
from .time.merging import numbers_of
from .time.timing import TimeSource, timing_of
from .weights import MIN_WEIGHT, Chance, choose_scale, round_weights

STIM_MAX_WEIGHT = 16


class Edge(NamedTuple):
    """An edge from detector `u` to a higher detector `v`, or to the boundary where `v` is -1.

    `observables` is a bit mask. An `assumed` edge is more likely flipped than not: the decoder
    starts from it flipped, and `probability` is the chance that this is wrong.
    """

    u: int
    v: int
    weight: int
    observables: int
    probability: float
    assumed: bool = False

    def beyond(self, end: int) -> int:
        """The end that is not `end`."""
        return self.v if end == self.u else self.u

    def chance(self, share: float = 0.0) -> Chance:
        """What its weight is made from, with a `share` of its probability left out for hints to give."""
        return self.probability * (1 - share), self.v == BOUNDARY


class Columns(NamedTuple):
    """How many columns a check matrix has, and for each edge the likeliest column that makes it."""

    total: int
    of_edge: tuple[int, ...]


@dataclass(frozen=True, kw_only=True, repr=False)
class Graph:
    """A decoding graph, which is immutable. Build one with a `from_*` constructor.

    `edges` are sorted by their ends, and no two have the same ends. `rounds` lists the detectors of each
    round, and `coordinates` has those of each detector. No weight is above `max_weight`.
    """

    num_detectors: int
    num_observables: int
    edges: tuple[Edge, ...]
    rounds: tuple[tuple[int, ...], ...]
    coordinates: tuple[tuple[float, ...], ...]
    max_weight: int
    #: Weight per unit of log odds.
    scale: float
    #: Which of a detector's coordinates is time, if any.
    time_axis: int | None = None
    #: A detector with fewer coordinates than this has no time.
    least_timed_width: int = 0
    #: What the assumed errors do to the observables.
    assumed_observables: int = 0
    #: The chance that one fault flips both of two edges.
    joint: Mapping[tuple[int, int], float] = field(default_factory=dict, hash=False)
    #: The edges that each herald detector marks as erased. Heralds are in no round.
    heralds: Mapping[int, tuple[int, ...]] = field(default_factory=dict, hash=False)
    #: The same as `rounds`, or where no coordinate tells the time, the detectors of each tick of the source.
    slices: tuple[tuple[int, ...], ...] = field(default=(), compare=False)
    #: The long loops of the experiment, of which the graph has only a few iterations.
    loops: tuple[Loop, ...] = ()

    @classmethod
    @checked
    def from_surface_code(
        cls,
        distance: int,
        rounds: int | None = None,
        *,
        max_weight: int = MIN_WEIGHT,
        spread: float = 0.0,
        spread_seed: int = 0,
    ) -> "LoadedGraph":
        """The rotated surface code under the paper's noise, for `distance` rounds unless `rounds` is given.

        With `spread`, each fault has a probability of its own, whose deviation is that fraction of p.
        """
        if spread_seed and not spread:
            warn("--spread-seed has no effect without a --spread above 0. Add that, or leave it out.")
        rounds = distance if rounds is None else rounds
        code = SurfaceCode(distance=distance, rounds=rounds, spread=spread, spread_seed=spread_seed)
        return LoadedGraph.of(sources.of_code(code), max_weight, time_axis=2)

    @classmethod
    @checked
    def from_circuit(
        cls,
        circuit: stim.Circuit | str | PathLike[str],
        *,
        max_weight: int = STIM_MAX_WEIGHT,
        heralded: bool = False,
        time_axis: int | None = None,
        drop_hyperedges: bool = False,
        folded: bool = False,
        prior: stim.DetectorErrorModel | str | PathLike[str] | None = None,
    ) -> "LoadedGraph":
        """The graph of a Stim circuit, or of the circuit at a path.

        With `heralded`, a detector that reads a herald marks edges as erased. `time_axis` says which
        coordinate is time, if the one that is found is wrong. `drop_hyperedges` leaves out the errors that
        cannot be split into edges, which are otherwise refused.

        With `folded`, a long loop is not unrolled, and the graph serves only a folded design. A hundred or
        more equal rounds that are written out count as a loop.

        A `prior` is a detector error model of the same experiment, or its path, and may be of another length.
        It gives the errors' probabilities. Shots are still sampled from the circuit.
        """
        reading = {"heralded": heralded, "drop_hyperedges": drop_hyperedges, "folded": folded}
        loaded = None if prior is None else Prior.load(prior)
        return _read(sources.of_circuit(circuit, **reading), max_weight, time_axis, drop_hyperedges, loaded)

    @classmethod
    @checked
    def from_detector_error_model(
        cls,
        model: stim.DetectorErrorModel | str | PathLike[str],
        *,
        max_weight: int = STIM_MAX_WEIGHT,
        time_axis: int | None = None,
        drop_hyperedges: bool = False,
        folded: bool = False,
    ) -> "LoadedGraph":
        """The graph of a Stim detector error model, decomposed or not, or of the model at a path.

        The options are those of `from_circuit`, but for `heralded` and `prior`.
        """
        source = sources.of_model(model, drop_hyperedges=drop_hyperedges, folded=folded)
        return _read(source, max_weight, time_axis, drop_hyperedges)

    @classmethod
    @checked
    def from_check_matrix(
        cls,
        checks: Any,
        *,
        probabilities: ArrayLike = 0.001,
        observables: Any | None = None,
        max_weight: int = STIM_MAX_WEIGHT,
        drop_hyperedges: bool = False,
    ) -> "LoadedGraph":
        """The graph of a check matrix, dense or from SciPy.

        `checks` and `observables` have a column for each error, and a row for each detector or observable.
        """
        model = stim_models.model_of_check_matrix(checks, probabilities, observables)
        graph = cls.from_detector_error_model(model, max_weight=max_weight, drop_hyperedges=drop_hyperedges)
        if observables is not None:
            return graph
        faults = sorted(enumerate(stim_models.faults_of(model, frozenset())), key=lambda f: -f[1].probability)
        column = {ends: number for number, fault in reversed(faults) for ends in fault.edges}
        return replace(graph, columns=Columns(len(faults), tuple(column[edge[:2]] for edge in graph.edges)))

    def __repr__(self) -> str:
        return (
            f"<Graph: {self.num_detectors} detectors in {len(self.rounds)} rounds, "
            f"{len(self.edges)} edges, {self.num_observables} observables>"
        )

    @property
    def steps(self) -> tuple[tuple[int, ...], ...]:
        """The released name of `slices`."""
        return self.slices

    def reweighed(self, scale: float, shares: Sequence[float] = ()) -> Self:
        """With the weights of another scale. `shares` are as for `Edge.chance`, one for each edge."""
        weights = round_weights(map(Edge.chance, self.edges, shares or repeat(0.0)), scale, self.max_weight)
        edges = tuple(edge._replace(weight=weight) for edge, weight in zip(self.edges, weights, strict=True))
        return replace(self, edges=edges, scale=scale)

    @property
    def reading(self) -> Reading:
        """How a detector's coordinates give its time. This is for Helios's own use."""
        return Reading(self.time_axis, self.least_timed_width)

    def place(self, detector: int) -> tuple[float, ...]:
        """A detector's coordinates, without its time."""
        return self.reading.split(self.coordinates[detector])[0]

    @cached_property
    def wired(self) -> tuple[int, ...]:
        """The detectors that travel in a beat, round by round: all but the `heralds`."""
        return tuple(detector for detectors in self.rounds for detector in detectors)

    @cached_property
    def incident(self) -> tuple[tuple[int, ...], ...]:
        """The edges at each detector: its boundary edge first, then by neighbour."""
        found: list[list[int]] = [[] for _ in range(self.num_detectors)]
        for index, edge in enumerate(self.edges):
            if edge.v == BOUNDARY:
                found[edge.u].insert(0, index)
            else:
                found[edge.u].append(index)
                found[edge.v].append(index)
        return tuple(map(tuple, found))

    @cached_property
    def assumed_defects(self) -> frozenset[int]:
        """The detectors that the assumed errors flip."""
        return frozenset(
            detector
            for detector, edges in enumerate(self.incident)
            if sum(self.edges[index].assumed for index in edges) % 2
        )


@dataclass(frozen=True, kw_only=True, repr=False)
class LoadedGraph(Graph):
    """A graph together with what it was made from, as the `from_*` constructors return it.

    The origin is needed to sample shots, to convert measurements, and to run a loop at another count.
    Everything that only decodes takes a plain `Graph`.
    """

    #: A Stim circuit or detector error model, a `SurfaceCode`, or None for a graph that was built by hand.
    origin: Any = field(default=None, compare=False)
    #: The file that the origin was read from, which no output may replace.
    path: Path | None = field(default=None, compare=False)
    #: A hash of that file's instructions.
    digest: str | None = field(default=None, compare=False)
    #: The model that gives the probabilities, where the origin does not.
    prior: Prior | None = field(default=None, compare=False)
    #: The arguments `time_axis` and `drop_hyperedges`, as they must be to read the origin in the same way.
    read_with: Mapping[str, Any] = field(default_factory=dict, compare=False)
    #: The `item` in `origin` of the longest loop that the user wrote. We may have found others in a flat
    #: circuit.
    written_loop: int | None = field(default=None, compare=False)
    #: The loops of `origin`, by their `item`, that are never shortened.
    unrolled: frozenset[int] = field(default=frozenset(), compare=False)
    #: The mask of the observables that some error flips with no edge to show it.
    unprotected: int = field(default=0, compare=False)
    #: What `slices` follow.
    time_source: TimeSource = field(default=TimeSource.COORDINATE, compare=False)
    #: Set for a check matrix without observables, whose users want the correction by columns.
    columns: Columns | None = field(default=None, compare=False)

    @classmethod
    def of(
        cls, source: sources.Source, max_weight: int, time_axis: int | None, prior: Prior | None = None
    ) -> Self:
        """Merge a source's faults into edges, weigh them, and sort its detectors into rounds."""
        require_integer("The maximum weight", max_weight, MIN_WEIGHT, limits.WEIGHT)
        read_with = {"time_axis": time_axis, "drop_hyperedges": bool(source.dropped)}
        merged, together = source.faults.merged(), list(source.faults.together())
        if prior:
            merged, together = prior.applied(source, merged, together)
        assumed = reduce(xor, (mask for entry in merged.values() for mask in entry.assumed), 0)
        unseen = merged.pop((BOUNDARY, BOUNDARY), None)
        # A herald that erases nothing keeps its say in the scale, so the weights are those of ignoring it.
        chances = {ends: (entry.probability, ends[1] == BOUNDARY) for ends, entry in merged.items()}
        scale = choose_scale(chances.values(), max_weight)
        merged = {ends: entry for ends, entry in merged.items() if ends[0] not in source.erases}
        weights = round_weights(map(chances.__getitem__, merged), scale, max_weight)
        index = {ends: number for number, ends in enumerate(merged)}
        points = {d: point for d, point in enumerate(source.coordinates) if d not in source.erases}
        sides = {u: entry.observables for (u, v), entry in merged.items() if v == BOUNDARY}
        joint = {(index[a], index[b]): both for a, b, both in together}
        timing = timing_of(points, source.clock, time_axis, edges=list(merged), joint=joint, marks=sides)
        return cls(
            num_detectors=len(source.coordinates),
            num_observables=source.observables,
            edges=tuple(
                Edge(u, v, weight, entry.observables, entry.probability, len(entry.assumed) % 2 == 1)
                for ((u, v), entry), weight in zip(merged.items(), weights, strict=True)
            ),
            rounds=timing.rounds,
            coordinates=source.coordinates,
            time_axis=timing.reading.axis,
            least_timed_width=timing.reading.least_width,
            max_weight=max_weight,
            scale=scale,
            assumed_observables=assumed,
            joint=joint,
            heralds={h: tuple(sorted(index[ends] for ends in edges)) for h, edges in source.erases.items()},
            slices=timing.slices,
            unprotected=unseen.at_risk if unseen else 0,
            time_source=timing.source,
            loops=source.loops,
            written_loop=source.written_loop,
            origin=source.origin,
            path=source.path,
            digest=source.digest,
            prior=prior,
            read_with={} if isinstance(source.origin, SurfaceCode) else read_with,
        )

    @property
    def main_loop(self) -> Loop | None:
        """The loop of `origin` that sets the length: the user's longest, or else the longest of ours."""
        if self.written_loop is None:
            return longest_loop(self.origin)
        return next(loop for loop in loops_of(self.origin) if loop.item == self.written_loop)

    def at_count(self, count: int, program: Any = None, **shortening: Any) -> Self | None:
        """The graph with `main_loop` run so many times, or None if Stim refuses the circuit at that count.

        A `program` that means the same as `origin` may take its place, and then its longest loop is meant.
        """
        program = self.origin if program is None else program
        loop = self.main_loop if program is self.origin else longest_loop(program)
        assert loop
        try:
            return self.reloaded(recounted(program, {loop.item: count}), **shortening)
        except InvalidCircuit:
            return None

    def with_longer_loop(self) -> Self:
        """The graph of the same file, with its `main_loop` made long enough to show what repeats."""
        first = self.main_loop.times + USUAL_MULTIPLE if self.main_loop else 0
        return next(filter(None, map(self.at_count, range(first, 2 * first))), self)

    def reloaded(self, program: Any, *, folded: bool = True, **shortening: Any) -> Self:
        """The graph of a variant of `origin`, read as this one was. `shortening` is passed to `shortened`."""
        reading: dict[str, Any] = {
            "drop_hyperedges": True,
            "folded": folded,
            "unrolled": self.unrolled,
        } | shortening
        if isinstance(program, stim.Circuit):
            source = sources.of_circuit(program, heralded=bool(self.heralds), **reading)
        else:
            source = sources.of_model(program, **reading)
        source = source._replace(written_loop=self.written_loop)
        axis = self.time_axis if self.time_source is TimeSource.COORDINATE else None
        with warnings.catch_warnings(action="ignore", category=HeliosWarning):
            return replace(self.of(source, self.max_weight, axis, self.prior), unrolled=reading["unrolled"])

    def in_time(self) -> Self:
        """This graph, with every loop unrolled that runs through space. Only rounds can be left out."""
        number = numbers_of(self.slices)

        def runs_through_space(loop: Loop) -> bool:
            early, late = (
                range(start, start + loop.detectors) for start in (loop.first + loop.detectors, loop.middle)
            )
            pairs = [(a, b) for a, b in zip(early, late, strict=True) if a in number and b in number]
            moves = any(self.coordinates[a] != self.coordinates[b] for a, b in pairs)
            return moves and all(number[a] == number[b] for a, b in pairs)

        if not (spatial := frozenset(loop.item for loop in self.loops if runs_through_space(loop))):
            return self
        whole = self.reloaded(self.origin, unrolled=spatial)
        return replace(whole, path=self.path, digest=self.digest, read_with=self.read_with)


restore_graph(Graph, LoadedGraph)


def _read(
    source: sources.Source, max_weight: int, time_axis: int | None, drops: bool, prior: Prior | None = None
) -> LoadedGraph:
    if drops and not source.dropped:
        warn("--drop-hyperedges has no effect: every error splits into edges. Leave it out.")
    return LoadedGraph.of(source, max_weight, time_axis, prior).in_time()


def as_loaded(graph: Graph) -> LoadedGraph:
    """The graph itself, or if it was built by hand, the same graph with no origin."""
    if isinstance(graph, LoadedGraph):
        return graph
    return LoadedGraph(**{each.name: getattr(graph, each.name) for each in fields(graph)})
