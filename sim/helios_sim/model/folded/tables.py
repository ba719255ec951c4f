"""The arrays that the folded model works on. Those of the window have a row for each round."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from helios_hdl.base.bits import byte_count, from_integers
from helios_hdl.design.plans.folded import FoldedPlan
from helios_hdl.gateware.folded.signatures import STATUS_DELAY, loop_cycles, read_delay
from helios_hdl.mapping.fold.hint_wires import HintWire

from ..records import record
from .wiring import ahead_of, owners_of, wiring_of

WIRE = record(numbers="target weight dt muted")
#: `parent` is a bit of `grown`, or -1. `next_odd` is `odd` as the vertex's latest visit will write it.
VERTEX = record(
    wide="grown", numbers="cluster_id parent", flags="defect odd next_odd subtree_odd member completes"
)
#: An edge's `limit` is 0 until a pass first touches it.
EDGE = record(numbers="limit growth")
UPDATE = record(numbers="site cluster_id parent", flags="odd subtree_odd")
#: A visit in flight: the vertices that it writes, and the edges by which it reaches later tiles. It `ends`
#: its round if it is the last of that round's visits.
FLIGHT = record(numbers="round tile updates reached", flags="ends")
#: One tile of one round. `sweep` and `dirty` ask for a visit, and the other flags are its latest status.
CELL = record(numbers="members", flags="sweep dirty wants_growth paused near")
#: A round's address, its counts of `members` and `touched` edges, its scheduler bits, and its status.
ROUND = record(numbers="kind address members touched", flags="sweep dirty flying changed next previous")
#: The places of the `oldest` round, of the first that is `fresh` from the latest load, of the `newest`, and
#: of the last whose defects are `known`. That one is past the newest while rounds wait for the next batch.
#: `has_risen` says that a vertex has become odd since the last growth step began.
SPAN = record(numbers="oldest fresh newest known", flags="has_risen")


class FoldedSettings(NamedTuple):
    """The plan's figures, for compiled code.

    `loop` is the cycles from the choice of a round to its status, if it takes one visit. A visit's write is
    seen by a visit that starts `write_delay` cycles later. Two rounds' ids are `id_stride` apart.
    """

    window: int
    commit: int
    history: int
    lag: int
    loop: int
    write_delay: int
    tiles: int
    passes: int
    load_growth: int
    max_weight: int
    most_confidence: int
    correction: bool
    runtime_weights: bool
    number_bits: int
    id_round_bits: int
    id_stride: int
    start_seam: int
    end_seam: int
    incremental: bool
    boundary_id: int


class HintWires(NamedTuple):
    """The wires from slot s are `rows[start[s] : start[s + 1]]`. Each names its row of `muted` kinds."""

    start: Any
    rows: Any
    muted: Any


class Kinds(NamedTuple):
    """The fields of `Kind` and `Seams`, with a row for each kind."""

    present: Any
    weights: Any
    observables: Any
    assumed: Any
    assumed_defects: Any
    assumed_observables: Any
    before: Any
    after: Any


class FoldedState(NamedTuple):
    """The wiring, the window, and the visits in the pipeline.

    `span[0]` says which places hold rounds. For each round, `members` lists the sites in clusters and
    `touched` the slots that a pass has reached. For each of the `flights`, `updates` has the vertices that it
    will write, and `reached` the slots by which it reaches the next round. `flipped` lists the correction as
    rounds and slots, and `committed` the carry as slots; each starts with its count. In an incremental core,
    `horizons` has the growth steps after which each site of the newest round pauses.

    `cells` has a record for each tile of each round, and `tile_members` its part of the `members`. `dirtied`
    has the tiles that a round's visits have dirtied in the round before, in itself and in the next, until its
    status is due. `issued` has the tiles that the picker has still to visit.
    wiring.py explains `owners` and `ahead`.
    """

    sites: Any
    ports: Any
    slots: Any
    kinds: Kinds
    early: HintWires
    late: HintWires
    span: Any
    rounds: Any
    vertices: Any
    edges: Any
    members: Any
    touched: Any
    flights: Any
    updates: Any
    reached: Any
    flipped: Any
    committed: Any
    horizons: Any
    cells: Any
    tile_members: Any
    dirtied: Any
    issued: Any
    owners: Any
    ahead: Any


def settings_of(plan: FoldedPlan) -> FoldedSettings:
    return FoldedSettings(
        window=plan.window,
        commit=plan.commit,
        history=plan.history,
        lag=plan.lag,
        loop=loop_cycles(plan),
        write_delay=STATUS_DELAY + read_delay(plan),
        tiles=plan.tile.count,
        passes=plan.passes,
        load_growth=int(plan.load_growth),
        max_weight=int(plan.graph.max_weight),
        most_confidence=plan.confidence_limit,
        correction=bool(plan.config.correction),
        runtime_weights=bool(plan.config.runtime_weights),
        number_bits=plan.number_bits,
        id_round_bits=plan.id_round_bits,
        id_stride=plan.tile.count if plan.tile.are_joined else 1,
        start_seam=plan.table.seams.start,
        end_seam=plan.table.seams.end,
        incremental=bool(plan.config.incremental),
        boundary_id=plan.boundary_id,
    )


def _wires(wires: Sequence[HintWire], plan: FoldedPlan) -> HintWires:
    ordered = sorted(wires, key=lambda wire: wire.source)
    sorts = {0: 0}
    rows = [(w.target, w.weight, w.dt, sorts.setdefault(w.muted, len(sorts))) for w in ordered]
    return HintWires(
        start=np.searchsorted([wire.source for wire in ordered], np.arange(len(plan.layout.slots) + 1)),
        rows=np.array(rows, WIRE),
        muted=np.array([[mask >> kind & 1 for kind in range(len(plan.kinds))] for mask in sorts], np.bool_),
    )


def _kinds(plan: FoldedPlan, observables: int) -> Kinds:
    kinds = plan.kinds
    masks = from_integers((mask for kind in kinds for mask in kind.observables), observables)
    return Kinds(
        present=np.array([kind.present for kind in kinds], np.bool_),
        weights=np.array([kind.weights for kind in kinds], np.int32),
        observables=masks.reshape(len(kinds), len(plan.layout.slots), byte_count(observables)),
        assumed=np.array([kind.assumed for kind in kinds], np.bool_),
        assumed_defects=np.array([kind.assumed_defects for kind in kinds], np.bool_),
        assumed_observables=from_integers((kind.assumed_observables for kind in kinds), observables),
        before=np.array(plan.table.seams.before),
        after=np.array(plan.table.seams.after),
    )


def state_of(plan: FoldedPlan) -> FoldedState:
    layout = plan.layout
    rounds = plan.places
    tiles = plan.tile.count
    pes = len(plan.tile.pes)
    sites, ports, slots = wiring_of(plan)
    flights = settings_of(plan).loop + 1
    places = np.zeros(rounds, ROUND)
    places["address"] = range(rounds)
    return FoldedState(
        sites=sites,
        ports=ports,
        slots=slots,
        kinds=_kinds(plan, plan.graph.num_observables),
        early=_wires(plan.early_hints, plan),
        late=_wires(plan.late_hints, plan),
        span=np.zeros(1, SPAN),
        rounds=places,
        vertices=np.zeros((rounds, layout.sites), VERTEX),
        edges=np.zeros((rounds, len(slots)), EDGE),
        members=np.zeros((rounds, layout.sites), np.int32),
        touched=np.zeros((rounds, len(slots)), np.int32),
        flights=np.zeros(flights, FLIGHT),
        updates=np.zeros((flights, pes), UPDATE),
        reached=np.zeros((flights, len(plan.tile.units)), np.int32),
        flipped=np.zeros((1 + rounds * layout.sites, 2), np.int32),
        committed=np.zeros(1 + len(slots), np.int32),
        horizons=np.zeros(layout.sites, np.int32),
        cells=np.zeros((rounds, tiles), CELL),
        tile_members=np.zeros((rounds, tiles, pes), np.int32),
        dirtied=np.zeros((rounds, 3, tiles), np.bool_),
        issued=np.zeros(tiles, np.bool_),
        owners=owners_of(plan),
        ahead=ahead_of(plan),
    )
