"""What a visit does in each mode."""

from ....compiling import kernel
from .jumps import note_almost_grown
from .pausing import approach, merge_or_restart
from .tables import GROW, LOAD, RELABEL, REVISIT, SPREAD, SolverSettings, SolverState
from .visits import grow, members_of, merge, report, statuses_of


@kernel
def first_visit(state: SolverState, settings: SolverSettings, flight: int, round: int, mode: int) -> None:
    """A visit that loads or relabels. Its vertices were set beforehand, which no earlier visit can see."""
    if mode == LOAD and settings.load_growth:
        grow(state, flight, round, settings.load_growth, state.span[0].known, False)
    tile = state.flights[flight].tile
    state.words[round, tile].statuses = 0
    for number in members_of(state, round, tile):
        site = state.sites[number]
        vertex = state.vertices[round, number]
        state.words[round, tile].statuses |= statuses_of(vertex, False)
        if vertex.completes if mode == LOAD else site.watched and vertex.grown != 0:
            report(state, flight, vertex, site, mode == LOAD)


@kernel
def make_visit(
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
        merge_or_restart(state, settings, flight, round, mode if swept else REVISIT)
        note_almost_grown(state, round, tile, span.known if settings.tiles == 1 else span.newest)
    else:
        merge(state, settings, flight, round, mode >= RELABEL)
