"""The model of the incremental core's controller: from the loads of one batch to its commit."""

from helios_hdl.design.plans.incremental import WAITING

from ...compiling import inline, kernel
from .jumps import note_near
from .loads import RingRows, empty, erase, flip, hint_early
from .pausing import approach, set_horizons
from .picker import is_paused, sweep_whole, take_status
from .scheduler import CUT, GROW, LOAD, RELEASE, first_visit, run
from .tables import FoldedSettings, FoldedState
from .visits import mark_changed, members_of, touch, write
from .windows import Outputs, collect, conclude, grow_until_even


@kernel
def begin(state: FoldedState, settings: FoldedSettings) -> None:
    """Empty the window for a new experiment, whose first round will come after those that wait."""
    empty(state, 0, len(state.rounds))
    span = state.span[0]
    span.newest = settings.window - settings.commit - 1
    span.known = span.newest + WAITING
    span.oldest = span.known + 1
    span.has_risen = False
    for round in range(len(state.rounds)):
        state.rounds[round].dirty = False
        state.rounds[round].address = round


@kernel
def keep(state: FoldedState, settings: FoldedSettings, ring: RingRows, first: int) -> None:
    """Give the next place the round that has just come. Round `first` of the experiment is in place 0."""
    state.span[0].known += 1
    round = state.span[0].known
    row = (first + round) % len(ring.kind)
    state.rounds[round].kind = ring.kind[row]
    for index in range(1, ring.fired[row, 0] + 1):
        flip(state, settings, round, ring.fired[row, index])


@inline
def _load_visits(state: FoldedState, settings: FoldedSettings, round: int) -> None:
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
        note_near(state, round, tile, state.span[0].known)
        write(state, 0)
    take_status(state, round)


@kernel
def load_batch(state: FoldedState, settings: FoldedSettings, ring: RingRows, first: int, final: bool) -> None:
    """Load the rounds that have come, but for those that wait.

    The hardware loads each as it can. No other visit comes between, so all at once is the same.
    """
    span = state.span[0]
    span.fresh = max(span.newest + 1, span.oldest)
    span.newest = span.known if final else span.known - WAITING
    if len(state.early.rows):
        for round in range(max(span.fresh - 1, -first), min(span.newest + 1, span.known) + 1):
            hint_early(state, ring, first, round)
    for round in range(span.fresh, span.newest + 1):
        row = (first + round) % len(ring.kind)
        for index in range(1, ring.erased[row, 0] + 1):
            erase(state, round, ring.erased[row, index])
        # A round keeps the weights that it was loaded with.
        for slot in range(len(state.slots) if settings.runtime_weights else 0):
            touch(state, round, slot)
        _load_visits(state, settings, round)
    # A tile of the newest round does not see the defects of the round to come, so a load counts as a rise.
    span.has_risen |= settings.tiles > 1 and span.fresh <= span.newest


@inline
def _release(state: FoldedState, settings: FoldedSettings) -> int:
    for round in range(state.span[0].newest + 1):
        for tile in range(settings.tiles):
            state.cells[round, tile].sweep = state.cells[round, tile].paused
        state.rounds[round].sweep = is_paused(state, round)
    return run(state, settings, RELEASE)[0]


@kernel
def decode_batch(state: FoldedState, settings: FoldedSettings, out: Outputs, row: int) -> int:
    """Catch up, release and grow. Returns the cycles from the last load's status until all is quiet."""
    # No round is marked for a sweep, so this only revisits those that the loads have left dirty.
    cycles = run(state, settings, GROW)[0]
    cycles += grow_until_even(state, settings)
    if is_paused(state, settings.window - settings.commit - 1):
        cycles += _release(state, settings)
        cycles += grow_until_even(state, settings)
    collect(state)
    conclude(state, out, row)
    return cycles


@inline
def _move(state: FoldedState, old: int, new: int) -> None:
    """Copy a round into an empty place."""
    state.rounds[new] = state.rounds[old]
    for index in range(state.rounds[old].members):
        site = state.members[new, index] = state.members[old, index]
        state.vertices[new, site] = state.vertices[old, site]
    for tile in range(len(state.issued)):
        state.cells[new, tile] = state.cells[old, tile]
        for index in range(state.cells[old, tile].members):
            state.tile_members[new, tile, index] = state.tile_members[old, tile, index]
    for index in range(state.rounds[old].touched):
        slot = state.touched[new, index] = state.touched[old, index]
        state.edges[new, slot] = state.edges[old, slot]


@kernel
def move_on(state: FoldedState, settings: FoldedSettings) -> int:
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
    return cycles + _release(state, settings) if is_paused(state, 0) else cycles
