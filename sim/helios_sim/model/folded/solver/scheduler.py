"""The model of the scheduler: one sweep, and the visits that follow it until all is quiet."""

from ....compiling import inline, kernel
from .jumps import note_almost_grown, steps_of_sweep
from .pausing import approach, merge_or_restart
from .picker import advance, next_tile, pick, take_status
from .suspension import suspend
from .tables import SolverSettings, SolverState
from .visits import grow, members_of, merge, report, write

LOAD, GROW, CUT, RELEASE, RELABEL, SPREAD = range(6)


@inline
def first_visit(state: SolverState, settings: SolverSettings, flight: int, round: int, mode: int) -> None:
    """A visit that loads or relabels. Its vertices were set beforehand, which no earlier visit can see."""
    if mode == LOAD and settings.load_growth:
        grow(state, flight, round, settings.load_growth, state.span[0].known, False)
    tile = state.flights[flight].tile
    state.words[round, tile].wants_growth = False
    for number in members_of(state, round, tile):
        site = state.sites[number]
        vertex = state.vertices[round, number]
        state.words[round, tile].wants_growth |= vertex.odd
        if vertex.completes if mode == LOAD else site.watched and vertex.grown != 0:
            report(state, flight, vertex, site, mode == LOAD)


@inline
def _choose(state: SolverState, sweeping: bool) -> int:
    """The round to visit next, or -1."""
    for round in range(state.span[0].newest + 1):
        bits = state.rounds[round]
        if bits.sweep if sweeping else bits.dirty and not bits.flying:
            bits.sweep = bits.dirty = False
            bits.flying = True
            return round
    return -1


@kernel
def _visit(
    state: SolverState, settings: SolverSettings, flight: int, mode: int, swept: bool, steps: int
) -> None:
    """A visit that is `swept` does what the mode asks. Any but a first visit merges."""
    round, tile = state.flights[flight].round, state.flights[flight].tile
    span = state.span[0]
    if swept and mode in (LOAD, RELABEL):
        first_visit(state, settings, flight, round, mode)
        return
    if swept and mode in (GROW, SPREAD):
        grow(state, flight, round, steps, span.newest, mode == SPREAD)
    if settings.incremental and mode < RELABEL:
        if swept and mode == GROW and round == span.newest:
            approach(state, tile, steps)
        merge_or_restart(state, settings, flight, round, swept and mode == CUT, swept and mode == RELEASE)
        note_almost_grown(state, round, tile, span.known if settings.tiles == 1 else span.newest)
    else:
        merge(state, settings, flight, round, mode >= RELABEL)


@kernel
def run(state: SolverState, settings: SolverSettings, mode: int) -> tuple[int, bool]:
    """Sweep the marked rounds. Returns the cycles until all is quiet, and whether anything changed.

    Each turn of the loop is one clock cycle. `flights` are the visits in the array's pipeline, by cycle.
    """
    flights, picker = len(state.flights), state.picker[0]
    # The scheduler's registers: how many rounds it has still `to_sweep`, and how many are `flying`.
    to_sweep = flying = 0
    for round in range(state.span[0].newest + 1):
        to_sweep += state.rounds[round].sweep
    steps = steps_of_sweep(state, settings) if settings.incremental and mode == GROW and to_sweep else 1
    if settings.suspends and mode == GROW and to_sweep:
        suspend(state, steps)
    drains = settings.pick > 0 and mode != GROW
    for flight in range(flights):
        state.flights[flight].ends = False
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
            chosen = _choose(state, is_sweeping)
            flying += chosen >= 0
            to_sweep -= is_sweeping
        if not flying:
            state.span[0].rests = False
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
            _visit(state, settings, cycle % flights, mode, picker.issued_is_swept, steps)

        # The picker's registers move on.
        if settings.pick and not picker.left:
            advance(state, mode == LOAD)
        if settings.pick and chosen >= 0:
            pick(state, chosen, is_sweeping)
