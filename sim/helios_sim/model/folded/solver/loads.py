"""The model of the solver's load port, through which a front end gives a round its defects and weights."""

from helios_hdl.graph.faults import BOUNDARY

from ....compiling import inline, kernel
from .tables import SolverSettings, SolverState
from .visits import NO_ID, join, own_id, touch


@kernel
def empty(state: SolverState, first: int, stop: int) -> None:
    """Undo all that has been changed in some places."""
    for round in range(first, stop):
        counts = state.rounds[round]
        for index in range(counts.members):
            vertex = state.vertices[round, state.members[round, index]]
            vertex.defect = vertex.odd = vertex.next_odd = vertex.subtree_odd = vertex.member = False
            vertex.held = vertex.next_held = vertex.paused = vertex.next_paused = False
            vertex.grown = 0
        for index in range(counts.touched):
            edge = state.edges[round, state.touched[round, index]]
            edge.limit = edge.growth = 0
        counts.members = counts.touched = 0
        for tile in range(len(state.to_visit)):
            word = state.words[round, tile]
            word.members = word.statuses = 0
            word.dirty = word.almost_grown = False


@inline
def flip(state: SolverState, settings: SolverSettings, round: int, site: int) -> None:
    """Flip the defect of one vertex, if its site has a PE."""
    if state.sites[site].number:
        vertex = join(state, round, site)
        vertex.defect = vertex.odd = vertex.next_odd = vertex.subtree_odd = not vertex.defect
        vertex.cluster_id = own_id(state, settings, round, site) if vertex.defect else NO_ID


@kernel
def keep_weights(state: SolverState, first: int, stop: int) -> None:
    """Read every weight of some places now, so that a change to the table no longer reaches them."""
    for round in range(first, stop):
        for slot in range(len(state.slots)):
            touch(state, round, slot)


@inline
def lower(state: SolverState, round: int, slot: int, weight: int) -> None:
    """Give an edge this weight at most."""
    edge = touch(state, round, slot)
    edge.limit = min(edge.limit, weight)


@inline
def erase(state: SolverState, round: int, slot: int) -> None:
    """Give an edge no weight. This must come after any `lower`."""
    ends = state.slots[slot]
    if state.sites[ends.near].number and touch(state, round, slot).limit:
        state.edges[round, slot].growth = state.edges[round, slot].limit
        near = join(state, round, ends.near)
        near.grown |= 1 << ends.near_bit
        near.completes = True
        if ends.far != BOUNDARY and round + ends.dt <= state.span[0].known:
            join(state, round + ends.dt, ends.far).grown |= 1 << ends.far_bit
