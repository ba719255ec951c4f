"""The model of the back end: from the solver's correction to the fields of a result, and to the trace."""

from typing import Any, NamedTuple

import numpy as np

from helios_hdl.base.bits import byte_count, from_integers
from helios_hdl.design.plans.folded import FoldedPlan

from ...compiling import inline, kernel
from .solver.controller import any_odd
from .solver.tables import SolverSettings, SolverState


class Flips(NamedTuple):
    """The fields of these names of `Kind`, with a row for each kind."""

    observables: Any
    assumed: Any
    assumed_observables: Any


def flips_of(plan: FoldedPlan) -> Flips:
    kinds, observables = plan.kinds, plan.graph.num_observables
    masks = from_integers((mask for kind in kinds for mask in kind.observables), observables)
    return Flips(
        masks.reshape(len(kinds), plan.edge_count, byte_count(observables)),
        np.array([kind.assumed for kind in kinds], np.bool_),
        from_integers((kind.assumed_observables for kind in kinds), observables),
    )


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
def _toggle(state: SolverState, row: Any, round: int, slot: int) -> None:
    """Flip the bit of one edge in a packed row, unless the row has no columns."""
    if len(row):
        bit = round * len(state.slots) + slot
        row[bit >> 3] ^= 1 << (bit & 7)


@inline
def open_result(out: Outputs, row: int, last: bool, short: bool, bad_kind: bool) -> None:
    """Start a result from the one before it. Row 0 has the last result of the call before."""
    goes_on = not out.last[row - 1, 0]
    for byte in range(out.observables.shape[1]):
        out.observables[row, byte] = out.observables[row - 1, byte] * goes_on
    out.unexplained[row, 0] = out.unexplained[row - 1, 0] * goes_on
    out.bad_kind[row, 0] = out.bad_kind[row - 1, 0] * goes_on | bad_kind
    out.last[row, 0], out.short[row, 0] = last, short


@inline
def trace_correction(state: SolverState, bits: Any) -> None:
    for index in range(1, state.flipped[0, 0] + 1 if len(bits) else 0):
        _toggle(state, bits, state.flipped[index, 0], state.flipped[index, 1])


@inline
def _add_flips(out: Outputs, row: int, flips: Any, is_committed: bool) -> None:
    for byte in range(out.observables.shape[1] if is_committed else 0):
        out.observables[row, byte] ^= flips[byte]
    for byte in range(out.estimate.shape[1]):
        out.estimate[row, byte] ^= flips[byte]


@kernel
def tally(flips: Flips, state: SolverState, settings: SolverSettings, out: Outputs, row: int) -> None:
    """Add the flips of the committed rounds to the row's observables, and of all rounds to any estimate."""
    span = state.span[0]
    counted = span.newest + 1 if out.last[row, 0] else settings.commit
    out.unexplained[row, 0] |= any_odd(state)
    for byte in range(out.estimate.shape[1]):
        out.estimate[row, byte] = out.observables[row, byte]
    for index in range(1, state.flipped[0, 0] + 1):
        round, slot = state.flipped[index, 0], state.flipped[index, 1]
        _add_flips(out, row, flips.observables[state.rounds[round].tag, slot], round < counted)
    trace_correction(state, out.correction[row])
    trace_correction(state, out.flipped[row])
    for round in range(span.oldest, span.newest + 1):
        kind = state.rounds[round].tag
        _add_flips(out, row, flips.assumed_observables[kind], round < counted)
        for slot in range(len(state.slots) if settings.shows_window else 0):
            if flips.assumed[kind, slot]:
                _toggle(state, out.correction[row], round, slot)
        for index in range(state.rounds[round].touched if out.grown.shape[1] else 0):
            edge = state.edges[round, state.touched[round, index]]
            if edge.growth == edge.limit:
                _toggle(state, out.grown[row], round, state.touched[round, index])


@inline
def offer_result(out: Outputs, row: int, edge: int, ready: Any) -> None:
    """A result is on the port from this clock `edge`. It is taken at the first at which the sink is ready."""
    out.edges[row] = edge
    while not ready[out.edges[row] % len(ready)]:
        out.edges[row] += 1
