"""The arrays that the folded model works on. Those of the window have a row for each round."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from helios_hdl.base.bits import byte_count, from_integers
from helios_hdl.design.folded_plan import FoldedPlan
from helios_hdl.gateware.folded.signatures import STATUS_DELAY
from helios_hdl.graph.faults import BOUNDARY
from helios_hdl.graph.fold.hint_wires import HintWire

from ..records import record

#: Bit i of a mask stands for a site's i-th port. A site with no PE has no `number`.
SITE = record(wide="forward backward", numbers="first_port degree number", flags="watched")
#: `opposite` is the other end's bit for the same edge.
PORT = record(numbers="dt other slot opposite")
SLOT = record(numbers="near dt far near_bit far_bit", flags="rim")
WIRE = record(numbers="target weight dt muted")
#: `parent` is a bit of `grown`, or -1. `next_odd` is `odd` as the vertex's latest visit will write it.
VERTEX = record(
    wide="grown", numbers="cluster_id parent", flags="defect odd next_odd subtree_odd member completes"
)
#: An edge's `limit` is 0 until a pass first touches it.
EDGE = record(numbers="limit growth")
UPDATE = record(numbers="site cluster_id parent", flags="odd subtree_odd")
#: A visit in flight: the vertices that it writes, the edges by which it reaches the next round, its status.
FLIGHT = record(numbers="round updates reached", flags="changed next previous")
#: A round's part of its vertices' ids, its counts of `members` and `touched` edges, and its scheduler bits.
ROUND = record(numbers="kind id members touched", flags="sweep dirty flying wants_growth paused near")
#: The places of the `oldest` round, of the first that is `fresh` from the latest load, of the `newest`, and
#: of the last whose defects are `known`. That one is past the newest while rounds wait for the next batch.
#: `has_risen` says that a vertex has become odd since the last growth step began.
SPAN = record(numbers="oldest fresh newest known", flags="has_risen")
#: The cycles after which a visit's write is seen by one that starts.
WRITE_DELAY = 3


class FoldedSettings(NamedTuple):
    """The plan's figures, for compiled code. `loop` is the cycles from a visit's start to its status."""

    window: int
    commit: int
    history: int
    lag: int
    loop: int
    passes: int
    load_growth: int
    max_weight: int
    most_confidence: int
    correction: bool
    runtime_weights: bool
    number_bits: int
    round_bits: int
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


def settings_of(plan: FoldedPlan) -> FoldedSettings:
    return FoldedSettings(
        window=plan.window,
        commit=plan.commit,
        history=plan.history,
        lag=plan.lag,
        loop=1 + STATUS_DELAY + plan.tree_delay,
        passes=plan.passes,
        load_growth=int(plan.load_growth),
        max_weight=int(plan.graph.max_weight),
        most_confidence=plan.confidence_limit,
        correction=bool(plan.config.correction),
        runtime_weights=bool(plan.config.runtime_weights),
        number_bits=plan.number_bits,
        round_bits=plan.round_bits,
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
    watched = plan.roles.watched
    sites = np.zeros(layout.sites, SITE)
    ports = list[Any]()
    for site, own in enumerate(layout.ports):
        forward, backward = (sum((p.dt == dt) << bit for bit, p in enumerate(own)) for dt in (1, -1))
        sites[site] = forward, backward, len(ports), len(own), plan.pe_numbers.get(site, 0), site in watched
        ports += [(*p, -1 if p.other == BOUNDARY else layout.port_of(p.other, p.slot, -p.dt)) for p in own]
    slots = []
    for index, (near, dt, far) in enumerate(layout.slots):
        far_bit = -1 if far == BOUNDARY else layout.port_of(far, index, -dt)
        rim = far == BOUNDARY and near in watched
        slots.append((near, dt, far, layout.port_of(near, index, dt), far_bit, rim))
    flights = settings_of(plan).loop + 1
    places = np.zeros(rounds, ROUND)
    places["id"] = range(rounds)
    return FoldedState(
        sites=sites,
        ports=np.array(ports, PORT),
        slots=np.array(slots, SLOT),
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
        updates=np.zeros((flights, layout.sites), UPDATE),
        reached=np.zeros((flights, len(slots)), np.int32),
        flipped=np.zeros((1 + rounds * layout.sites, 2), np.int32),
        committed=np.zeros(1 + len(slots), np.int32),
        horizons=np.zeros(layout.sites, np.int32),
    )
