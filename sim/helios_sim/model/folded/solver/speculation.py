"""The model of the scheduler whose idle cycles repeat the visit of two cycles before."""

from typing import Any

from ....compiling import inline, kernel
from .modes import make_visit
from .picker import choose
from .tables import GROW, SolverSettings, SolverState
from .visits import reach, write


@inline
def _any_dirty(state: SolverState) -> bool:
    dirty = False
    for round in range(state.span[0].newest + 1):
        dirty |= state.rounds[round].dirty
    return dirty


@kernel
def _marks(visit: Any, round: int) -> bool:
    """Whether the status of a visit asks for a round."""
    dt = round - visit.round
    return visit.ends and (
        visit.previous if dt == -1 else visit.next if dt == 1 else dt == 0 and visit.changed
    )


@kernel
def speculate(
    state: SolverState, settings: SolverSettings, mode: int, to_sweep: int, steps: int
) -> tuple[int, bool]:
    """As `run`, with so many rounds `to_sweep`.

    A speculative visit changes nothing unless a status that is under way asks for it. Only then is it made.
    """
    flights, loop = len(state.flights), settings.loop
    flying = cycle = 0
    drains, changed = mode != GROW, False
    while True:
        cycle += 1
        written = state.flights[(cycle - settings.to_write) % flights]
        write(state, (cycle - settings.to_write) % flights)
        if written.round >= 0:
            state.rounds[written.round].flying = False
        reported = state.flights[(cycle - loop) % flights]
        if reported.ends:
            flying -= 1
            changed |= reported.changed
            for round in range(max(reported.round - 1, 0), min(reported.round + 1, state.span[0].known) + 1):
                is_due = _marks(reported, round)
                for age in range(1, loop - 1):
                    is_due &= state.flights[(cycle - age) % flights].round != round
                state.rounds[round].dirty |= is_due

        drains &= to_sweep + flying > 0
        is_sweeping = to_sweep > 0
        visit = state.flights[cycle % flights]
        visit.round, visit.tile = choose(state, is_sweeping) if is_sweeping or not drains else -1, 0
        to_sweep -= is_sweeping
        is_needed = visit.round >= 0
        if not is_needed and not drains and written.round >= 0:
            visit.round = written.round
            state.rounds[visit.round].flying = True
            for age in range(2, loop):
                is_needed |= _marks(state.flights[(cycle - age) % flights], visit.round)
        visit.ends = is_needed
        flying += is_needed
        if not flying and not _any_dirty(state):
            for round in range(state.span[0].newest + 1):
                state.rounds[round].flying = False
            return cycle, changed
        if is_needed:
            make_visit(state, settings, cycle % flights, mode, is_sweeping, steps)
            reach(state, cycle % flights)
            own = state.rounds[visit.round]
            visit.changed, visit.next, visit.previous = own.changed, own.next, own.previous
            own.changed = own.next = own.previous = False
