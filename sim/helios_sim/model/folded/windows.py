"""The model of the folded core's controller: the passes over one window, and its commit."""

from typing import Any, NamedTuple

from ...compiling import inline, kernel
from .loads import RingRows, load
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
def toggle(state: FoldedState, row: Any, round: int, slot: int) -> None:
    """Flip the bit of one edge in a packed row, unless the row has no columns."""
    if len(row):
        bit = round * len(state.slots) + slot
        row[bit >> 3] ^= 1 << (bit & 7)


@inline
def _is_odd(state: FoldedState) -> bool:
    odd = False
    for round in range(state.span[0].newest + 1):
        odd |= state.rounds[round].wants_growth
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
            state.rounds[round].sweep = (
                state.rounds[round].wants_growth or state.rounds[min(round + 1, span.newest)].wants_growth
            )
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
                toggle(state, out.grown[row], round, state.touched[round, index])


@kernel
def decode(
    state: FoldedState, settings: FoldedSettings, ring: RingRows, first: int, out: Outputs, row: int
) -> int:
    """Run every pass. Returns the cycles from the start of the first load to the end of the last pass."""
    cycles = 0
    state.flipped[0, 0] = 0
    for number in range(settings.passes):
        for index in range(1, state.flipped[0, 0] + 1 if number == settings.passes - 1 else 0):
            toggle(state, out.hint_source[row], state.flipped[index, 0], state.flipped[index, 1])
        load(state, settings, ring, first)
        cycles += settings.history + settings.lag - 1 + run(state, settings, LOAD)[0]
        cycles += grow_until_even(state, settings)
        collect(state)
    conclude(state, out, row)
    return cycles


@kernel
def commit(state: FoldedState, settings: FoldedSettings, final: bool, out: Outputs, row: int) -> int:
    """Add the oldest rounds' correction to the row's observables. Returns the cycles of that sweep."""
    counted = state.span[0].newest + 1 if final else settings.commit
    swept = state.span[0].newest + 1 if settings.correction else counted
    state.committed[0] = 0
    for index in range(1, state.flipped[0, 0] + 1):
        round, slot = state.flipped[index, 0], state.flipped[index, 1]
        toggle(state, out.correction[row], round, slot)
        if round < swept:
            toggle(state, out.flipped[row], round, slot)
        for byte in range(out.observables.shape[1] if round < counted else 0):
            out.observables[row, byte] ^= state.kinds.observables[state.rounds[round].kind, slot, byte]
        if round == counted - 1 and not final:
            state.committed[0] += 1
            state.committed[state.committed[0]] = slot
    for round in range(swept):
        kind = state.rounds[round].kind
        for byte in range(out.observables.shape[1] if round < counted else 0):
            out.observables[row, byte] ^= state.kinds.assumed_observables[kind, byte]
        for slot in range(len(state.slots) if settings.correction else 0):
            if state.kinds.assumed[kind, slot]:
                toggle(state, out.correction[row], round, slot)
    # Nothing changes any more, so each round is visited once.
    return swept + settings.loop
