"""The model of the folded core's scheduler: one sweep, and the visits that follow it until all is quiet."""

from ...compiling import inline, kernel
from .jumps import note_near, steps_of_sweep
from .pausing import approach, merge_or_restart
from .picker import issue, next_tile, take_status
from .tables import FoldedSettings, FoldedState
from .visits import grow, members_of, merge, report, write

LOAD, GROW, CUT, RELEASE, RELABEL, SPREAD = range(6)
#: The picker's two stages, in which a round is picked and then issued.
_PICKER_DELAY = 2


@inline
def first_visit(state: FoldedState, settings: FoldedSettings, flight: int, round: int, mode: int) -> None:
    """A visit that loads or relabels. Its vertices were set beforehand, which no earlier visit can see."""
    if mode == LOAD and settings.load_growth:
        grow(state, flight, round, settings.load_growth, state.span[0].known, False)
    tile = state.flights[flight].tile
    state.cells[round, tile].wants_growth = False
    for number in members_of(state, round, tile):
        site = state.sites[number]
        vertex = state.vertices[round, number]
        state.cells[round, tile].wants_growth |= vertex.odd
        if vertex.completes if mode == LOAD else site.watched and vertex.grown != 0:
            report(state, flight, vertex, site, mode == LOAD)


@inline
def _choose(state: FoldedState, sweeping: bool) -> int:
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
    state: FoldedState, settings: FoldedSettings, flight: int, mode: int, swept: bool, steps: int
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
        note_near(state, round, tile, span.known if settings.tiles == 1 else span.newest)
    else:
        merge(state, settings, flight, round, mode >= RELABEL)


@kernel
def run(state: FoldedState, settings: FoldedSettings, mode: int) -> tuple[int, bool]:
    """Sweep the marked rounds. Returns the cycles until all is quiet, and whether anything changed.

    With tiles, a round that is chosen is `picked`, and then `issued` until no tile of it is `left`. With one
    tile it passes both stages at once.
    """
    flights = len(state.flights)
    is_tiled = settings.tiles > 1
    to_sweep = 0
    for round in range(state.span[0].newest + 1):
        to_sweep += state.rounds[round].sweep
    steps = steps_of_sweep(state) if settings.incremental and mode == GROW and to_sweep else 1
    for flight in range(flights):
        state.flights[flight].ends = False
    drains = is_tiled and mode != GROW
    picked = issued = tile = -1
    picked_is_swept = is_swept = changed = False
    cycle = flying = left = 0
    while True:
        cycle += 1
        write(state, (cycle - settings.write_delay) % flights)
        back = state.flights[(cycle - settings.loop + _PICKER_DELAY * is_tiled) % flights]
        if back.ends:
            changed |= take_status(state, back.round)
            flying -= 1
        drains &= to_sweep + flying > 0
        chosen = -1
        is_sweeping = to_sweep > 0
        if (left <= 1 or picked < 0) and (is_sweeping or not drains):
            chosen = _choose(state, is_sweeping)
            flying += chosen >= 0
            to_sweep -= is_sweeping
        if not flying:
            return cycle, changed
        if not is_tiled and chosen >= 0:
            issued, is_swept, tile = chosen, is_sweeping, -1
            left = issue(state, issued, is_swept, mode == LOAD)

        visit = state.flights[cycle % flights]
        visit.round, visit.ends = issued, issued >= 0 and left <= 1
        if left:
            visit.tile = tile = next_tile(state, tile + 1)
            _visit(state, settings, cycle % flights, mode, is_swept, steps)
            left -= 1
        if not left:
            issued, is_swept, tile, picked = picked, picked_is_swept, -1, -1
            left = issue(state, issued, is_swept, mode == LOAD) if issued >= 0 else 0
        if is_tiled and chosen >= 0:
            picked, picked_is_swept = chosen, is_sweeping
