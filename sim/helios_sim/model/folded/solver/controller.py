"""The model of the controllers: what both do, and a pass under the windowed rules."""

from ....compiling import inline, kernel
from .picker import has_status, sweep_odd, sweep_whole
from .scheduler import run
from .tables import GROW, LOAD, WANTS_GROWTH, SolverSettings, SolverState


@inline
def any_odd(state: SolverState) -> bool:
    return has_status(state, 0, len(state.rounds), WANTS_GROWTH)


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
def grow_until_even(state: SolverState, settings: SolverSettings, status: int) -> int:
    """Take growth steps until no tile has a status, or its clusters cannot grow. Returns the cycles."""
    cycles = 0
    in_vain = 0
    while has_status(state, 0, len(state.rounds), status) and in_vain < settings.patience:
        sweep_odd(state, status)
        rose = state.span[0].has_risen
        spent, changed = run(state, settings, GROW)
        cycles += spent
        in_vain = 0 if changed or rose else in_vain + 1
    return cycles


@inline
def run_pass(state: SolverState, settings: SolverSettings) -> int:
    """Sweep a window that the front end has filled, and grow it. Returns the cycles from the first load."""
    for round in range(state.span[0].newest + 1):
        sweep_whole(state, round)
    cycles = run(state, settings, LOAD)[0]
    cycles += grow_until_even(state, settings, WANTS_GROWTH)
    collect(state)
    return cycles
