"""Whether the next growth sweep under the incremental rules may take two steps at once."""

from helios_hdl.design.plans.solver import JUMP, SUSPENSION

from ....compiling import inline, kernel
from .tables import SolverSettings, SolverState
from .visits import is_owned, may_grow, members_of

#: What one step adds to an edge with two odd ends. The hardware does not look whether both are.
_MOST_IN_A_STEP = 2


@kernel
def note_almost_grown(state: SolverState, round: int, tile: int, last: int) -> None:
    """After a visit: note whether the next step may complete an edge or a horizon of the tile.

    The visit sees no round after the `last`.
    """
    span = state.span[0]
    almost_grown = False
    for index in range(state.ahead.shape[1]):
        dt, there = state.ahead[tile, index, 0], state.ahead[tile, index, 1]
        if there < 0 or round + dt > last:
            break
        for number in members_of(state, round + dt, there):
            site = state.sites[number]
            vertex = state.vertices[round + dt, number]
            could_grow = may_grow(state, vertex.odd, vertex.held, vertex.paused)
            if (
                could_grow
                if index
                else may_grow(state, vertex.next_odd, vertex.next_held, vertex.next_paused)
            ):
                span.has_risen |= not could_grow
                almost_grown |= (
                    not index and round == span.newest and 0 < state.horizons[number] <= _MOST_IN_A_STEP
                )
                for bit in range(site.degree):
                    slot = state.ports[site.first_port + bit].slot
                    edge = state.edges[round, slot]
                    left = (edge.limit or state.weights[state.rounds[round].tag, slot]) - edge.growth
                    almost_grown |= 0 < left <= _MOST_IN_A_STEP and is_owned(state, site, bit, dt, tile)
    state.words[round, tile].almost_grown = almost_grown


@inline
def steps_of_sweep(state: SolverState, settings: SolverSettings) -> int:
    """The growth steps that the marked rounds take."""
    almost_grown = state.span[0].has_risen
    state.span[0].has_risen = False
    for round in range(state.span[0].newest + 1):
        for tile in range(len(state.to_visit) * state.rounds[round].sweep):
            almost_grown |= state.words[round, tile].almost_grown
    wakes = settings.suspends and state.span[0].step % SUSPENSION >= SUSPENSION - JUMP
    return 1 if almost_grown or wakes else JUMP
