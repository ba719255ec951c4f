"""The model of the dedicated array's `Meter` and its `Side` units, which measure the confidence."""

from ...compiling import inline, kernel
from .cycle import COMMAND, DECISION, MEMBERS, NOW, TOUCHED, advance, apply_changes, next_states, wake
from .tables import ArraySettings, ArrayState


@inline
def _relabel(state: ArrayState) -> None:
    """Start each watched vertex again from its own id. With no parities left, only an adoption is a
    change.
    """
    for index in range(state.counts[MEMBERS]):
        vertex = state.members[index]
        v = state.vertices[vertex]
        v.defect = v.subtree_odd = v.odd = False
        if v.watched:
            v.cluster_id, v.parent = v.own_id, -1
            if state.edges[state.ports[v.first_port].edge].open:
                v.grown &= ~1
            wake(state, vertex)


@inline
def _side(state: ArrayState, vertex: int, byte: int) -> int:
    """One byte of the observables that the path from a vertex to its root flips."""
    flips = 0
    while state.vertices[vertex].parent >= 0:
        port = state.ports[state.vertices[vertex].parent]
        flips ^= state.flips[port.edge, byte]
        vertex = port.other
    return flips


@kernel
def _has_loop(state: ArrayState) -> bool:
    """Whether a grown edge closes a loop that flips an observable."""
    for index in range(state.counts[TOUCHED]):
        number = state.touched[index]
        edge = state.edges[number]
        if edge.growth == edge.limit and not edge.open:
            other = state.ports[edge.port].other
            for byte in range(state.flips.shape[1]):
                if _side(state, edge.u, byte) ^ _side(state, other, byte) != state.flips[number, byte]:
                    return True
    return False


@inline
def _step(state: ArrayState, vertex: int, port: int) -> None:
    edge = state.edges[state.ports[port].edge]
    if edge.growth < edge.limit and not edge.open:
        advance(state, vertex, state.ports[port], 1)


@kernel
def _spread(state: ArrayState) -> None:
    """Grow every watched cluster, and the boundary, by one step."""
    for index in range(state.counts[MEMBERS]):
        v = state.vertices[state.members[index]]
        for port in range(v.first_port, v.first_port + v.degree * v.watched):
            _step(state, state.members[index], port)
    for number in state.rim:
        _step(state, state.edges[number].u, state.edges[number].port)


@kernel
def measure(state: ArrayState, settings: ArraySettings) -> int:
    """Run from the controller's decision to finish until the meter's, and return the confidence."""
    steps = 0
    state.counts[NOW] += settings.delay + COMMAND
    _relabel(state)
    while True:
        changes = next_states(state, settings.paper)
        state.counts[NOW] += 1
        apply_changes(state, changes)
        if changes == 0:
            state.counts[NOW] += settings.delay + DECISION
            if _has_loop(state):
                return steps
            steps += 1
            if steps == settings.most_confidence:
                return steps
            state.counts[NOW] += settings.delay + COMMAND
            _spread(state)
