"""The model of the folded core's scheduler: one sweep, and the visits that follow it until all is quiet."""

from ...compiling import inline, kernel
from .jumps import note_near, steps_of_sweep
from .pausing import approach, merge_or_restart
from .tables import WRITE_DELAY, FoldedSettings, FoldedState
from .visits import grow, merge, report, write

LOAD, GROW, CUT, RELEASE, RELABEL, SPREAD = range(6)


@inline
def first_visit(state: FoldedState, settings: FoldedSettings, flight: int, round: int, mode: int) -> None:
    """A visit that loads or relabels. Its vertices were set beforehand, which no earlier visit can see."""
    if mode == LOAD and settings.load_growth:
        grow(state, flight, round, settings.load_growth, state.span[0].known, False)
    state.rounds[round].wants_growth = False
    for index in range(state.rounds[round].members):
        number = state.members[round, index]
        site = state.sites[number]
        vertex = state.vertices[round, number]
        state.rounds[round].wants_growth |= vertex.odd
        if vertex.completes if mode == LOAD else site.watched and vertex.grown != 0:
            report(state, flight, vertex, site)
    state.flights[flight].previous &= mode == RELABEL


@inline
def _choose(state: FoldedState, sweeping: bool) -> int:
    """The round to visit in this cycle, or -1."""
    for round in range(state.span[0].newest + 1):
        bits = state.rounds[round]
        if bits.sweep if sweeping else bits.dirty and not bits.flying:
            bits.sweep = bits.dirty = False
            bits.flying = True
            return round
    return -1


@inline
def take_status(state: FoldedState, flight: int) -> None:
    """A visit's status has come back: mark the rounds that it makes dirty."""
    visit = state.flights[flight]
    state.rounds[visit.round].flying = False
    state.rounds[visit.round].dirty |= visit.changed
    if visit.next and visit.round < state.span[0].known:
        state.rounds[visit.round + 1].dirty = True
    if visit.previous:
        state.rounds[visit.round - 1].dirty = True


@inline
def _later_visit(
    state: FoldedState, settings: FoldedSettings, flight: int, round: int, mode: int, swept: bool, steps: int
) -> None:
    """A visit that merges. If it is `swept`, it first does what the mode asks."""
    newest = state.span[0].newest
    if swept and mode in (GROW, SPREAD):
        grow(state, flight, round, steps, newest, mode == SPREAD)
    if settings.incremental and mode < RELABEL:
        if swept and mode == GROW and round == newest:
            approach(state, steps)
        merge_or_restart(state, settings, flight, round, swept and mode == CUT, swept and mode == RELEASE)
        note_near(state, round)
    else:
        merge(state, settings, flight, round, mode >= RELABEL)


@kernel
def run(state: FoldedState, settings: FoldedSettings, mode: int) -> tuple[int, bool]:
    """Sweep the marked rounds. Returns the cycles until all is quiet, and whether anything changed."""
    flights = len(state.flights)
    to_sweep = 0
    for round in range(state.span[0].newest + 1):
        to_sweep += state.rounds[round].sweep
    steps = steps_of_sweep(state) if settings.incremental and mode == GROW and to_sweep else 1
    for flight in range(flights):
        state.flights[flight].round = -1
    cycle = 0
    flying = 0
    changed = False
    while True:
        cycle += 1
        write(state, (cycle - WRITE_DELAY) % flights)
        back = (cycle - settings.loop) % flights
        if state.flights[back].round >= 0:
            take_status(state, back)
            changed |= state.flights[back].changed
            flying -= 1
        flight = cycle % flights
        round = _choose(state, to_sweep > 0)
        visit = state.flights[flight]
        visit.round, visit.changed, visit.next, visit.previous = round, False, False, False
        if round < 0 and flying == 0:
            return cycle, changed
        if round >= 0:
            flying += 1
            if to_sweep and mode in (LOAD, RELABEL):
                first_visit(state, settings, flight, round, mode)
            else:
                _later_visit(state, settings, flight, round, mode, to_sweep > 0, steps)
            to_sweep -= to_sweep > 0
