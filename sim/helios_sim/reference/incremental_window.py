"""The rules of incremental decoding, carried out one growth step at a time. docs/incremental.md states them.

Only the growth of the edges and the defects are kept from batch to batch. The clusters are found again from
the grown edges whenever they are needed, so there are no ids here, and no parents.

Vertex k·S + s is site s of the round in place k. Arrays of edges have a row for each place.
"""

from typing import Any, NamedTuple

import numpy as np

from helios_hdl.design.plans.incremental import WAITING, IncrementalPlan

from ..compiling import compiled
from .folded_window import Rules, StreamRows, lower_by_syndrome
from .serial import find


class Window(NamedTuple):
    """What lasts from one batch to the next, and the clusters that were last found.

    `room` is how much further each site of the newest round may grow before it pauses. `held` marks the sites
    that were paused in the newest round of the batch before. The root of a cluster says whether it is `odd`,
    and whether it stands `still`. The ports of site s are `ports[start[s] : start[s + 1]]`, as a slot and the
    place of that slot's round relative to the site's.
    """

    commit: int
    look_ahead: int
    load_growth: int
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


def window_of(plan: IncrementalPlan) -> Window:
    layout = plan.layout
    vertices = (plan.places + 1) * layout.sites
    ports = [(port.slot, min(port.dt, 0)) for own in layout.ports for port in own]
    return Window(
        commit=plan.commit,
        look_ahead=plan.look_ahead,
        load_growth=int(plan.load_growth),
        start=np.cumsum([0, *map(len, layout.ports)]),
        ports=np.array(ports, np.int64).reshape(-1, 2),
        weights=np.zeros((plan.places, len(layout.slots)), np.int32),
        growth=np.zeros((plan.places, len(layout.slots)), np.int32),
        defects=np.zeros(vertices, np.bool_),
        room=np.zeros(layout.sites, np.int32),
        held=np.zeros(layout.sites, np.bool_),
        leader=np.arange(vertices),
        odd=np.zeros(vertices, np.bool_),
        still=np.zeros(vertices, np.bool_),
    )


@compiled(inline="always")
def _ends(w: Window, slots: Any, place: int, slot: int) -> tuple[int, int]:
    """The two vertices of an edge. The second is negative for the boundary."""
    sites = len(w.room)
    far = slots[slot, 2]
    return place * sites + slots[slot, 0], (place + slots[slot, 1]) * sites + far if far >= 0 else -1


@compiled()
def _load(w: Window, rules: Rules, stream: StreamRows, batch: Any) -> int:
    """Add the rounds of a batch. Returns the place of the newest that is loaded."""
    start, count, behind, final = batch[0], batch[1], batch[2], batch[3]
    sites = len(w.room)
    offset = w.look_ahead + WAITING - start
    for row in range(start, start + count):
        w.defects[(row + offset) * sites :][:sites] = stream.fired[row] & rules.decoded
    first = start - min(behind, WAITING)
    stop = start + count - (0 if final else WAITING)
    weights = rules.weights[stream.kind[first : start + count]]
    if len(rules.early[0]):
        lower_by_syndrome(weights, rules, stream, first, len(weights), min(behind - (start - first), 2))
    w.room[:] = 2**30
    for row in range(first, stop):
        w.weights[row + offset] = weights[row - first]
        for slot in range(len(rules.slots)):
            near, far = _ends(w, rules.slots, row + offset, slot)
            steps = w.load_growth * (int(w.defects[near]) + int(far >= 0 and w.defects[far]))
            erased = stream.erased.shape[1] > 0 and stream.erased[row, slot]
            weight = weights[row - first, slot]
            w.growth[row + offset, slot] = weight if erased else min(steps, weight)
            unhinted = rules.weights[stream.kind[row], slot]
            if row == stop - 1 and rules.slots[slot, 1] and unhinted:
                room = (unhinted + 1) // 2 - w.load_growth * w.defects[near]
                w.room[near % sites] = min(w.room[near % sites], room)
    return stop - 1 + offset


@compiled()
def _fuse(w: Window, slots: Any, newest: int, place: int, slot: int) -> None:
    """Join the clusters at the ends of a grown edge. One that leads into the future pauses its vertex."""
    near, far = _ends(w, slots, place, slot)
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
def _grow(w: Window, slots: Any, newest: int) -> None:
    """Find the clusters, and grow them until none that is odd can grow."""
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
    grew = True
    while grew:
        for place, slot in fused:
            _fuse(w, slots, newest, place, slot)
        fused.clear()
        for site in range(sites):
            w.still[find(w.leader, newest * sites + site)] |= w.room[site] <= 0
        grew = False
        for vertex in range((newest + 1) * sites):
            root = find(w.leader, vertex)
            if w.still[root] or not w.odd[root]:
                continue
            own, site = divmod(vertex, sites)
            if own == newest:
                w.room[site] -= 1
            for index in range(w.start[site], w.start[site + 1]):
                place, slot = own + w.ports[index, 1], w.ports[index, 0]
                if place >= 0 and w.growth[place, slot] < w.weights[place, slot]:
                    grew = True
                    w.growth[place, slot] += 1
                    if w.growth[place, slot] == w.weights[place, slot]:
                        fused.append((place, slot))


@compiled()
def decode_batch(w: Window, rules: Rules, stream: StreamRows, batch: Any) -> int:
    """Load, catch up, release and grow. Returns the newest place.

    `batch` is the row of its first beat, its number of beats, how many rows before it count, and whether it
    ends an experiment.
    """
    newest = _load(w, rules, stream, batch)
    _grow(w, rules.slots, newest)
    if w.held.any():
        w.held[:] = False
        _grow(w, rules.slots, newest)
    return newest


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
def _differs(w: Window, slots: Any, newest: int, grown: Any, correction: Any) -> bool:
    """Whether other edges are `grown` than ours, or the `correction` is not one that our clusters allow.

    It may use only grown edges. It may leave a defect only on a paused vertex, or in a cluster that is odd.
    """
    sites = len(w.room)
    left = w.defects.copy()
    differs = False
    for place in range(len(grown)):
        for slot in range(len(slots)):
            ours = 0 < w.weights[place, slot] == w.growth[place, slot]
            differs |= grown[place, slot] != ours or (correction[place, slot] and not ours)
            if correction[place, slot]:
                near, far = _ends(w, slots, place, slot)
                left[near] ^= True
                left[far] ^= far >= 0
    for vertex in np.flatnonzero(left[: (newest + 1) * sites]):
        root = find(w.leader, vertex)
        is_paused = vertex // sites == newest and w.room[vertex % sites] <= 0
        differs |= not is_paused and (w.still[root] or not w.odd[root])
    return differs


@compiled()
def check_batches(
    w: Window, rules: Rules, stream: StreamRows, batches: Any, grown: Any, corrections: Any
) -> Any:
    """Which batches of a trace differ from ours. Each takes its carry from the trace's batch before it."""
    differs = np.zeros(len(batches), np.bool_)
    for row in range(len(batches)):
        newest = decode_batch(w, rules, stream, batches[row])
        differs[row] = _differs(w, rules.slots, newest, grown[row], corrections[row])
        move_on(w, rules.slots, corrections[row], batches[row, 3] != 0)
    return differs
