"""The model of the folded core's loader: the defects, hints and erasures with which a pass starts."""

from typing import Any, NamedTuple

from helios_hdl.graph.faults import BOUNDARY

from ...compiling import inline, kernel
from .picker import sweep_whole
from .tables import FoldedSettings, FoldedState, HintWires
from .visits import NO_ID, join, own_id, touch


class RingRows(NamedTuple):
    """The ring. Round n of an experiment is in row n, modulo the rows.

    A row of `fired` or `erased` is a count, and then so many sites or slots. `has_fired` is `fired` as bits.
    """

    kind: Any
    bad_kind: Any
    has_fired: Any
    fired: Any
    erased: Any


@kernel
def empty(state: FoldedState, first: int, stop: int) -> None:
    """Undo all that has been changed in some places."""
    for round in range(first, stop):
        counts = state.rounds[round]
        for index in range(counts.members):
            vertex = state.vertices[round, state.members[round, index]]
            vertex.defect = vertex.odd = vertex.next_odd = vertex.subtree_odd = vertex.member = False
            vertex.grown = 0
        for index in range(counts.touched):
            edge = state.edges[round, state.touched[round, index]]
            edge.limit = edge.growth = 0
        counts.members = counts.touched = 0
        for tile in range(len(state.issued)):
            cell = state.cells[round, tile]
            cell.members = 0
            cell.dirty = cell.wants_growth = cell.paused = cell.near = False


@kernel
def _hint(state: FoldedState, wires: HintWires, round: int, source: int) -> None:
    """Apply every wire from one slot of one round."""
    for index in range(wires.start[source], wires.start[source + 1]):
        wire = wires.rows[index]
        target = round - wire.dt
        is_loaded = state.span[0].fresh <= target <= state.span[0].newest
        if is_loaded and not wires.muted[wire.muted, state.rounds[target].kind]:
            edge = touch(state, target, wire.target)
            edge.limit = min(edge.limit, wire.weight)


@kernel
def hint_early(state: FoldedState, ring: RingRows, first: int, round: int) -> None:
    """Apply the hints of each slot of a round that shows in the syndrome."""
    rows = len(ring.kind)
    row = (first + round) % rows
    for index in range(1, ring.fired[row, 0] + 1):
        site = state.sites[ring.fired[row, index]]
        alone = True
        # Backwards, since the boundary edge is first and depends on all the others.
        for place in range(site.first_port + site.degree - 1, site.first_port - 1, -1):
            port = state.ports[place]
            present = state.kinds.weights[ring.kind[(row + min(port.dt, 0)) % rows], port.slot] > 0
            shows = alone and present
            if port.other != BOUNDARY:
                inside = -first <= round + port.dt <= state.span[0].known
                shows = inside and present and ring.has_fired[(row + port.dt) % rows, port.other]
                alone &= not shows
            if shows and port.dt >= 0:
                _hint(state, state.early, round, port.slot)


@inline
def flip(state: FoldedState, settings: FoldedSettings, round: int, site: int) -> None:
    """Flip the defect of one vertex, if its site has a PE."""
    if state.sites[site].number:
        vertex = join(state, round, site)
        vertex.defect = vertex.odd = vertex.next_odd = vertex.subtree_odd = not vertex.defect
        vertex.cluster_id = own_id(state, settings, round, site) if vertex.defect else NO_ID


@inline
def erase(state: FoldedState, round: int, slot: int) -> None:
    ends = state.slots[slot]
    if state.sites[ends.near].number and touch(state, round, slot).limit:
        state.edges[round, slot].growth = state.edges[round, slot].limit
        near = join(state, round, ends.near)
        near.grown |= 1 << ends.near_bit
        near.completes = True
        if ends.far != BOUNDARY and round + ends.dt <= state.span[0].known:
            join(state, round + ends.dt, ends.far).grown |= 1 << ends.far_bit


@kernel
def load(state: FoldedState, settings: FoldedSettings, ring: RingRows, first: int) -> None:
    """Load the window that starts at round `first`, with the hints of the correction in `state.flipped`."""
    empty(state, 0, len(state.rounds))
    rounds = state.span[0].newest + 1
    rows = len(ring.kind)
    for round in range(rounds):
        state.rounds[round].kind = ring.kind[(first + round) % rows]
        sweep_whole(state, round)
    for round in range(-min(first, 1), rounds if len(state.early.rows) else -1):
        hint_early(state, ring, first, round)
    for index in range(1, state.flipped[0, 0] + 1):
        _hint(state, state.late, state.flipped[index, 0], state.flipped[index, 1])
    for index in range(1, state.committed[0] + 1):
        ends = state.slots[state.committed[index]]
        _hint(state, state.late, -1, state.committed[index])
        if ends.dt:
            flip(state, settings, 0, ends.far)
    for round in range(rounds):
        row = (first + round) % rows
        for index in range(1, ring.fired[row, 0] + 1):
            flip(state, settings, round, ring.fired[row, index])
        for index in range(1, ring.erased[row, 0] + 1):
            erase(state, round, ring.erased[row, index])
