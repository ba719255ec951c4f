"""The plans of the dedicated array, which has a PE for each vertex of a block or of a window."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import or_
from typing import Any, NamedTuple

from ...graph.components import closed_vertices
from ...graph.conversion import Conversion
from ...graph.faults import BOUNDARY
from ...graph.graph import Graph, LoadedGraph
from ...graph.hints import Hint, Hints, default_strength, hints_of
from ...graph.weights import MIN_WEIGHT
from ...mapping.window import Variant, Window
from ..config import Config
from ..payloads.listing import as_rows
from ..payloads.ports import ports_of
from .growth import Growth
from .ids import Ids
from .plan import Plan
from .roles import Roles


class EdgeUse(NamedTuple):
    """How the array uses one edge. The defaults are those of a block, whose edges never change."""

    #: The edge in each kind of round that has it.
    variants: dict[int, Variant]
    #: The round of the window that owns the edge, whose kind chooses the variant.
    round: int = 0
    #: Whether that round can be of a kind that lacks the edge.
    is_optional: bool = False
    #: Whether the edge stands for those into the future, unless the window is a final one.
    is_open: bool = False
    #: Whether every decode commits the edge. A final window commits all.
    is_committed: bool = True
    #: The site of the next window's oldest round whose defect this edge flips, if it reaches there.
    carries_to: int | None = None


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ArrayPlan(Plan, ABC):
    """What a block and a window have in common."""

    #: The graph that one decode works on, with the weights that hold while no hint does.
    array: Graph
    #: The vertices whose clusters may find no boundary.
    closed: frozenset[int]
    #: The hints that are wired in: from the syndrome, and from a correction to the next pass.
    early_hints: tuple[Hint, ...]
    late_hints: tuple[Hint, ...]
    growth: Growth
    ids: Ids
    #: For a window: its rounds, the kinds of round apart from an absent one, and the sites of a round.
    window_shape: tuple[int, int, int] = (0, 0, 0)

    @abstractmethod
    def use_of(self, index: int) -> EdgeUse:
        """How the array uses edge `index` of `array`."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class BlockPlan(ArrayPlan):
    """The array holds a whole experiment."""

    def use_of(self, index: int) -> EdgeUse:
        edge = self.array.edges[index]
        return EdgeUse({0: Variant(edge.weight, edge.observables)})


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class WindowPlan(ArrayPlan):
    """The array holds a window, which slides along an experiment of any length."""

    window: Window

    def use_of(self, index: int) -> EdgeUse:
        window = self.window
        edge = self.array.edges[index]
        k = window.round_of(edge)
        return EdgeUse(
            variants=window.variants[index],
            round=k,
            is_optional=window.variants[index].keys() != window.possible_kinds[k],
            is_open=window.is_open(edge),
            is_committed=k < window.commit,
            carries_to=edge.v % window.sites if k < window.commit == edge.v // window.sites else None,
        )


def _hints(config: Config, array: Graph) -> tuple[Hints, float]:
    """The hints that an array's graph offers, and their strength."""
    strength = default_strength(array) if config.hint_strength is None else float(config.hint_strength)
    if not config.correlated:
        return Hints(array), strength
    options: dict[str, Any] = {"min_hint": config.min_hint, "passes": config.passes}
    return hints_of(array, strength=strength, any_base=config.runtime_weights, **options), strength


def _array_fields(
    config: Config, hints: Hints, variants: Sequence[Collection[Any]], closed: frozenset[int]
) -> dict[str, Any]:
    """The fields that both plans work out alike.

    `variants` has, for each edge, all the weights and observables that it can have.
    """
    array = hints.graph
    edges = hints.graph.edges
    flips = [reduce(or_, (each.observables for each in own)) for own in variants]
    roles = Roles.of(
        array.wired,
        [(edge.u, edge.v, mask) for edge, mask in zip(edges, flips, strict=True)],
        needed=array.wired if config.correction else closed,
        hints=((hint.source, hint.target) for hint in hints.late),
        passes=config.passes,
        carries=config.streams,
    )
    placed = roles.answering | roles.helping
    # With two passes, a correction's hints reach only the last pass, which the helping parts sit out.
    decoded_again = placed if config.passes > 2 else roles.answering
    early = tuple(hint for hint in hints.early if edges[hint.target].u in placed)
    late = tuple(h for h in hints.late if edges[h.target].u in decoded_again and edges[h.source].u in placed)
    weights = {each.weight for own in variants for each in own}
    if config.runtime_weights:
        weights = set(range(MIN_WEIGHT, array.max_weight + 1))
    growth = Growth.of(config, weights, array.max_weight, hinted=bool(early or late))
    return {
        "config": config,
        "vertex_count": len(array.wired),
        "edge_count": len(edges),
        "pes": tuple(vertex for vertex in array.wired if vertex in placed),
        "edge_units": tuple(index for index, edge in enumerate(edges) if edge.u in placed),
        "roles": roles,
        "offered_hints": hints,
        "passes": int(config.passes) if late else 1,
        "array": array,
        "closed": closed,
        "early_hints": early,
        "late_hints": late,
        "growth": growth,
        "ids": Ids.of(array, config.pe, eager=growth.eager),
    }


def _erasure_beats(graph: Graph) -> list[list[int]]:
    """The edges whose flags travel in each beat. An edge goes with the later of its ends."""
    beat = {BOUNDARY: 0} | {d: k for k, detectors in enumerate(graph.rounds) for d in detectors}
    found: list[list[int]] = [[] for _ in graph.rounds]
    for index, edge in enumerate(graph.edges):
        found[max(beat[edge.u], beat[edge.v])].append(index)
    return found


def plan_block(config: Config, graph: LoadedGraph) -> BlockPlan:
    hints, strength = _hints(config, graph)
    flags = _erasure_beats(graph) if config.erasures else [[] for _ in graph.rounds]
    conversion = Conversion(graph.origin, graph, graph.rounds, flags) if config.measurements else None
    rules = conversion.rules if conversion else ()
    closed = frozenset(closed_vertices(graph.num_detectors, graph.edges) & {*graph.wired})
    return BlockPlan(
        **_array_fields(config, hints, [(edge,) for edge in hints.graph.edges], closed),
        graph=graph,
        hint_strength=strength,
        rounds_to_result=(len(graph.rounds), len(graph.rounds)),
        rules=rules,
        ports=ports_of(
            config,
            graph,
            detectors=max(map(len, graph.rounds)),
            edges=len(graph.edges),
            weights=len(graph.edges),
            erasure_beats=flags,
            listing={"streaming": None, "beats": as_rows(graph.rounds)},
            conversion=conversion,
            rules=rules,
        ),
    )


def plan_window(config: Config, graph: Graph, *, rounds: int, commit: int) -> WindowPlan:
    window = Window(graph, rounds=rounds, commit=commit)
    hints, strength = _hints(config, window.graph)
    window = window.with_hints(hints) if hints.shares else window
    streaming = {
        "window": rounds,
        "commit": commit,
        "fifo_depth": config.fifo_depth,
        "head_rounds": window.head,
        "tail_rounds": window.tail,
        "sites": window.lattice.layout.places,
    }
    return WindowPlan(
        **_array_fields(config, hints, [own.values() for own in window.variants], window.closed),
        graph=graph,
        hint_strength=strength,
        rounds_to_result=(rounds, commit),
        window=window,
        window_shape=(rounds, window.absent, window.sites),
        ports=ports_of(
            config,
            graph,
            detectors=window.sites,
            edges=len(window.graph.edges),
            weights=len(graph.edges),
            erasure_beats=[[] for _ in graph.rounds],
            listing={"streaming": streaming, "beats": as_rows(window.lattice.layout.detectors.tolist())},
        ),
    )
