"""What one visit does to a tile of a round, touching only the vertices that are in clusters."""

from typing import Any

from helios_hdl.graph.faults import BOUNDARY

from ....compiling import inline, kernel, trailing_zeros
from .tables import SolverSettings, SolverState

#: The id of a vertex with no defect, until it adopts one.
NO_ID = 2**31 - 1


@inline
def own_id(state: SolverState, settings: SolverSettings, round: int, site: int) -> int:
    """In the incremental core, newer rounds have lower ids."""
    high = state.rounds[round].address * settings.id_stride + state.sites[site].tile % settings.id_stride
    high = (~high if settings.incremental else high) & (1 << settings.id_round_bits) - 1
    return high << settings.number_bits | state.sites[site].number


@inline
def members_of(state: SolverState, round: int, tile: int) -> Any:
    return state.tile_members[round, tile, : state.words[round, tile].members]


@inline
def join(state: SolverState, round: int, site: int) -> Any:
    """Put a vertex among its round's members, if it is not yet, and return it."""
    vertex = state.vertices[round, site]
    counts = state.rounds[round]
    if not vertex.member:
        vertex.member, vertex.cluster_id, vertex.parent = True, NO_ID, -1
        state.members[round, counts.members] = site
        counts.members += 1
        tile = state.sites[site].tile
        state.tile_members[round, tile, state.words[round, tile].members] = site
        state.words[round, tile].members += 1
    return vertex


@inline
def touch(state: SolverState, round: int, slot: int) -> Any:
    """Return an edge, with its limit set for this pass. That stays 0 if the round lacks the slot."""
    edge = state.edges[round, slot]
    counts = state.rounds[round]
    if edge.limit == 0 and state.weights[counts.tag, slot]:
        edge.limit = state.weights[counts.tag, slot]
        state.touched[round, counts.touched] = slot
        counts.touched += 1
    return edge


@kernel
def advance(state: SolverState, flight: int, round: int, slot: int, steps: int) -> None:
    """Grow one edge. If it leads to a later tile, that tile sees it only once this visit is written."""
    edge = touch(state, round, slot)
    ends = state.slots[slot]
    if edge.growth < edge.limit:
        edge.growth = min(edge.growth + steps, edge.limit)
        if edge.growth == edge.limit:
            near = join(state, round, ends.near)
            near.grown |= 1 << ends.near_bit
            near.completes = True
            if not ends.leaves and ends.far != BOUNDARY:
                join(state, round, ends.far).grown |= 1 << ends.far_bit
            elif ends.leaves and round + ends.dt <= state.span[0].known:
                state.reached[flight, state.flights[flight].reached] = slot
                state.flights[flight].reached += 1


@inline
def is_owned(state: SolverState, site: Any, bit: int, dt: int, tile: int) -> bool:
    """Whether an edge of a site, `dt` rounds after the visited round, belongs to the visited `tile`."""
    port = state.ports[site.first_port + bit]
    if site.earlier >> bit & 1:
        return port.dt == -dt and port.tile == tile
    return dt == 0 and site.tile == tile


@inline
def grows(state: SolverState, vertex: Any) -> bool:
    return vertex.odd and not (vertex.inner and state.span[0].rests)


@kernel
def grow(state: SolverState, flight: int, round: int, steps: int, last: int, measuring: bool) -> None:
    """Grow the edges that a tile owns, from odd vertices of its round and of the next, up to `last`."""
    is_newest = round == last
    tile = state.flights[flight].tile
    for index in range(state.ahead.shape[1]):
        dt, there = state.ahead[tile, index, 0], state.ahead[tile, index, 1]
        if there < 0 or (dt and is_newest):
            break
        for number in members_of(state, round + dt, there):
            site = state.sites[number]
            if grows(state, state.vertices[round + dt, number]) and (site.watched or not measuring):
                for bit in range(site.degree):
                    port = state.ports[site.first_port + bit]
                    if is_owned(state, site, bit, dt, tile) and not (
                        measuring and is_newest and port.dt == 1
                    ):
                        advance(state, flight, round, port.slot, steps)
    for slot in range(len(state.slots) if measuring else 0):
        if state.slots[slot].rim:
            advance(state, flight, round, slot, 1)


@inline
def mark_changed(state: SolverState, flight: int) -> None:
    visit = state.flights[flight]
    state.rounds[visit.round].changed = state.dirtied[visit.round, 1, visit.tile] = True


@kernel
def report(state: SolverState, flight: int, vertex: Any, site: Any, loads: bool) -> None:
    """Add a vertex that has changed to the status of its round. A load dirties no earlier tile."""
    mark_changed(state, flight)
    round = state.flights[flight].round
    remaining = vertex.grown & ~site.earlier if loads else vertex.grown
    state.rounds[round].next |= remaining & site.forward != 0
    state.rounds[round].previous |= remaining & site.backward != 0
    while remaining and len(state.to_visit) > 1:
        port = state.ports[site.first_port + trailing_zeros(remaining)]
        remaining &= remaining - 1
        state.dirtied[round, 1 + port.dt, port.tile] = True
    vertex.completes = False


@inline
def stage(
    state: SolverState, flight: int, number: int, cluster_id: int, parent: int, odd: bool, parity: bool
) -> None:
    """Add the write of one vertex to a visit."""
    update = state.updates[flight, state.flights[flight].updates]
    state.flights[flight].updates += 1
    update.site, update.cluster_id, update.parent = number, cluster_id, parent
    update.odd, update.subtree_odd = odd, parity


@inline
def merge_vertex(
    state: SolverState,
    settings: SolverSettings,
    flight: int,
    round: int,
    number: int,
    measuring: bool,
    cuts: bool,
) -> None:
    """Apply the PE's rule to one vertex. It adopts no id in a visit that `cuts`."""
    site = state.sites[number]
    vertex = state.vertices[round, number]
    cluster_id = vertex.cluster_id
    parent = vertex.parent
    is_paused = cluster_id < settings.boundary_id
    odd = adopts = False
    parity = vertex.defect
    remaining = vertex.grown
    while remaining:
        bit = trailing_zeros(remaining)
        remaining &= remaining - 1
        port = state.ports[site.first_port + bit]
        other_odd = False
        if port.other == BOUNDARY:
            other_id = settings.boundary_id
            lower = vertex.parent != 0 and not is_paused
        elif round + port.dt > state.span[0].newest:
            other_id = 0
            lower = vertex.cluster_id > 0
        else:
            other = state.vertices[round + port.dt, port.other]
            other_id = other.cluster_id if other.member else NO_ID
            other_odd = other.odd
            parity ^= other.subtree_odd and other.parent == port.opposite
            lower = other_id < vertex.cluster_id
        if lower and not adopts and not cuts:
            adopts = True
            cluster_id = other_id
            parent = bit
        if bit == parent:
            odd = other_odd
    odd = parity and not is_paused if parent < 0 else odd
    changes = adopts or parity != vertex.subtree_odd or odd != vertex.odd
    if measuring:
        odd = vertex.defect or vertex.grown != 0
        parity = False
        changes = adopts
    vertex.next_odd = odd
    state.words[round, site.tile].wants_growth |= odd
    state.words[round, site.tile].paused |= cluster_id < settings.boundary_id
    if changes or odd != vertex.odd:
        stage(state, flight, number, cluster_id, parent, odd, parity)
    if settings.incremental and vertex.parent >= 0 and vertex.grown & (vertex.grown - 1) == 0:
        # Nothing reads the odd bit of a vertex whose one grown edge leads to its parent.
        changes = adopts or (parity != vertex.subtree_odd and not measuring)
    if changes or vertex.completes:
        report(state, flight, vertex, site, False)


@kernel
def merge(state: SolverState, settings: SolverSettings, flight: int, round: int, measuring: bool) -> None:
    """Work out what the tile's vertices become, and its status."""
    tile = state.flights[flight].tile
    state.words[round, tile].wants_growth = False
    for number in members_of(state, round, tile):
        if state.sites[number].watched or not measuring:
            merge_vertex(state, settings, flight, round, number, measuring, False)


@kernel
def write(state: SolverState, flight: int) -> None:
    """Let a visit's changes take effect, as its write to the RAM does."""
    visit = state.flights[flight]
    for index in range(visit.updates):
        new = state.updates[flight, index]
        vertex = state.vertices[visit.round, new.site]
        vertex.cluster_id, vertex.parent = new.cluster_id, new.parent
        vertex.odd, vertex.subtree_odd = new.odd, new.subtree_odd
    for index in range(visit.reached):
        ends = state.slots[state.reached[flight, index]]
        join(state, visit.round + ends.dt, ends.far).grown |= 1 << ends.far_bit
    visit.updates = visit.reached = 0
