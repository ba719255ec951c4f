"""The model of the controllers: what both do, and a pass under the windowed rules."""

from ....compiling import inline, kernel
from .picker import round_status, sweep_odd, sweep_whole
from .scheduler import GROW, LOAD, run
from .tables import SolverSettings, SolverState


@inline
def any_odd(state: SolverState) -> bool:
    odd = False
    for round in range(state.span[0].newest + 1):
        odd |= round_status(state, round)[0]
    return odd


@kernel
def collect(state: SolverState) -> None:
    """List the correction: the edge to the parent of each vertex whose subtree is odd."""
    count = 0
    for round in range(state.span[0].newest + 1):
        for index in range(state.rounds[round].members):
            site = state.members[round, index]
            vertex = state.vertices[round, site]
            if vertex.subtree_odd and vertex.parent >= 0:
                port = state.ports[state.sites[site].first_port + vertex.parent]
                count += 1
                state.flipped[count, 0] = round + min(port.dt, 0)
                state.flipped[count, 1] = port.slot
    state.flipped[0, 0] = count


@kernel
def grow_until_even(state: SolverState, settings: SolverSettings) -> int:
    """Take growth steps until no cluster is odd, or those that are cannot grow. Returns the cycles."""
    span = state.span[0]
    cycles = 0
    in_vain = 0
    while any_odd(state) and in_vain < settings.slowest_edge:
        for round in range(span.oldest, span.newest + 1):
            if round_status(state, round)[0]:
                sweep_odd(state, round)
        spent, changed = run(state, settings, GROW)
        cycles += spent
        in_vain = 0 if changed else in_vain + 1
    return cycles


@inline
def run_pass(state: SolverState, settings: SolverSettings) -> int:
    """Sweep a window that the front end has filled, and grow it. Returns the cycles from the first load."""
    for round in range(state.span[0].newest + 1):
        sweep_whole(state, round)
    cycles = run(state, settings, LOAD)[0]
    cycles += grow_until_even(state, settings)
    collect(state)
    return cycles
