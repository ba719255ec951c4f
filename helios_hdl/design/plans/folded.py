"""The plan of the folded core, which has a PE for each site of one tile and keeps its window in RAM."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import dataclass
from functools import cached_property, partial, reduce
from operator import or_
from typing import Any

from ...base import limits
from ...base.errors import HeliosError
from ...graph.components import closed_vertices
from ...graph.faults import BOUNDARY
from ...graph.graph import Edge, LoadedGraph
from ...graph.layout.layout import Layout
from ...graph.layout.rounds import slices_in_a_round
from ...mapping.fold.endings import Ending, Endings, endings_of
from ...mapping.fold.hint_wires import HintWire, wires_of
from ...mapping.fold.table import Table
from ...mapping.soft_edges import SoftRow, soft_weights
from ...mapping.tiles.tile import Tile
from ..config import Config
from ..payloads.fields import BEAT, weight_traits
from ..payloads.listing import as_rows, repeat_keys
from ..payloads.ports import Ports, ports_of
from ..payloads.timeline import Timeline
from .growth import steps_in_load
from .length import at_count, at_rounds
from .loader import LoaderPlan, WeightRows
from .plan import Plan
from .roles import Roles
from .solver import ConfidencePlan, SolverPlan
from .tiling import tile_of
from .weight_bounds import absent_bits, horizon_ranges, weight_ranges


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class FoldedPlan(Plan):
    """`pes` are the sites that are decoded, and `edge_units` are their slots. `tile` has the hardware."""

    window: int
    commit: int
    #: The kinds of round, which serve all the `endings` of the experiment.
    table: Table
    endings: Sequence[Ending]
    #: The experiment at the design's own length, and the kind of each round that its layout lists.
    ending: Ending
    timeline: Timeline
    kind_of_round: Sequence[int]
    #: The hints that are wired in: from the syndrome, and from a correction to the next pass.
    early_hints: tuple[HintWire, ...]
    late_hints: tuple[HintWire, ...]
    #: For each kind, the edges that are decoded and follow soft values.
    soft: tuple[SoftRow, ...]
    #: The growth steps that a load takes at once, as `Growth.in_load`.
    load_growth: int
    tile: Tile
    #: The number by which a run-time write names the first of these tiles.
    first_tile: int = 0
    #: Whether a second pass reads the solver's correction before each commit.
    gives_hints: bool = False

    @property
    def layout(self) -> Layout:
        return self.ending.layout

    @property
    def merged_rounds(self) -> int:
        return slices_in_a_round(self.layout.graph, self.layout.detectors.tolist())

    @property
    def is_tiled(self) -> bool:
        """Whether the PEs serve more than one tile."""
        return self.tile.count > 1

    @property
    def built(self) -> tuple[int, int]:
        return len(self.tile.pes), len(self.tile.units)

    @property
    def tile_slots(self) -> Any:
        return self.tile.edges

    @cached_property
    def solver(self) -> SolverPlan:
        config, tile = self.config, self.tile
        written = self.graph.max_weight if config.runtime_weights else None
        watched = self.roles.watched if config.confidence else {}
        return SolverPlan(
            wiring=tile,
            incremental=config.incremental,
            suspends=config.suspend,
            window=self.window,
            commit=self.commit,
            places=self.places,
            passes=1 if config.incremental else self.passes,
            shows_window=config.correction,
            weights=weight_ranges(tile, written, weight_traits(config)),
            horizons=horizon_ranges(tile, written) if config.incremental else {},
            max_weight=self.graph.max_weight,
            absent_bits=absent_bits(tile),
            load_growth=self.load_growth,
            tag_bits=max(1, (len(tile.kinds) - 1).bit_length()),
            shows_settled=self.gives_hints,
            fan_in=config.fan_in,
            confidence=ConfidencePlan(
                self.confidence_limit, watched, [kind.observables for kind in tile.kinds]
            ),
        )

    @cached_property
    def loader(self) -> LoaderPlan:
        """A round has the fields of its beat but `last`, and whether its kind was bad."""
        beat = {name: at.width for name, at in self.ports.core_syndrome if name in BEAT and name != "last"}
        return LoaderPlan(self.config, self.tile, self.solver, beat | {"bad_kind": 1}, self.line_length)

    @property
    def weight_rows(self) -> WeightRows:
        tile, accepted = self.tile, self.ports.config_ranges
        named_by = {name: len(values) for name, values in accepted.items() if name in ("kind", "tile")}
        own = range(self.first_tile, self.first_tile + tile.count) if self.config.tile else None
        rows = [kind.weights for kind in tile.kinds]
        return WeightRows(rows, len(accepted["edge"]), tile.units, named_by, own)

    def written_slot(self, write: Mapping[str, int]) -> int:
        if not self.config.tile:
            return write["edge"]
        tile, edge = write["tile"] - self.first_tile, write["edge"]
        is_own = 0 <= tile < self.tile.count and edge < len(self.tile.links)
        return int(self.tile.edges[tile, edge]) if is_own else -1

    @property
    def history(self) -> int:
        """The committed rounds that a load reads again, for the hints or the soft values that they give."""
        is_late = any(source.age for row in self.soft for edge in row for source in edge.sources)
        return 2 if self.early_hints or self.late_hints or is_late else 0

    @property
    def line_length(self) -> int:
        """The stages of the line from the ring to a load. A round's hints need the two rounds after it.

        With no hints a load needs only the next round, which one tile can take straight from the ring.
        """
        return 2 + (self.history or self.is_tiled)

    @property
    def soft_measurements(self) -> int:
        """How many of an experiment's measurements have an edge to give their soft value to."""
        counts = [sum(len(each.sources) for each in row) for row in self.layout.misreads]
        return self.timeline.total(counts)

    def oldest_round(self, result: Any) -> Any:
        """The round of an experiment that stands in place 0 for a result. Both are counted from 0."""
        return result * self.commit

    def window_edges(self, rounds: int) -> list[Edge]:
        """The slots of so many rounds, as edges between vertices that are numbered on from round to round.

        Each has the weight and observables of the commonest kind that has the slot.
        """
        by_frequency = [self.kinds[number] for number, _ in Counter(self.table.of_round).most_common()]
        edges = []
        for index, (near, dt, far) in enumerate(self.layout.slots):
            kind = next(kind for kind in by_frequency if kind.weights[index])
            figures = kind.weights[index], kind.observables[index], 0.0, kind.assumed[index]
            edges.append(Edge(near, far + dt * self.layout.sites, *figures))
        return [
            edge._replace(u=edge.u + offset, v=BOUNDARY if edge.v == BOUNDARY else edge.v + offset)
            for offset in range(0, rounds * self.layout.sites, self.layout.sites)
            for edge in edges
        ]


def _window_sizes(config: Config, length: int) -> tuple[int, int]:
    """By default the window is the whole experiment. Its commit then serves only a stream that runs on."""
    if config.window is not None and config.commit is not None:
        return config.window, config.commit
    if length > limits.WINDOW:
        raise HeliosError(
            f"The experiment has {length:,} rounds, and a window holds {limits.WINDOW:,}. "
            "Add --window and --commit. For distance d, try 2d and d."
        )
    return max(length, 2), max(length, 2) // 2


def _require_within_limits(layout: Layout, window: int) -> None:
    if (degree := max(map(len, layout.ports))) > limits.DEGREE:
        raise limits.PastALimit(
            f"A site would need {degree} edges to serve every round, and the limit is {limits.DEGREE}",
            "Give each check the same coordinates in every round, or leave out --folded, --window and "
            "--commit, to decode the experiment as one block.",
        )
    limits.require_within(
        "slots in a window", window * len(layout.slots), limits.EDGES, "Give a smaller --window."
    )


def _roles(config: Config, table: Table, late: Sequence[HintWire]) -> Roles:
    layout = table.layout
    flips = [reduce(or_, column) for column in zip(*(kind.observables for kind in table.kinds), strict=True)]
    closed = closed_vertices(layout.graph.num_detectors, layout.graph.edges)
    closed_sites = {site for row in layout.detectors.tolist() for site, d in enumerate(row) if d in closed}
    return Roles.of(
        range(layout.sites),
        [(slot.near, slot.far, mask) for slot, mask in zip(layout.slots, flips, strict=True)],
        needed=range(layout.sites) if config.correction else closed_sites,
        hints=((wire.source, wire.target) for wire in late),
        passes=config.passes,
        carries=True,
    )


def plan_folded(config: Config, graph: LoadedGraph, *, spare_places: int = 0) -> FoldedPlan:
    """`spare_places` are for rounds that the RAM must hold beyond the window."""
    laid_out = partial(
        endings_of, graph, measurements=config.measurements, soft=bool(config.soft_bits), length=config.length
    )
    endings = laid_out()
    try:
        return _plan_of(config, graph, endings, spare_places)
    except limits.PastALimit:
        if len(endings.endings) == 1:
            raise
        # The endings at other counts are our own addition, and must not be what makes a design too large.
        return _plan_of(config, graph, laid_out(alone=True), spare_places)


def _plan_of(config: Config, graph: LoadedGraph, endings: Endings, spare_places: int) -> FoldedPlan:
    ending, timeline = at_rounds(endings, config.length)
    # Before --repeat is applied, since that must not change the window.
    window, commit = _window_sizes(config, timeline.length)
    places = window + spare_places
    _require_within_limits(endings.whole, places)
    if config.repeat is not None:
        ending, timeline = at_count(endings, config.repeat)
    layout = ending.layout

    adjustable = config.runtime_weights
    hinting = {"strength": config.hint_strength, "min_hint": config.min_hint, "passes": config.passes}
    table = Table(
        endings.whole,
        hinting=hinting if config.correlated else None,
        adjustable=adjustable,
        soft_bits=config.soft_bits,
    )
    kind_of_round = table.experiments[[each.layout for each in endings.endings].index(layout)]
    # The incremental core's late hints come from another solver, which `plan_incremental` adds.
    all_late = [] if config.incremental else wires_of(table, early=False, adjustable=adjustable)
    roles = _roles(config, table, all_late)
    late = [wire for wire in all_late if layout.slots[wire.source].near in roles.answering]
    built = hardware_for(config, table, roles.answering, late, places=places)
    if config.soft_bits and not any(built["soft"]):
        raise HeliosError(
            "--soft-bits has nothing to act on: no measurement has a readout error that flips an edge "
            "which is decoded. Give the measurements their error, as in M(0.01), or leave out --soft-bits."
        )
    return FoldedPlan(
        **built,
        config=config,
        graph=graph,
        vertex_count=layout.sites,
        edge_count=len(layout.slots),
        roles=roles,
        offered_hints=table.hints,
        hint_strength=float(table.strength),
        passes=int(config.passes) if built["late_hints"] else 1,
        rounds_to_result=(window, commit),
        rules=table.rules,
        kinds=table.kinds,
        window=window,
        commit=commit,
        table=table,
        endings=endings.endings,
        ending=ending,
        timeline=timeline,
        kind_of_round=kind_of_round,
        levels=table.levels,
        ports=ports_for(
            config,
            table,
            [built["tile"]],
            layout=layout,
            timeline=timeline,
            kind_of_round=kind_of_round,
            sizes=(window, commit, places),
        ),
    )


def hardware_for(
    config: Config, table: Table, sites: Set[int], late: Iterable[HintWire], *, places: int
) -> dict[str, Any]:
    """Those fields of a plan that follow from the `sites` that its solver decodes, and its `late` hints."""
    adjustable = config.runtime_weights
    placed = {index for index, slot in enumerate(table.layout.slots) if slot.near in sites}
    early, late = (
        tuple(wire for wire in wires if wire.target in placed)
        for wires in (wires_of(table, early=True, adjustable=adjustable), late)
    )
    soft = tuple(tuple(edge for edge in row if edge.slot in placed) for row in table.soft)
    weights = {kind.weights[slot] for kind in table.kinds for slot in placed} - {0} | soft_weights(soft)
    weights |= {wire.weight for wire in (*early, *late)}
    pes, units = tuple(sorted(sites)), tuple(sorted(placed))
    return {
        "pes": pes,
        "edge_units": units,
        "places": places,
        "early_hints": early,
        "late_hints": late,
        "soft": soft,
        "load_growth": 0 if weight_traits(config) else steps_in_load(set() if adjustable else weights),
        "tile": tile_of(config, table, pes, units, (early, late), soft, places=places),
    }


def ports_for(
    config: Config,
    table: Table,
    tiles: Sequence[Tile],
    *,
    layout: Layout,
    timeline: Timeline,
    kind_of_round: Sequence[int],
    sizes: tuple[int, int, int],
) -> Ports:
    """The ports of a core whose solvers have these `tiles`. `sizes` are its window, commit and places."""
    window, commit, places = sizes
    streaming = {
        "window": window,
        "commit": commit,
        "fifo_depth": config.fifo_depth,
        **repeat_keys(len(layout.edges), timeline.repeats),
        "sites": layout.places,
    } | ({"incremental": True, "lag": places - window} if config.incremental else {})
    return ports_of(
        config,
        layout.graph,
        detectors=layout.sites,
        edges=places * len(layout.slots),
        weights=max(len(tile.links) for tile in tiles),
        tiles=sum(tile.count for tile in tiles) if config.tile else 0,
        # An edge goes with the round that owns it, on the bit of its slot.
        erasure_beats=layout.edges.tolist(),
        listing={"streaming": streaming, "beats": as_rows(layout.detectors.tolist()), "kinds": kind_of_round},
        kinds=len(table.kinds),
        conversion=layout.conversion,
        rules=table.rules,
        soft_cuts=table.levels.cuts,
    )
