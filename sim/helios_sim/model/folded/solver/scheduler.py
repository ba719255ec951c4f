"""The model of the scheduler: one sweep, and the visits that follow it until all is quiet."""

from ....compiling import kernel
from .jumps import steps_of_sweep
from .modes import make_visit
from .picker import advance, choose, next_tile, pick, take_status
from .speculation import speculate
from .suspension import suspend
from .tables import GROW, LOAD, SolverSettings, SolverState
from .visits import write


@kernel
def _wait_for_statuses(
    state: SolverState, settings: SolverSettings, mode: int, to_sweep: int, steps: int
) -> tuple[int, bool]:
    """As `run`, with so many rounds `to_sweep`. No round is visited again until its status is back."""
    flights, picker = len(state.flights), state.picker[0]
    flying = 0
    drains = settings.pick > 0 and mode != GROW
    picker.picked = picker.issued = -1
    cycle = 0
    changed = False
    while True:
        cycle += 1
        # The array's last stage writes the RAM, and the reduction tree gives a round's status.
        write(state, (cycle - settings.to_write) % flights)
        reported = state.flights[(cycle - settings.loop + settings.pick) % flights]
        if reported.ends:
            changed |= take_status(state, reported.round)
            flying -= 1

        # The scheduler chooses a round, if the picker has room for it.
        drains &= to_sweep + flying > 0
        chosen = -1
        is_sweeping = to_sweep > 0
        if (picker.left <= 1 or picker.picked < 0) and (is_sweeping or not drains):
            chosen = choose(state, is_sweeping)
            flying += chosen >= 0
            to_sweep -= is_sweeping
        if not flying:
            return cycle, changed
        if not settings.pick:
            # With no picker, the choice goes straight to the array.
            pick(state, chosen, is_sweeping)
            advance(state, mode == LOAD)

        # The array's first stage takes a tile of the issued round.
        visit = state.flights[cycle % flights]
        visit.round, visit.ends = picker.issued, picker.issued >= 0 and picker.left <= 1
        if picker.left:
            visit.tile = next_tile(state)
            make_visit(state, settings, cycle % flights, mode, picker.issued_is_swept, steps)

        # The picker's registers move on.
        if settings.pick and not picker.left:
            advance(state, mode == LOAD)
        if settings.pick and chosen >= 0:
            pick(state, chosen, is_sweeping)


@kernel
def run(state: SolverState, settings: SolverSettings, mode: int) -> tuple[int, bool]:
    """Sweep the marked rounds. Returns the cycles until all is quiet, and whether anything changed.

    Each turn of a scheduler's loop is one clock cycle. `flights` are the visits in the array's pipeline, by
    cycle.
    """
    to_sweep = 0
    for round in range(state.span[0].newest + 1):
        to_sweep += state.rounds[round].sweep
    steps = steps_of_sweep(state, settings) if settings.incremental and mode == GROW and to_sweep else 1
    if settings.suspends and mode == GROW and to_sweep:
        suspend(state, steps)
    for flight in range(len(state.flights)):
        state.flights[flight].round, state.flights[flight].ends = -1, False
    if settings.speculates:
        found = speculate(state, settings, mode, to_sweep, steps)
    else:
        found = _wait_for_statuses(state, settings, mode, to_sweep, steps)
    state.span[0].rests = False
    return found
