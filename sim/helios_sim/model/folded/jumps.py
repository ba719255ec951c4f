"""Whether the next growth sweep of the incremental core may take two steps at once."""

from helios_hdl.design.incremental_plan import JUMP

from ...compiling import inline, kernel
from .tables import FoldedState

#: What one step adds to an edge with two odd ends. The hardware does not look whether both are.
_MOST_IN_A_STEP = 2


@kernel
def note_near(state: FoldedState, round: int) -> None:
    """After a visit: note whether the next step may complete an edge or a horizon of the round."""
    span = state.span[0]
    near = False
    for dt in range(2 if round < span.known else 1):
        for index in range(state.rounds[round + dt].members):
            number = state.members[round + dt, index]
            site = state.sites[number]
            vertex = state.vertices[round + dt, number]
            if vertex.odd if dt else vertex.next_odd:
                span.has_risen |= not vertex.odd
                near |= dt == 0 and round == span.newest and 0 < state.horizons[number] <= _MOST_IN_A_STEP
                for place in range(site.first_port, site.first_port + site.degree):
                    port = state.ports[place]
                    edge = state.edges[round, port.slot]
                    left = (
                        edge.limit or state.kinds.weights[state.rounds[round].kind, port.slot]
                    ) - edge.growth
                    near |= (port.dt < 0) == (dt == 1) and 0 < left <= _MOST_IN_A_STEP
    state.rounds[round].near = near


@inline
def steps_of_sweep(state: FoldedState) -> int:
    """The growth steps that the marked rounds take."""
    near = state.span[0].has_risen
    state.span[0].has_risen = False
    for round in range(state.span[0].newest + 1):
        near |= state.rounds[round].sweep and state.rounds[round].near
    return 1 if near else JUMP
