"""The model of the folded core's controller: the passes over one window, and its commit."""

from typing import Any, NamedTuple

from ...compiling import inline, kernel
from .loads import RingRows, load
from .picker import is_odd, sweep_odd
from .scheduler import GROW, LOAD, run
from .tables import FoldedSettings, FoldedState


class Outputs(NamedTuple):
    """A row for each window: its result, then its trace. An array with no columns is left out."""

    edges: Any
    observables: Any
    estimate: Any
    unexplained: Any
    short: Any
    last: Any
    bad_kind: Any
    confidence: Any
    correction: Any
    grown: Any
    flipped: Any
    hint_source: Any


@inline
def _toggle(state: FoldedState, row: Any, round: int, slot: int) -> None:
    """Flip the bit of one edge in a packed row, unless the row has no columns."""
    if len(row):
        bit = round * len(state.slots) + slot
        row[bit >> 3] ^= 1 << (bit & 7)


@inline
def _is_odd(state: FoldedState) -> bool:
    odd = False
    for round in range(state.span[0].newest + 1):
        odd |= is_odd(state, round)
    return odd


@kernel
def collect(state: FoldedState) -> None:
    """List the correction: the edge to the parent of each vertex whose subtree is odd."""
    count = 0
    for round in range(state.span[0].newest + 1):
        for index in range(state.rounds[round].members):
            site = state.members[round, index]
            vertex = state.vertices[round, site]
            if vertex.subtree_odd and vertex.parent >= 0:
                port = state.ports[state.sites[site].first_port + vertex.parent]
                count += 1
                state.flipped[count, 0] = round + min(port.dt, 0)
                state.flipped[count, 1] = port.slot
    state.flipped[0, 0] = count


@kernel
def grow_until_even(state: FoldedState, settings: FoldedSettings) -> int:
    """Take growth steps until no cluster is odd, or those that are cannot grow. Returns the cycles."""
    span = state.span[0]
    cycles = 0
    in_vain = 0
    while _is_odd(state) and in_vain < settings.max_weight:
        for round in range(span.oldest, span.newest + 1):
            if is_odd(state, round):
                sweep_odd(state, round)
        spent, changed = run(state, settings, GROW)
        cycles += spent
        in_vain = 0 if changed else in_vain + 1
    return cycles


@kernel
def conclude(state: FoldedState, out: Outputs, row: int) -> None:
    """Write down whether a cluster has stayed odd, and for the trace, which edges are grown."""
    out.unexplained[row, 0] |= _is_odd(state)
    for round in range(state.span[0].newest + 1 if out.grown.shape[1] else 0):
        for index in range(state.rounds[round].touched):
            edge = state.edges[round, state.touched[round, index]]
            if edge.growth == edge.limit:
                _toggle(state, out.grown[row], round, state.touched[round, index])


@kernel
def decode(
    state: FoldedState, settings: FoldedSettings, ring: RingRows, first: int, out: Outputs, row: int
) -> int:
    """Run every pass. Returns the cycles from the start of the first load to the end of the last pass."""
    cycles = 0
    state.flipped[0, 0] = 0
    for number in range(settings.passes):
        for index in range(1, state.flipped[0, 0] + 1 if number == settings.passes - 1 else 0):
            _toggle(state, out.hint_source[row], state.flipped[index, 0], state.flipped[index, 1])
        load(state, settings, ring, first)
        cycles += 1 + (settings.history + settings.lag - 2) * settings.tiles + run(state, settings, LOAD)[0]
        cycles += grow_until_even(state, settings)
        collect(state)
    conclude(state, out, row)
    return cycles


@inline
def _add_flips(out: Outputs, row: int, flips: Any, is_committed: bool) -> None:
    for byte in range(out.observables.shape[1] if is_committed else 0):
        out.observables[row, byte] ^= flips[byte]
    for byte in range(out.estimate.shape[1]):
        out.estimate[row, byte] ^= flips[byte]


@kernel
def tally(
    state: FoldedState, settings: FoldedSettings, final: bool, read: int, out: Outputs, row: int
) -> None:
    """Add the flips of the committed rounds to the row's observables, and of all rounds to any estimate.

    The hardware has `read` the correction of so many places, and the trace shows only those.
    """
    counted = state.span[0].newest + 1 if final else settings.commit
    for byte in range(out.estimate.shape[1]):
        out.estimate[row, byte] = out.observables[row, byte]
    for index in range(1, state.flipped[0, 0] + 1):
        round, slot = state.flipped[index, 0], state.flipped[index, 1]
        _toggle(state, out.correction[row], round, slot)
        if round < read:
            _toggle(state, out.flipped[row], round, slot)
        _add_flips(out, row, state.kinds.observables[state.rounds[round].kind, slot], round < counted)
    for round in range(state.span[0].oldest, read):
        kind = state.rounds[round].kind
        _add_flips(out, row, state.kinds.assumed_observables[kind], round < counted)
        for slot in range(len(state.slots) if settings.correction else 0):
            if state.kinds.assumed[kind, slot]:
                _toggle(state, out.correction[row], round, slot)


@kernel
def commit(state: FoldedState, settings: FoldedSettings, final: bool, out: Outputs, row: int) -> int:
    """Tally the oldest rounds' correction, and keep its carry. Returns the cycles of that sweep."""
    swept = state.span[0].newest + 1 if final or settings.correction else settings.commit
    tally(state, settings, final, swept, out, row)
    state.committed[0] = 0
    for index in range(1, state.flipped[0, 0] + 1):
        if state.flipped[index, 0] == settings.commit - 1 and not final:
            state.committed[0] += 1
            state.committed[state.committed[0]] = state.flipped[index, 1]
    # Nothing changes any more, so each tile of each round is visited once.
    return swept * settings.tiles + settings.loop
