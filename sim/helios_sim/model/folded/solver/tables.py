"""The arrays that the solver's model works on. Those of the window have a row for each round."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from helios_hdl.design.plans.solver import SolverPlan
from helios_hdl.graph.layout.sites import Slot
from helios_hdl.mapping.tiles.wiring import Seat

from ...records import record
from .wiring import ahead_of, owners_of, wiring_of

#: The modes of a sweep.
LOAD, GROW, ANCHOR, CUT, REROOT, RELABEL, SPREAD = range(7)
#: The mode of a visit that is no part of a sweep.
REVISIT = -1

#: `parent` is a bit of `grown`, or -1. A field such as `next_odd` is `odd` as the vertex's latest visit will
#: write it. An edge that the vertex owns `completes`, and that may be one which `leaves` its tile. `inner` is
#: right only during a growth sweep with suspension.
VERTEX = record(
    wide="grown",
    numbers="cluster_id parent",
    flags="defect odd next_odd held next_held paused next_paused subtree_odd member completes leaves inner",
)
#: An edge's `limit` is 0 until a pass first touches it.
EDGE = record(numbers="limit growth")
UPDATE = record(numbers="site cluster_id parent", flags="odd subtree_odd")
#: A visit in flight: the vertices that it writes, and the edges by which it reaches later tiles. It `ends`
#: its round if it is the last of that round's visits. With speculation it carries its own status.
FLIGHT = record(numbers="round tile updates reached", flags="ends changed next previous")
#: One tile of one round. `sweep` and `dirty` ask for a visit, and the `statuses` are its latest.
WORD = record(numbers="members statuses", flags="sweep dirty almost_grown")
WANTS_GROWTH, UNHELD, FLAGGED, LOOSE = 1, 2, 4, 8
#: A round's address, its counts of `members` and `touched` edges, its scheduler bits, and its status.
ROUND = record(numbers="tag address members touched", flags="sweep dirty flying changed next previous")
#: The picker's two registers. Each holds a round or -1, and whether that is swept. `left` counts the issued
#: round's tiles that are still to be visited, and `tile` is the one that was visited last.
PICKER = record(numbers="picked issued left tile", flags="picked_is_swept issued_is_swept")
#: The places of the `oldest` round, of the first that is `fresh` from the latest load, of the `newest`, and
#: of the last whose defects are `known`. That one is past the newest while rounds wait for the next batch.
#: `has_risen` says that a vertex has become able to grow since the last growth step began. `step` is the
#: number of the next one. In a sweep that `rests`, no inner defect grows, and held ones only once `released`.
SPAN = record(numbers="oldest fresh newest known step", flags="has_risen rests released")
#: An odd subtree as a growth step of some `batch` began. The other fields are those of a `SUBTREE`.
LOGGED = record(numbers="batch step edge is_higher")


class SolverSettings(NamedTuple):
    """The attributes of these names of a `SolverPlan`, for compiled code."""

    window: int
    commit: int
    look_ahead: int
    waiting: int
    passes: int
    load_growth: int
    patience: int
    number_bits: int
    id_round_bits: int
    id_stride: int
    boundary_id: int
    incremental: bool
    suspends: bool
    speculates: bool
    shows_window: bool
    #: These are of its pipeline, its wiring and its confidence.
    pick: int
    loop: int
    to_write: int
    tiles: int
    most_confidence: int


class SolverState(NamedTuple):
    """The wiring, the window, and the visits in the pipeline.

    `weights` and `flips` have a row for each tag: the base weight of each slot, and what it flips.

    `span[0]` says which places hold rounds. For each round, `members` lists the sites in clusters and
    `touched` the slots that a pass has reached. For each of the `flights`, `updates` has the vertices that it
    will write, and `reached` the slots by which it reaches the next round. `flipped` lists the correction as
    rounds and slots, and starts with its count. Under the incremental rules, `horizons` has the growth steps
    after which each site of the newest round pauses.

    `words` has a record for each tile of each round, and `tile_members` its part of the `members`. `dirtied`
    has the tiles that a round's visits have dirtied in the round before, in itself and in the next, until its
    status is due. `to_visit` has the tiles of the round that the `picker` has issued.
    wiring.py explains `owners` and `ahead`, and suspension.py the `log`.
    """

    sites: Any
    ports: Any
    slots: Any
    weights: Any
    flips: Any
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
    horizons: Any
    words: Any
    tile_members: Any
    dirtied: Any
    picker: Any
    to_visit: Any
    owners: Any
    ahead: Any
    log: Any


def settings_of(plan: SolverPlan) -> SolverSettings:
    further = {name: getattr(plan.pipeline, name) for name in ("pick", "loop", "to_write")}
    further |= {"tiles": plan.wiring.count, "most_confidence": plan.confidence.limit}
    types = SolverSettings.__annotations__.items()
    return SolverSettings._make(
        kind(further[name] if name in further else getattr(plan, name)) for name, kind in types
    )


def state_of(
    plan: SolverPlan,
    seats: Mapping[int, Seat],
    plane: Sequence[Slot],
    weights: Any,
    flips: Any,
    *,
    sites: int,
) -> SolverState:
    """The plane has so many `sites`, which have these `seats`, and its slots are `plane`."""
    rounds, tiles, pes = plan.places, plan.wiring.count, len(plan.wiring.pes)
    flights = plan.pipeline.loop + 1
    places = np.zeros(rounds, ROUND)
    places["address"] = range(rounds)
    return SolverState(
        *wiring_of(plan, seats, plane, sites),
        weights=weights,
        flips=flips,
        span=np.zeros(1, SPAN),
        rounds=places,
        vertices=np.zeros((rounds, sites), VERTEX),
        edges=np.zeros((rounds, len(plane)), EDGE),
        members=np.zeros((rounds, sites), np.int32),
        touched=np.zeros((rounds, len(plane)), np.int32),
        flights=np.zeros(flights, FLIGHT),
        updates=np.zeros((flights, pes), UPDATE),
        reached=np.zeros((flights, len(plan.wiring.units)), np.int32),
        flipped=np.zeros((1 + rounds * sites, 2), np.int32),
        horizons=np.zeros(sites, np.int32),
        words=np.zeros((rounds, tiles), WORD),
        tile_members=np.zeros((rounds, tiles, pes), np.int32),
        dirtied=np.zeros((rounds, 3, tiles), np.bool_),
        picker=np.zeros(1, PICKER),
        to_visit=np.zeros(tiles, np.bool_),
        owners=owners_of(plan.wiring),
        ahead=ahead_of(plan.wiring),
        log=np.zeros(0, LOGGED),
    )
