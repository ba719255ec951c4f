"""The model of the folded core's scheduler: one sweep, and the visits that follow it until all is quiet."""

from ...compiling import inline, kernel
from .tables import WRITE_DELAY, FoldedSettings, FoldedState
from .visits import grow, merge, report, write

LOAD, GROW, RELABEL, SPREAD = range(4)


@inline
def _first_visit(state: FoldedState, settings: FoldedSettings, flight: int, round: int, mode: int) -> None:
    """A visit that loads or relabels. Its vertices were set beforehand, which no earlier visit can see."""
    if mode == LOAD and settings.load_growth:
        grow(state, flight, round, settings.load_growth, False)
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
    for round in range(state.newest[0] + 1):
        bits = state.rounds[round]
        if bits.sweep if sweeping else bits.dirty and not bits.flying:
            bits.sweep = bits.dirty = False
            bits.flying = True
            return round
    return -1


@inline
def _take_status(state: FoldedState, flight: int) -> None:
    """A visit's status has come back: mark the rounds that it makes dirty."""
    visit = state.flights[flight]
    state.rounds[visit.round].flying = False
    state.rounds[visit.round].dirty |= visit.changed
    if visit.next and visit.round < state.newest[0]:
        state.rounds[visit.round + 1].dirty = True
    if visit.previous:
        state.rounds[visit.round - 1].dirty = True


@kernel
def run(state: FoldedState, settings: FoldedSettings, mode: int) -> tuple[int, bool]:
    """Sweep the marked rounds. Returns the cycles until all is quiet, and whether anything changed."""
    flights = len(state.flights)
    to_sweep = 0
    for round in range(state.newest[0] + 1):
        to_sweep += state.rounds[round].sweep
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
            _take_status(state, back)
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
                _first_visit(state, settings, flight, round, mode)
            else:
                if to_sweep and mode in (GROW, SPREAD):
                    grow(state, flight, round, 1, mode == SPREAD)
                merge(state, flight, round, mode >= RELABEL)
            to_sweep -= to_sweep > 0
