"""The model of the incremental controller: from the loads of one batch to its commit."""

from ....compiling import inline, kernel
from ....results import RELEASED
from .controller import any_odd, collect, grow_until_even
from .jumps import note_almost_grown
from .loads import empty
from .modes import first_visit
from .pausing import approach, is_at_horizon, set_horizons
from .picker import has_status, sweep_where, sweep_whole, take_status
from .scheduler import run
from .tables import (
    ANCHOR,
    CUT,
    FLAGGED,
    GROW,
    LOAD,
    LOOSE,
    REROOT,
    UNHELD,
    WANTS_GROWTH,
    SolverSettings,
    SolverState,
)
from .visits import members_of, statuses_of, write


@kernel
def begin(state: SolverState, settings: SolverSettings) -> None:
    """Empty the window for a new experiment, whose first round will come after those that wait."""
    empty(state, 0, len(state.rounds))
    span = state.span[0]
    span.newest = settings.look_ahead - 1
    span.known = span.newest + settings.waiting
    span.oldest = span.known + 1
    span.has_risen = span.released = False
    for round in range(len(state.rounds)):
        state.rounds[round].dirty = False
        state.rounds[round].address = round


@inline
def _load_visits(state: SolverState, settings: SolverSettings, round: int) -> None:
    is_newest = round == state.span[0].newest
    if is_newest:
        set_horizons(state, round)
    for tile in range(settings.tiles):
        state.flights[0].round, state.flights[0].tile = round, tile
        first_visit(state, settings, 0, round, LOAD)
        if is_newest:
            approach(state, tile, settings.load_growth)
            state.words[round, tile].statuses = 0
            for number in members_of(state, round, tile):
                vertex = state.vertices[round, number]
                vertex.paused = vertex.next_paused = is_at_horizon(state, round, number)
                state.words[round, tile].statuses |= statuses_of(vertex, False)
        note_almost_grown(state, round, tile, state.span[0].known)
        write(state, 0)
    take_status(state, round)


@inline
def open_batch(state: SolverState, settings: SolverSettings, final: bool) -> None:
    """Take into the window the rounds that have come, but for those that wait. They are then `fresh`."""
    span = state.span[0]
    span.fresh = max(span.newest + 1, span.oldest)
    span.newest = span.known if final else span.known - settings.waiting


@kernel
def load_batch(state: SolverState, settings: SolverSettings) -> None:
    """Load the fresh rounds, once the front end has weighed them.

    The hardware loads each as it can. No other visit comes between, so all at once is the same.
    """
    span = state.span[0]
    for round in range(span.fresh, span.newest + 1):
        _load_visits(state, settings, round)
    # A tile of the newest round does not see the defects of the round to come, so a load counts as a rise.
    span.has_risen |= settings.tiles > 1 and span.fresh <= span.newest


@kernel
def decode_batch(state: SolverState, settings: SolverSettings, final: bool) -> int:
    """Catch up, release and grow. Returns the cycles from the last load's status until all is quiet."""
    span = state.span[0]
    # No round is marked for a sweep, so this only revisits those that the loads have left dirty.
    cycles = run(state, settings, GROW)[0]
    span.step = 0
    cycles += grow_until_even(state, settings, UNHELD)
    if any_odd(state):
        span.step = RELEASED
        span.released = span.has_risen = True
        cycles += 1 + grow_until_even(state, settings, WANTS_GROWTH)
        span.released = False
    if not final and has_status(state, 0, settings.commit, FLAGGED):
        sweep_where(state, FLAGGED)
        cycles += run(state, settings, ANCHOR)[0]
    collect(state)
    if len(state.log):
        state.log[0].batch += 1
    return cycles


@inline
def _move(state: SolverState, old: int, new: int) -> None:
    """Copy a round into an empty place."""
    state.rounds[new] = state.rounds[old]
    for index in range(state.rounds[old].members):
        site = state.members[new, index] = state.members[old, index]
        state.vertices[new, site] = state.vertices[old, site]
    for tile in range(len(state.to_visit)):
        state.words[new, tile] = state.words[old, tile]
        for index in range(state.words[old, tile].members):
            state.tile_members[new, tile, index] = state.tile_members[old, tile, index]
    for index in range(state.rounds[old].touched):
        slot = state.touched[new, index] = state.touched[old, index]
        state.edges[new, slot] = state.edges[old, slot]


@kernel
def move_on(state: SolverState, settings: SolverSettings) -> int:
    """Drop the committed rounds, and mend the clusters that they were part of. Returns the cycles."""
    span = state.span[0]
    places = len(state.rounds)
    for round in range(places):
        empty(state, round, round + 1)
        bits = state.rounds[round]
        moved = bits.address + settings.commit
        if round + settings.commit < places:
            _move(state, round + settings.commit, round)
        else:
            bits.dirty = False
        bits.address = moved & (1 << settings.id_round_bits) - 1
    span.oldest = max(span.oldest - settings.commit, 0)
    span.newest -= settings.commit
    span.known -= settings.commit
    for index in range(state.rounds[0].members):
        state.vertices[0, state.members[0, index]].grown &= ~state.sites[state.members[0, index]].backward
    sweep_where(state, FLAGGED)
    if span.oldest == 0 or (span.oldest <= span.newest and state.rounds[span.oldest].sweep):
        sweep_whole(state, span.oldest)
    cycles = run(state, settings, CUT)[0]
    if has_status(state, 0, places, LOOSE):
        sweep_where(state, LOOSE)
        cycles += run(state, settings, REROOT)[0]
    return cycles
