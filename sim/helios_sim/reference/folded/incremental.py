"""The reference for the incremental solver, which takes one growth step at a time.

Only the growth of the edges and the defects are kept from batch to batch. The clusters are found again from
the grown edges whenever they are needed, so there are no ids here, and no parents.

Vertex k·S + s is site s of the round in place k. Arrays of edges have a row for each place.
"""

from typing import Any, NamedTuple

import numpy as np

from helios_hdl.design.plans.solver import SUSPENSION, SolverPlan
from helios_hdl.graph.layout.layout import ports_of

from ...compiling import compiled
from ...results import RELEASED, SUBTREE
from ..serial import find
from .suspension import ends_of, follow_subtrees, make_subtrees


class Window(NamedTuple):
    """What lasts from one batch to the next, and the clusters that were last found.

    `room` is how much further each site of the newest round may grow before it pauses. `held` marks the sites
    that were paused in the newest round of the batch before. The root of a cluster says whether it is `odd`,
    and whether it stands `still`. The ports of site s are `ports[start[s] : start[s + 1]]`, as a slot and the
    place of that slot's round relative to the site's. suspension.py explains `inner` and `misfit`.
    """

    commit: int
    look_ahead: int
    waiting: int
    load_growth: int
    suspends: bool
    start: Any
    ports: Any
    weights: Any
    growth: Any
    defects: Any
    room: Any
    held: Any
    leader: Any
    odd: Any
    still: Any
    inner: Any
    misfit: Any


class Told(NamedTuple):
    """For suspension: a batch's `subtrees`, as in a `BatchTrace`, if a solver has told them."""

    subtrees: Any
    is_told: bool = True


def told_by(subtrees: bytes) -> Told:
    return Told(np.frombuffer(subtrees, SUBTREE))


UNTOLD = told_by(b"")._replace(is_told=False)


def new_window(plan: SolverPlan, slots: Any, sites: int) -> Window:
    """An empty window for a plane of so many `sites`, whose `slots` are rows of `Slot`."""
    by_site = ports_of(slots.tolist(), sites)
    vertices = (plan.places + 1) * sites
    ports = [(port.slot, min(port.dt, 0)) for own in by_site for port in own]
    return Window(
        commit=plan.commit,
        look_ahead=plan.look_ahead,
        waiting=plan.waiting,
        load_growth=int(plan.load_growth),
        suspends=bool(plan.suspends),
        start=np.cumsum([0, *map(len, by_site)]),
        ports=np.array(ports, np.int64).reshape(-1, 2),
        weights=np.zeros((plan.places, len(slots)), np.int32),
        growth=np.zeros((plan.places, len(slots)), np.int32),
        defects=np.zeros(vertices, np.bool_),
        room=np.zeros(sites, np.int32),
        held=np.zeros(sites, np.bool_),
        leader=np.arange(vertices),
        odd=np.zeros(vertices, np.bool_),
        still=np.zeros(vertices, np.bool_),
        inner=np.zeros(vertices, np.bool_),
        misfit=np.zeros(vertices, np.bool_),
    )


@compiled()
def _load(w: Window, slots: Any, rounds: Any, bases: Any, count: int, final: bool) -> int:
    """Add the rounds of a batch. Returns the place of the newest that is loaded."""
    sites = len(w.room)
    offset = w.look_ahead + w.waiting + count - len(bases)
    for row in range(len(bases) - count, len(bases)):
        w.defects[(row + offset) * sites :][:sites] = rounds.defects[row]
    stop = len(bases) - (0 if final else w.waiting)
    w.room[:] = 2**30
    for row in range(stop):
        w.weights[row + offset] = rounds.weights[row]
        for slot in range(len(slots)):
            near, far = ends_of(w, slots, row + offset, slot)
            steps = w.load_growth * (int(w.defects[near]) + int(far >= 0 and w.defects[far]))
            erased = rounds.erased.shape[1] > 0 and rounds.erased[row, slot]
            weight = rounds.weights[row, slot]
            w.growth[row + offset, slot] = weight if erased else min(steps, weight)
            if row == stop - 1 and slots[slot, 1] and bases[row, slot]:
                room = (bases[row, slot] + 1) // 2 - w.load_growth * w.defects[near]
                w.room[near % sites] = min(w.room[near % sites], room)
    return stop - 1 + offset


@compiled()
def _fuse(w: Window, slots: Any, newest: int, place: int, slot: int) -> None:
    """Join the clusters at the ends of a grown edge. One that leads into the future pauses its vertex."""
    near, far = ends_of(w, slots, place, slot)
    a = find(w.leader, near)
    b = find(w.leader, far) if far >= 0 else a
    if place + slots[slot, 1] > newest:
        w.room[slots[slot, 0]] = 0
    elif far < 0:
        w.still[a] = True
    elif a != b:
        w.leader[b] = a
        w.odd[a] ^= w.odd[b]
        w.still[a] |= w.still[b]


@compiled()
def _grow(w: Window, slots: Any, newest: int, told: Told, step: int) -> bool:
    """Find the clusters, and grow them until none that is odd can grow. The first step has this number.

    Returns whether a cluster grew that the subtrees did not fit.
    """
    sites = len(w.room)
    for vertex in range(len(w.leader)):
        w.leader[vertex], w.odd[vertex], w.still[vertex] = vertex, w.defects[vertex], False
    w.still[(w.look_ahead - 1) * sites :][:sites] = w.held
    fused = [
        (place, slot)
        for place in range(newest + 1)
        for slot in range(len(slots))
        if 0 < w.weights[place, slot] == w.growth[place, slot]
    ]
    can_grow, has_misfit = True, False
    while can_grow:
        for place, slot in fused:
            _fuse(w, slots, newest, place, slot)
        fused.clear()
        for site in range(sites):
            w.still[find(w.leader, newest * sites + site)] |= w.room[site] <= 0
        if w.suspends and told.is_told:
            follow_subtrees(w, slots, told.subtrees, step)
        elif w.suspends:
            make_subtrees(w, slots, newest)
        step += 1
        can_grow = False
        for vertex in range((newest + 1) * sites):
            root = find(w.leader, vertex)
            if w.still[root] or not w.odd[root]:
                continue
            own, site = divmod(vertex, sites)
            steps = 0 if w.inner[vertex] and step % SUSPENSION else 1
            if own == newest:
                w.room[site] -= steps
            for index in range(w.start[site], w.start[site + 1]):
                place, slot = own + w.ports[index, 1], w.ports[index, 0]
                if place >= 0 and w.growth[place, slot] < w.weights[place, slot]:
                    can_grow = True
                    has_misfit |= w.misfit[root]
                    w.growth[place, slot] += steps
                    if w.growth[place, slot] == w.weights[place, slot]:
                        fused.append((place, slot))
    return has_misfit


@compiled()
def add_batch(
    w: Window, slots: Any, rounds: Any, bases: Any, count: int, final: bool, told: Told
) -> tuple[int, bool]:
    """Load, catch up, release and grow. Returns the newest place, and whether what it was `told` was wrong.

    The `WeightedRounds` are those that have waited, and then a `count` of new ones. `bases` has their weights
    with no hints, which the horizons follow.
    """
    newest = _load(w, slots, rounds, bases, count, final)
    is_wrong = _grow(w, slots, newest, told, 0)
    if w.held.any():
        w.held[:] = False
        is_wrong |= _grow(w, slots, newest, told, RELEASED)
    return newest, is_wrong


@compiled()
def move_on(w: Window, slots: Any, correction: Any, final: bool) -> None:
    """Drop the committed rounds. Their edges in the `correction` flip the defects of the round after them."""
    sites = len(w.room)
    for slot in range(len(slots)):
        if correction[w.commit - 1, slot] and slots[slot, 1]:
            w.defects[w.commit * sites + slots[slot, 2]] ^= True
    w.held[:] = (w.room <= 0) & (not final)
    gone = len(w.weights) if final else w.commit
    for rows in (w.weights, w.growth):
        rows[: len(rows) - gone] = rows[gone:].copy()
        rows[len(rows) - gone :] = 0
    w.defects[: len(w.defects) - gone * sites] = w.defects[gone * sites :].copy()
    w.defects[len(w.defects) - gone * sites :] = False


@compiled()
def _may_keep_parity(w: Window, slots: Any, newest: int, final: bool) -> Any:
    """By root: whether a cluster's correction may leave one defect at any of its vertices.

    A cluster that cannot grow may. So may a paused one with no boundary, unless a commit is about to cut it.
    """
    sites = len(w.room)
    may_keep = w.odd & ~w.still
    for site in np.flatnonzero(w.room <= 0):
        may_keep[find(w.leader, newest * sites + site)] = True
    for place in range(newest + 1):
        for slot in range(len(slots)):
            if slots[slot, 2] < 0 and 0 < w.weights[place, slot] == w.growth[place, slot]:
                may_keep[find(w.leader, place * sites + slots[slot, 0])] = False
    for vertex in range(0 if final else w.commit * sites):
        may_keep[find(w.leader, vertex)] &= not w.still[find(w.leader, vertex)]
    return may_keep


@compiled()
def differs_from(w: Window, slots: Any, newest: int, grown: Any, correction: Any, final: bool) -> bool:
    """Whether other edges are `grown` than ours, or the `correction` is not one that our clusters allow.

    It may use only grown edges. It may leave defects on vertices at their horizons, and as `_may_keep_parity`
    says.
    """
    sites = len(w.room)
    left = w.defects.copy()
    differs = False
    for place in range(len(grown)):
        for slot in range(len(slots)):
            ours = 0 < w.weights[place, slot] == w.growth[place, slot]
            differs |= grown[place, slot] != ours or (correction[place, slot] and not ours)
            if correction[place, slot]:
                near, far = ends_of(w, slots, place, slot)
                left[near] ^= True
                left[far] ^= far >= 0
    may_keep = _may_keep_parity(w, slots, newest, final)
    for vertex in np.flatnonzero(left[: (newest + 1) * sites]):
        if vertex // sites != newest or w.room[vertex % sites] > 0:
            differs |= not may_keep[find(w.leader, vertex)]
            may_keep[find(w.leader, vertex)] = False
    return differs
