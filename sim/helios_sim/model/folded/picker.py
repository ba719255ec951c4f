"""The model of the picker: which tiles of a round are visited. With one tile, that tile always is."""

from ...compiling import inline, kernel
from .tables import FoldedState
from .visits import members_of


@inline
def is_odd(state: FoldedState, round: int) -> bool:
    odd = False
    for tile in range(len(state.issued)):
        odd |= state.cells[round, tile].wants_growth
    return odd


@inline
def is_paused(state: FoldedState, round: int) -> bool:
    paused = False
    for tile in range(len(state.issued)):
        paused |= state.cells[round, tile].paused
    return paused


@inline
def sweep_whole(state: FoldedState, round: int) -> None:
    state.rounds[round].sweep = True
    for tile in range(len(state.issued)):
        state.cells[round, tile].sweep = True


@kernel
def sweep_odd(state: FoldedState, round: int) -> None:
    """Mark the tiles of a round that have odd vertices, and the earlier tiles that own their edges."""
    oldest = state.span[0].oldest
    state.rounds[round].sweep = state.rounds[max(round - 1, oldest)].sweep = True
    for tile in range(len(state.issued)):
        if state.cells[round, tile].wants_growth:
            state.cells[round, tile].sweep = True
            for number in members_of(state, round, tile):
                owners = state.owners[tile, state.sites[number].pe]
                index = 0
                while state.vertices[round, number].odd and owners[index, 1] >= 0:
                    if round + owners[index, 0] >= oldest:
                        state.cells[round + owners[index, 0], owners[index, 1]].sweep = True
                    index += 1


@kernel
def issue(state: FoldedState, round: int, swept: bool, loads: bool) -> int:
    """Take the tiles of a round that have work into `state.issued`. Returns how many there are."""
    count = 0
    for tile in range(len(state.issued)):
        cell = state.cells[round, tile]
        state.issued[tile] = cell.dirty or (swept and cell.sweep) or len(state.issued) == 1
        count += state.issued[tile]
        cell.dirty &= swept and loads
        cell.sweep &= not swept
    return count


@inline
def next_tile(state: FoldedState, start: int) -> int:
    """The lowest of the issued tiles from `start` on. There must be one."""
    while not state.issued[start]:
        start += 1
    return start


@kernel
def take_status(state: FoldedState, round: int) -> bool:
    """A round's status has come back: mark what it makes dirty. Returns whether anything changed."""
    own = state.rounds[round]
    changed = own.changed
    for dt, dirties in ((-1, own.previous), (0, changed), (1, own.next)):
        is_known = round + dt <= state.span[0].known
        if dirties and is_known:
            state.rounds[round + dt].dirty = True
        for tile in range(len(state.issued) * dirties):
            if state.dirtied[round, 1 + dt, tile] and is_known:
                state.cells[round + dt, tile].dirty = True
            state.dirtied[round, 1 + dt, tile] = False
    own.flying = own.changed = own.next = own.previous = False
    return changed
