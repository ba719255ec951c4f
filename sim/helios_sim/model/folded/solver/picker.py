"""The model of the picker: which tiles of a round are visited. With one tile, that tile always is."""

from ....compiling import inline, kernel
from .tables import WANTS_GROWTH, SolverState
from .visits import members_of


@kernel
def has_status(state: SolverState, first: int, stop: int, status: int) -> bool:
    """Whether some tile of some rounds has a status."""
    statuses = 0
    for round in range(first, min(stop, state.span[0].newest + 1)):
        for tile in range(len(state.to_visit)):
            statuses |= state.words[round, tile].statuses
    return statuses & status != 0


@kernel
def sweep_where(state: SolverState, status: int) -> None:
    """Mark the tiles that have a status."""
    for round in range(state.span[0].newest + 1):
        for tile in range(len(state.to_visit)):
            if state.words[round, tile].statuses & status:
                state.words[round, tile].sweep = state.rounds[round].sweep = True


@inline
def sweep_whole(state: SolverState, round: int) -> None:
    state.rounds[round].sweep = True
    for tile in range(len(state.to_visit)):
        state.words[round, tile].sweep = True


@inline
def _sweep_owners(state: SolverState, round: int, tile: int) -> None:
    for number in members_of(state, round, tile):
        vertex = state.vertices[round, number]
        owners = state.owners[tile, state.sites[number].pe]
        index = 0
        while vertex.odd and not vertex.paused and owners[index, 1] >= 0:
            owner = round + owners[index, 0]
            if owner >= state.span[0].oldest and state.rounds[owner].sweep:
                state.words[owner, owners[index, 1]].sweep = True
            index += 1


@kernel
def sweep_odd(state: SolverState, status: int) -> None:
    """Mark the rounds that have a status, and those before them.

    In those, mark the tiles that want growth, and the earlier tiles that own their edges.
    """
    oldest, stop = state.span[0].oldest, state.span[0].newest + 1
    for round in range(oldest, stop):
        state.rounds[round].sweep = has_status(state, round, round + 2, status)
    for round in range(oldest, stop if len(state.to_visit) > 1 else 0):
        for tile in range(len(state.to_visit)):
            if state.words[round, tile].statuses & WANTS_GROWTH:
                state.words[round, tile].sweep |= state.rounds[round].sweep
                _sweep_owners(state, round, tile)


@inline
def choose(state: SolverState, sweeping: bool) -> int:
    """The round to visit next, or -1."""
    for round in range(state.span[0].newest + 1):
        bits = state.rounds[round]
        if bits.sweep if sweeping else bits.dirty and not bits.flying:
            bits.sweep = bits.dirty = False
            bits.flying = True
            return round
    return -1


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
