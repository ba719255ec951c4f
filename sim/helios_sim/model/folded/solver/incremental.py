"""The model of the incremental controller: from the loads of one batch to its commit."""

from ....compiling import inline, kernel
from ....results import RELEASED
from .controller import collect, grow_until_even
from .jumps import note_almost_grown
from .loads import empty
from .pausing import approach, set_horizons
from .picker import round_status, sweep_whole, take_status
from .scheduler import CUT, GROW, LOAD, RELEASE, first_visit, run
from .tables import SolverSettings, SolverState
from .visits import mark_changed, members_of, write


@kernel
def begin(state: SolverState, settings: SolverSettings) -> None:
    """Empty the window for a new experiment, whose first round will come after those that wait."""
    empty(state, 0, len(state.rounds))
    span = state.span[0]
    span.newest = settings.look_ahead - 1
    span.known = span.newest + settings.waiting
    span.oldest = span.known + 1
    span.has_risen = False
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
            for number in members_of(state, round, tile):
                if state.horizons[number] <= 0:
                    mark_changed(state, 0)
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


@inline
def _release(state: SolverState, settings: SolverSettings) -> int:
    for round in range(state.span[0].newest + 1):
        for tile in range(settings.tiles):
            state.words[round, tile].sweep = state.words[round, tile].paused
        state.rounds[round].sweep = round_status(state, round)[1]
    return run(state, settings, RELEASE)[0]


@kernel
def decode_batch(state: SolverState, settings: SolverSettings) -> int:
    """Catch up, release and grow. Returns the cycles from the last load's status until all is quiet."""
    # No round is marked for a sweep, so this only revisits those that the loads have left dirty.
    cycles = run(state, settings, GROW)[0]
    state.span[0].step = 0
    cycles += grow_until_even(state, settings)
    if round_status(state, settings.look_ahead - 1)[1]:
        cycles += _release(state, settings)
        state.span[0].step = RELEASED
        cycles += grow_until_even(state, settings)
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
    if span.oldest == 0:
        sweep_whole(state, 0)
    cycles = run(state, settings, CUT)[0]
    return cycles + _release(state, settings) if round_status(state, 0)[1] else cycles
