"""Whether the next growth sweep of the incremental core may take two steps at once."""

from helios_hdl.design.plans.incremental import JUMP

from ...compiling import inline, kernel
from .tables import FoldedState
from .visits import is_owned, members_of

#: What one step adds to an edge with two odd ends. The hardware does not look whether both are.
_MOST_IN_A_STEP = 2


@kernel
def note_near(state: FoldedState, round: int, tile: int, last: int) -> None:
    """After a visit: note whether the next step may complete an edge or a horizon of the tile.

    The visit sees no round after the `last`.
    """
    span = state.span[0]
    near = False
    for index in range(state.ahead.shape[1]):
        dt, there = state.ahead[tile, index, 0], state.ahead[tile, index, 1]
        if there < 0 or round + dt > last:
            break
        for number in members_of(state, round + dt, there):
            site = state.sites[number]
            vertex = state.vertices[round + dt, number]
            if vertex.odd if index else vertex.next_odd:
                span.has_risen |= not vertex.odd
                near |= not index and round == span.newest and 0 < state.horizons[number] <= _MOST_IN_A_STEP
                for bit in range(site.degree):
                    slot = state.ports[site.first_port + bit].slot
                    edge = state.edges[round, slot]
                    left = (edge.limit or state.kinds.weights[state.rounds[round].kind, slot]) - edge.growth
                    near |= 0 < left <= _MOST_IN_A_STEP and is_owned(state, site, bit, dt, tile)
    state.cells[round, tile].near = near


@inline
def steps_of_sweep(state: FoldedState) -> int:
    """The growth steps that the marked rounds take."""
    near = state.span[0].has_risen
    state.span[0].has_risen = False
    for round in range(state.span[0].newest + 1):
        for tile in range(len(state.issued) * state.rounds[round].sweep):
            near |= state.cells[round, tile].near
    return 1 if near else JUMP
