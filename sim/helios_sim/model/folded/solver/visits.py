"""What one visit does to a tile of a round, touching only the vertices that are in clusters."""

from typing import Any

from helios_hdl.graph.faults import BOUNDARY

from ....compiling import inline, kernel, trailing_zeros
from .tables import FLAGGED, LOOSE, UNHELD, WANTS_GROWTH, SolverSettings, SolverState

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
    """Grow one edge. If it leads to a later tile, that tile sees it only once it is `reached`."""
    edge = touch(state, round, slot)
    ends = state.slots[slot]
    if edge.growth < edge.limit:
        edge.growth = min(edge.growth + steps, edge.limit)
        if edge.growth == edge.limit:
            near = join(state, round, ends.near)
            near.grown |= 1 << ends.near_bit
            near.completes = True
            near.leaves |= ends.leaves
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
def may_grow(state: SolverState, odd: bool, held: bool, paused: bool) -> bool:
    return odd and not paused and (state.span[0].released or not held)


@inline
def grows(state: SolverState, vertex: Any) -> bool:
    rests = vertex.inner and state.span[0].rests
    return may_grow(state, vertex.odd, vertex.held, vertex.paused) and not rests


@kernel
def statuses_of(vertex: Any, is_loose: bool) -> int:
    """The lasting statuses of a vertex, as its latest visit will write it."""
    wants_growth = vertex.next_odd and not vertex.next_paused
    statuses = WANTS_GROWTH * wants_growth | UNHELD * (wants_growth and not vertex.next_held)
    return statuses | FLAGGED * (vertex.next_held or vertex.next_paused) | LOOSE * is_loose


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
            vertex = state.vertices[round + dt, number]
            if vertex.odd and site.watched if measuring else grows(state, vertex):
                for bit in range(site.degree):
                    port = state.ports[site.first_port + bit]
                    if is_owned(state, site, bit, dt, tile) and not (
                        measuring and is_newest and port.dt == 1
                    ):
                        advance(state, flight, round, port.slot, steps)
    for slot in range(len(state.slots) if measuring else 0):
        if state.slots[slot].rim:
            advance(state, flight, round, slot, 1)


@kernel
def report(state: SolverState, flight: int, vertex: Any, site: Any, loads: bool) -> None:
    """Add a vertex that has changed to the status of its round. A load dirties no earlier tile."""
    round = state.flights[flight].round
    state.rounds[round].changed = state.dirtied[round, 1, state.flights[flight].tile] = True
    remaining = vertex.grown & ~site.earlier if loads else vertex.grown
    state.rounds[round].next |= remaining & site.forward != 0
    state.rounds[round].previous |= remaining & site.backward != 0
    while remaining and len(state.to_visit) > 1:
        port = state.ports[site.first_port + trailing_zeros(remaining)]
        remaining &= remaining - 1
        state.dirtied[round, 1 + port.dt, port.tile] = True
    vertex.completes = vertex.leaves = False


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
    is_loose = cluster_id < settings.boundary_id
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
            lower = vertex.parent != 0 and not is_loose
        elif round + port.dt > state.span[0].newest:
            other_id = 0
            lower = vertex.cluster_id > 0 and not settings.incremental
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
    odd = parity and not is_loose if parent < 0 else odd
    changes = adopts or parity != vertex.subtree_odd or odd != vertex.odd
    if measuring:
        odd = vertex.defect or vertex.grown != 0
        parity = False
        changes = adopts
    vertex.next_odd = odd
    state.words[round, site.tile].statuses |= statuses_of(vertex, cluster_id < settings.boundary_id)
    has_new_flag = vertex.next_held != vertex.held or vertex.next_paused != vertex.paused
    if changes or odd != vertex.odd or has_new_flag:
        stage(state, flight, number, cluster_id, parent, odd, parity)
    if settings.incremental:
        # An edge within the tile has been merged across already.
        vertex.completes = vertex.leaves
    if settings.incremental and not measuring:
        # A leaf has nothing to pass on but its parity.
        is_root = vertex.grown != 0 and parent < 0
        passes_on = is_root or vertex.grown & (vertex.grown - 1) != 0
        differs = changes or (has_new_flag and not cuts)
        changes = parity != vertex.subtree_odd or (adopts and parity) or (passes_on and differs)
    if changes or vertex.completes:
        report(state, flight, vertex, site, False)


@kernel
def merge(state: SolverState, settings: SolverSettings, flight: int, round: int, measuring: bool) -> None:
    """Work out what the tile's vertices become, and its status."""
    tile = state.flights[flight].tile
    state.words[round, tile].statuses = 0
    for number in members_of(state, round, tile):
        if state.sites[number].watched or not measuring:
            merge_vertex(state, settings, flight, round, number, measuring, False)


@kernel
def reach(state: SolverState, flight: int) -> None:
    """Show later tiles the edges to them that a visit has completed."""
    visit = state.flights[flight]
    for index in range(visit.reached):
        ends = state.slots[state.reached[flight, index]]
        join(state, visit.round + ends.dt, ends.far).grown |= 1 << ends.far_bit
    visit.reached = 0


@kernel
def write(state: SolverState, flight: int) -> None:
    """Let a visit's changes take effect, as its write to the RAM does."""
    visit = state.flights[flight]
    for index in range(visit.updates):
        new = state.updates[flight, index]
        vertex = state.vertices[visit.round, new.site]
        vertex.cluster_id, vertex.parent = new.cluster_id, new.parent
        vertex.odd, vertex.subtree_odd = new.odd, new.subtree_odd
        vertex.held, vertex.paused = vertex.next_held, vertex.next_paused
    visit.updates = 0
    reach(state, flight)
