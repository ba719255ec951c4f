"""What a visit does under the incremental rules: the PE's rule, its flags, and how a vertex starts again."""

from helios_hdl.design.plans.solver import FUTURE_ID
from helios_hdl.graph.faults import BOUNDARY

from ....compiling import inline, kernel, trailing_zeros
from .tables import ANCHOR, CUT, GROW, REROOT, SolverSettings, SolverState
from .visits import NO_ID, grows, members_of, merge_vertex, own_id, report, stage, statuses_of

#: The horizon of a site that has no edge into the next round.
_NEVER = 2**30


@kernel
def set_horizons(state: SolverState, round: int) -> None:
    """Start the horizons of a round that becomes the newest, from its base weights."""
    state.horizons[:] = _NEVER
    for slot in range(len(state.slots)):
        ends = state.slots[slot]
        weight = state.weights[state.rounds[round].tag, slot]
        if ends.dt and weight:
            state.horizons[ends.near] = min(state.horizons[ends.near], (weight + 1) // 2)


@kernel
def approach(state: SolverState, tile: int, steps: int) -> None:
    """Grow each odd vertex in a tile of the newest round towards its horizon."""
    round = state.span[0].newest
    for number in members_of(state, round, tile):
        if grows(state, state.vertices[round, number]):
            state.horizons[number] -= steps


@kernel
def _subtree_parity(state: SolverState, round: int, number: int) -> bool:
    """Whether a vertex and the subtrees of its children have an odd number of defects."""
    vertex = state.vertices[round, number]
    parity = vertex.defect
    remaining = vertex.grown
    while remaining:
        port = state.ports[state.sites[number].first_port + trailing_zeros(remaining)]
        remaining &= remaining - 1
        if port.other != BOUNDARY and round + port.dt <= state.span[0].newest:
            other = state.vertices[round + port.dt, port.other]
            parity ^= other.subtree_odd and other.parent == port.opposite
    return parity


@inline
def is_at_horizon(state: SolverState, round: int, number: int) -> bool:
    reaches_future = state.vertices[round, number].grown & state.sites[number].forward != 0
    return round == state.span[0].newest and (state.horizons[number] <= 0 or reaches_future)


@inline
def _spread_flags(state: SolverState, round: int, number: int) -> None:
    vertex = state.vertices[round, number]
    remaining = vertex.grown
    while remaining:
        port = state.ports[state.sites[number].first_port + trailing_zeros(remaining)]
        remaining &= remaining - 1
        if port.other != BOUNDARY and round + port.dt <= state.span[0].newest:
            vertex.next_held |= state.vertices[round + port.dt, port.other].held
            vertex.next_paused |= state.vertices[round + port.dt, port.other].paused


@kernel
def _restart(
    state: SolverState, settings: SolverSettings, flight: int, round: int, number: int, is_loose: bool
) -> None:
    """Make a vertex a root, of a cluster of its own or of a loose one."""
    vertex = state.vertices[round, number]
    odd = vertex.next_odd = vertex.defect and not is_loose
    cluster_id = FUTURE_ID if is_loose else own_id(state, settings, round, number) if odd else NO_ID
    stage(state, flight, number, cluster_id, -1, odd, _subtree_parity(state, round, number))
    state.words[round, state.sites[number].tile].statuses |= statuses_of(vertex, is_loose)
    if vertex.grown:
        report(state, flight, vertex, state.sites[number], False)


@kernel
def merge_or_restart(
    state: SolverState, settings: SolverSettings, flight: int, round: int, mode: int
) -> None:
    """Work out what the tile's vertices become, and its status."""
    tile = state.flights[flight].tile
    state.words[round, tile].statuses = 0
    for number in members_of(state, round, tile):
        site = state.sites[number]
        vertex = state.vertices[round, number]
        at_horizon = is_at_horizon(state, round, number)
        orphaned = False
        if mode == CUT:
            orphaned = round == 0 and vertex.parent >= 0 and site.backward >> vertex.parent & 1 == 1
            vertex.next_held, vertex.next_paused = vertex.paused and not orphaned, False
            # The carry: the odd subtrees that hung from the vertex in the committed round, or it from them.
            vertex.defect ^= _subtree_parity(state, round, number) ^ (vertex.subtree_odd and not orphaned)
        else:
            _spread_flags(state, round, number)
        pauses = mode == GROW and at_horizon and not vertex.paused
        vertex.next_paused |= pauses
        if mode == REROOT and vertex.cluster_id == FUTURE_ID:
            vertex.next_held = at_horizon
            _restart(state, settings, flight, round, number, False)
        elif orphaned or (mode == ANCHOR and at_horizon):
            _restart(state, settings, flight, round, number, mode == ANCHOR or vertex.grown != 0)
        else:
            merge_vertex(state, settings, flight, round, number, False, mode == CUT)
            if pauses and vertex.grown:
                report(state, flight, vertex, site, False)
