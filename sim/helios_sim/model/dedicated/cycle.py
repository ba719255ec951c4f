"""What the PEs and edges do at one clock edge, touching only the vertices that can change."""

from typing import Any

from ...compiling import inline, trailing_zeros
from .tables import EDGE_EVENT, VERTEX_EVENT, ArrayState

# The entries of `ArrayState.counts`: the length of each of its lists, and the present clock edge.
MEMBERS, TOUCHED, QUEUED, FLIPPED, LOWERED, LOGGED, NOW = range(7)

# The clock edges of the control loop. Each level of control nodes adds one on the way up, and one down.
#: From a quiet status to the controller's decision.
DECISION = 1
#: From a decision to the PEs' new state: the command register, then the PEs' own.
COMMAND = 2
#: From the decision to finish to the edge at which the result is seen.
RESULT = 1


@inline
def push(state: ArrayState, items: Any, count: int, item: int) -> None:
    """Append an item to one of the state's lists, whose length is `state.counts[count]`."""
    items[state.counts[count]] = item
    state.counts[count] += 1


@inline
def log(state: ArrayState, kind: int, index: int) -> None:
    """Record a load, or the new state of an edge or a vertex, if the log has room."""
    if state.counts[LOGGED] < len(state.log):
        event = state.log[state.counts[LOGGED]]
        event.kind, event.cycle, event.index = kind, state.counts[NOW], index
        if kind == EDGE_EVENT:
            event.growth, event.limit = state.edges[index].growth, state.edges[index].limit
        elif kind == VERTEX_EVENT:
            v = state.vertices[index]
            event.parent, event.subtree_odd, event.odd = v.parent, v.subtree_odd, v.odd
        state.counts[LOGGED] += 1


@inline
def wake(state: ArrayState, vertex: int) -> None:
    """Look at a vertex in the next cycle. The boundary is always marked as queued, and so never is."""
    v = state.vertices[vertex]
    if not v.queued:
        v.queued = True
        push(state, state.queue, QUEUED, vertex)
        if not v.member:
            v.member = True
            push(state, state.members, MEMBERS, vertex)


@inline
def advance(state: ArrayState, vertex: int, port: Any, steps: int) -> None:
    """Grow the edge on one of a vertex's ports. If that completes it, wake both its ends."""
    edge = state.edges[port.edge]
    if edge.growth == 0:
        push(state, state.touched, TOUCHED, port.edge)
    edge.growth = min(edge.growth + steps, edge.limit)
    log(state, EDGE_EVENT, port.edge)
    if edge.growth == edge.limit:
        state.vertices[vertex].grown |= 1 << port.bit
        state.vertices[port.other].grown |= 1 << port.opposite
        wake(state, vertex)
        wake(state, port.other)


@inline
def grow_vertex(state: ArrayState, vertex: int, steps: int, paper: bool) -> bool:
    """Grow all the edges of a vertex, and return whether it had any left to grow."""
    v = state.vertices[vertex]
    room = False
    for index in range(v.first_port, v.first_port + v.degree):
        port = state.ports[index]
        edge = state.edges[port.edge]
        if edge.growth < edge.limit and not (paper and state.vertices[port.other].cluster_id == v.cluster_id):
            room = True
            if steps:
                advance(state, vertex, port, steps)
    return room


@inline
def grow(state: ArrayState, steps: int, paper: bool, defects_only: bool) -> bool:
    """Grow every odd vertex, and return whether any had an edge left to grow."""
    room = False
    for index in range(state.counts[MEMBERS]):
        vertex = state.members[index]
        v = state.vertices[vertex]
        if v.odd:
            room |= grow_vertex(state, vertex, steps if v.defect or not defects_only else 0, paper)
    return room


@inline
def jump(state: ArrayState, longest: int) -> int:
    """The growth steps until an edge completes, up to `longest`."""
    steps = longest
    for index in range(state.counts[MEMBERS] if longest > 1 else 0):
        v = state.vertices[state.members[index]]
        for port in range(v.first_port, v.first_port + v.degree * v.odd):
            edge = state.edges[state.ports[port].edge]
            if edge.growth < edge.limit:
                ends = 1 + state.vertices[state.ports[port].other].odd
                steps = min(steps, (edge.limit - edge.growth + ends - 1) // ends)
    return steps


@inline
def next_states(state: ArrayState, paper: bool) -> int:
    """Work out what the queued PEs become at the next clock edge, and return how many change."""
    changes = 0
    for index in range(state.counts[QUEUED]):
        vertex = state.queue[index]
        v = state.vertices[vertex]
        v.queued = False
        cluster_id, parent, parity = v.cluster_id, v.parent, v.defect
        remaining = v.grown
        while remaining:
            port = v.first_port + trailing_zeros(remaining)
            remaining &= remaining - 1
            other = state.vertices[state.ports[port].other]
            if other.subtree_odd and other.parent == other.first_port + state.ports[port].opposite:
                parity = not parity
            if other.cluster_id < cluster_id and (paper or cluster_id == v.cluster_id):
                cluster_id = other.cluster_id
                parent = port
        if not paper and v.grown & 1 and state.ports[v.first_port].other == len(state.vertices) - 1:
            # A `fast` PE has no comparator on the boundary, and adopts it even if its id is 0 already.
            parent = v.first_port
        source = v.parent if paper else parent
        at_root = v.subtree_odd if paper else parity
        odd = state.vertices[state.ports[source].other].odd if source >= 0 else at_root
        if cluster_id != v.cluster_id or parent != v.parent or parity != v.subtree_odd or odd != v.odd:
            update = state.updates[changes]
            update.vertex, update.cluster_id, update.parent = vertex, cluster_id, parent
            update.subtree_odd, update.odd = parity, odd
            changes += 1
    state.counts[QUEUED] = 0
    return changes


@inline
def apply_changes(state: ArrayState, changes: int) -> None:
    """Let the changes of `next_states` take effect, and wake the vertices that can see them."""
    for index in range(changes):
        new = state.updates[index]
        v = state.vertices[new.vertex]
        v.cluster_id, v.parent, v.subtree_odd, v.odd = new.cluster_id, new.parent, new.subtree_odd, new.odd
        log(state, VERTEX_EVENT, new.vertex)
        wake(state, new.vertex)
        remaining = v.grown
        while remaining:
            wake(state, state.ports[v.first_port + trailing_zeros(remaining)].other)
            remaining &= remaining - 1
