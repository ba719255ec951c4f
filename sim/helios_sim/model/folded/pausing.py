"""What a visit does in the incremental core: the PE's rule, and the three that start a vertex again."""

from helios_hdl.design.plans.incremental import FUTURE_ID
from helios_hdl.graph.faults import BOUNDARY

from ...compiling import inline, kernel
from .tables import FoldedSettings, FoldedState
from .visits import NO_ID, members_of, merge_vertex, own_id, report, stage, subtree_parity

#: The horizon of a site that has no edge into the next round.
_NEVER = 2**30


@kernel
def set_horizons(state: FoldedState, round: int) -> None:
    """Start the horizons of a round that becomes the newest, from the weights of its kind."""
    state.horizons[:] = _NEVER
    for slot in range(len(state.slots)):
        ends = state.slots[slot]
        weight = state.kinds.weights[state.rounds[round].kind, slot]
        if ends.dt and weight:
            state.horizons[ends.near] = min(state.horizons[ends.near], (weight + 1) // 2)


@kernel
def approach(state: FoldedState, tile: int, steps: int) -> None:
    """Grow each odd vertex in a tile of the newest round towards its horizon."""
    round = state.span[0].newest
    for number in members_of(state, round, tile):
        if state.vertices[round, number].odd:
            state.horizons[number] -= steps


@inline
def _pauses(state: FoldedState, round: int, number: int) -> bool:
    reaches_future = state.vertices[round, number].grown & state.sites[number].forward != 0
    return round == state.span[0].newest and (state.horizons[number] <= 0 or reaches_future)


@inline
def _adopt_late(state: FoldedState, flight: int, round: int) -> None:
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
    state: FoldedState,
    settings: FoldedSettings,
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
    cell = state.cells[round, state.sites[number].tile]
    cell.wants_growth |= odd
    cell.paused |= future
    if vertex.grown:
        report(state, flight, vertex, state.sites[number], False)


@kernel
def merge_or_restart(
    state: FoldedState, settings: FoldedSettings, flight: int, round: int, cuts: bool, releases: bool
) -> None:
    """Work out what the tile's vertices become, and its status."""
    tile = state.flights[flight].tile
    state.cells[round, tile].wants_growth = state.cells[round, tile].paused = False
    for number in members_of(state, round, tile):
        site = state.sites[number]
        vertex = state.vertices[round, number]
        is_paused = vertex.cluster_id == FUTURE_ID
        pauses = _pauses(state, round, number)
        orphaned = cuts and vertex.parent >= 0 and site.backward >> vertex.parent & 1 == 1
        if cuts:
            # The carry: the odd subtrees that hung from the vertex in the committed round, or it from them.
            vertex.defect ^= subtree_parity(state, round, number) ^ (vertex.subtree_odd and not orphaned)
        if orphaned or (releases if is_paused else pauses):
            future = pauses or (orphaned and vertex.grown != 0)
            _restart(state, settings, flight, round, number, subtree_parity(state, round, number), future)
        else:
            merge_vertex(state, settings, flight, round, number, False, cuts)
    _adopt_late(state, flight, round)
