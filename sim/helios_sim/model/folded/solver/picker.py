"""The model of the picker: which tiles of a round are visited. With one tile, that tile always is."""

from ....compiling import inline, kernel
from .tables import SolverState
from .visits import members_of


@inline
def round_status(state: SolverState, round: int) -> tuple[bool, bool]:
    """Whether some tile of a round wants growth, and whether some tile is paused."""
    odd = paused = False
    for tile in range(len(state.to_visit)):
        odd |= state.words[round, tile].wants_growth
        paused |= state.words[round, tile].paused
    return odd, paused


@inline
def sweep_whole(state: SolverState, round: int) -> None:
    state.rounds[round].sweep = True
    for tile in range(len(state.to_visit)):
        state.words[round, tile].sweep = True


@kernel
def sweep_odd(state: SolverState, round: int) -> None:
    """Mark the tiles of a round that have odd vertices, and the earlier tiles that own their edges."""
    oldest = state.span[0].oldest
    state.rounds[round].sweep = state.rounds[max(round - 1, oldest)].sweep = True
    for tile in range(len(state.to_visit)):
        if state.words[round, tile].wants_growth:
            state.words[round, tile].sweep = True
            for number in members_of(state, round, tile):
                owners = state.owners[tile, state.sites[number].pe]
                index = 0
                while state.vertices[round, number].odd and owners[index, 1] >= 0:
                    if round + owners[index, 0] >= oldest:
                        state.words[round + owners[index, 0], owners[index, 1]].sweep = True
                    index += 1


@inline
def pick(state: SolverState, round: int, is_swept: bool) -> None:
    """Write the picker's first register."""
    state.picker[0].picked, state.picker[0].picked_is_swept = round, is_swept


@inline
def advance(state: SolverState, loads: bool) -> None:
    """Issue the round that was picked: move it to the second register, and list its tiles that have work."""
    picker = state.picker[0]
    round = picker.issued = picker.picked
    swept = picker.issued_is_swept = picker.picked_is_swept
    picker.picked = picker.tile = -1
    for tile in range(len(state.to_visit) if round >= 0 else 0):
        word = state.words[round, tile]
        state.to_visit[tile] = word.dirty or (swept and word.sweep) or len(state.to_visit) == 1
        picker.left += state.to_visit[tile]
        word.dirty &= swept and loads
        word.sweep &= not swept


@inline
def next_tile(state: SolverState) -> int:
    """Take the lowest of the issued round's tiles that are left. There must be one."""
    picker = state.picker[0]
    picker.tile += 1
    while not state.to_visit[picker.tile]:
        picker.tile += 1
    picker.left -= 1
    return picker.tile


@kernel
def take_status(state: SolverState, round: int) -> bool:
    """A round's status has come back: mark what it makes dirty. Returns whether anything changed."""
    own = state.rounds[round]
    changed = own.changed
    for dt, dirties in ((-1, own.previous), (0, changed), (1, own.next)):
        is_known = round + dt <= state.span[0].known
        if dirties and is_known:
            state.rounds[round + dt].dirty = True
        for tile in range(len(state.to_visit) * dirties):
            if state.dirtied[round, 1 + dt, tile] and is_known:
                state.words[round + dt, tile].dirty = True
            state.dirtied[round, 1 + dt, tile] = False
    own.flying = own.changed = own.next = own.previous = False
    return changed
