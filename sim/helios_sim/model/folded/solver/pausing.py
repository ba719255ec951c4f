"""What a visit does under the incremental rules: the PE's rule, and the three that start a vertex again."""

from helios_hdl.design.plans.solver import FUTURE_ID
from helios_hdl.graph.faults import BOUNDARY

from ....compiling import inline, kernel, trailing_zeros
from .tables import SolverSettings, SolverState
from .visits import NO_ID, grows, members_of, merge_vertex, own_id, report, stage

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


@inline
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
def _pauses(state: SolverState, round: int, number: int) -> bool:
    reaches_future = state.vertices[round, number].grown & state.sites[number].forward != 0
    return round == state.span[0].newest and (state.horizons[number] <= 0 or reaches_future)


@inline
def _adopt_late(state: SolverState, flight: int, round: int) -> None:
    """A PE reads an adopted id a cycle late, so it gets FUTURE from a vertex that pauses in this visit."""
    for index in range(state.flights[flight].updates):
        update = state.updates[flight, index]
        if update.parent >= 0 and update.cluster_id != state.vertices[round, update.site].cluster_id:
            port = state.ports[state.sites[update.site].first_port + update.parent]
            is_here = port.dt == 0 and port.tile == state.flights[flight].tile
            if is_here and port.other != BOUNDARY and _pauses(state, round, port.other):
                update.cluster_id = FUTURE_ID


@inline
def _restart(
    state: SolverState,
    settings: SolverSettings,
    flight: int,
    round: int,
    number: int,
    parity: bool,
    future: bool,
) -> None:
    """Make a vertex a root, of a cluster of its own or of a paused one."""
    vertex = state.vertices[round, number]
    odd = vertex.next_odd = vertex.defect and not future
    cluster_id = FUTURE_ID if future else own_id(state, settings, round, number) if odd else NO_ID
    stage(state, flight, number, cluster_id, -1, odd, parity)
    word = state.words[round, state.sites[number].tile]
    word.wants_growth |= odd
    word.paused |= future
    if vertex.grown:
        report(state, flight, vertex, state.sites[number], False)


@kernel
def merge_or_restart(
    state: SolverState, settings: SolverSettings, flight: int, round: int, cuts: bool, releases: bool
) -> None:
    """Work out what the tile's vertices become, and its status."""
    tile = state.flights[flight].tile
    state.words[round, tile].wants_growth = state.words[round, tile].paused = False
    for number in members_of(state, round, tile):
        site = state.sites[number]
        vertex = state.vertices[round, number]
        is_paused = vertex.cluster_id == FUTURE_ID
        pauses = _pauses(state, round, number)
        orphaned = cuts and vertex.parent >= 0 and site.backward >> vertex.parent & 1 == 1
        if cuts:
            # The carry: the odd subtrees that hung from the vertex in the committed round, or it from them.
            vertex.defect ^= _subtree_parity(state, round, number) ^ (vertex.subtree_odd and not orphaned)
        if orphaned or (releases if is_paused else pauses):
            future = pauses or (orphaned and vertex.grown != 0)
            _restart(state, settings, flight, round, number, _subtree_parity(state, round, number), future)
        else:
            merge_vertex(state, settings, flight, round, number, False, cuts)
    _adopt_late(state, flight, round)
