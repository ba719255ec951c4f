"""The model of the dedicated array's controller: the passes over each shot of a batch."""

from typing import Any

import numpy as np

from ...compiling import inline, kernel, trailing_zeros
from .confidence import measure
from .cycle import (
    COMMAND,
    DECISION,
    FLIPPED,
    LOWERED,
    MEMBERS,
    NOW,
    RESULT,
    TOUCHED,
    advance,
    apply_changes,
    grow,
    grow_vertex,
    jump,
    log,
    next_states,
    push,
)
from .hints import apply_early_hints, apply_hints
from .tables import LOAD_EVENT, VERTEX_EVENT, ArraySettings, ArrayState, Batch


@inline
def _load(state: ArrayState, detectors: Any, erasures: Any, number: int) -> None:
    """Start pass `number`: put each defect in a cluster of its own, and complete the erased edges."""
    log(state, LOAD_EVENT, 0)
    for byte in range(len(detectors)):
        remaining = np.int64(detectors[byte])
        while remaining:
            vertex = 8 * byte + trailing_zeros(remaining)
            remaining &= remaining - 1
            v = state.vertices[vertex]
            if number < v.passes:
                v.defect = v.subtree_odd = v.odd = v.member = True
                v.cluster_id = v.own_id
                push(state, state.members, MEMBERS, vertex)
                log(state, VERTEX_EVENT, vertex)
    for byte in range(len(erasures)):
        remaining = np.int64(erasures[byte])
        while remaining:
            edge = state.edges[8 * byte + trailing_zeros(remaining)]
            remaining &= remaining - 1
            if state.vertices[edge.u].passes:
                advance(state, edge.u, state.ports[edge.port], edge.limit)


@kernel
def _run_pass(state: ArrayState, settings: ArraySettings, detectors: Any, erasures: Any, number: int) -> None:
    """From a load to the controller's decision that nothing is left to grow."""
    _load(state, detectors, erasures, number)
    defects = state.counts[MEMBERS]
    if number == 0 and settings.grows_first:
        state.counts[NOW] += COMMAND
        grow(state, steps=1, paper=settings.paper, defects_only=False)
    elif settings.load_growth:
        grow(state, steps=settings.load_growth, paper=False, defects_only=False)

    eager = defects_only = settings.eager
    while True:
        changes = next_states(state, settings.paper)
        state.counts[NOW] += 1
        moved = changes > 0
        if eager:
            # No two of these are neighbours, so growing one leaves the others alone.
            for index in range(defects):
                v = state.vertices[state.members[index]]
                if v.grown == 0 and v.degree:
                    moved |= grow_vertex(state, state.members[index], steps=1, paper=False)
            eager = False
        apply_changes(state, changes)
        if not moved:
            # This edge registered a quiet status. A growth is logged at the edge where it takes effect.
            decided = state.counts[NOW] + settings.delay + DECISION
            state.counts[NOW] = decided + settings.delay + COMMAND
            steps = jump(state, settings.longest_jump)
            if not grow(state, steps=steps, paper=settings.paper, defects_only=defects_only):
                state.counts[NOW] = decided
                return
            defects_only = False


@inline
def _set_bits(row: Any, items: Any, count: int) -> None:
    """Make a packed row with the bits of the first `count` items set, unless the row has no columns."""
    if len(row):
        row[:] = 0
        for index in range(count):
            row[items[index] >> 3] |= 1 << (items[index] & 7)


@kernel
def _collect(state: ArrayState, grown: Any) -> tuple[bool, bool]:
    """List the correction and the grown edges. Returns whether a PE is odd, and whether one is hinted."""
    odd = hinted = False
    state.counts[FLIPPED] = 0
    for index in range(state.counts[MEMBERS]):
        v = state.vertices[state.members[index]]
        odd |= v.odd
        if v.subtree_odd and v.parent >= 0:
            source = state.ports[v.parent].edge
            push(state, state.flipped, FLIPPED, source)
            for hint in range(state.late.start[source], state.late.start[source + 1]):
                target = state.edges[state.late.rows[hint].target]
                hinted |= (
                    state.vertices[target.u].member or state.vertices[state.ports[target.port].other].member
                )
    grown[:] = 0
    for index in range(state.counts[TOUCHED] if len(grown) else 0):
        edge = state.edges[state.touched[index]]
        if edge.growth == edge.limit:
            grown[state.touched[index] >> 3] |= 1 << (state.touched[index] & 7)
    return odd, hinted


@kernel
def _empty(state: ArrayState) -> None:
    """Undo all that a pass has changed."""
    for index in range(state.counts[MEMBERS]):
        v = state.vertices[state.members[index]]
        v.defect = v.subtree_odd = v.odd = v.member = False
        v.grown, v.cluster_id, v.parent = 0, v.idle_id, -1
    for index in range(state.counts[TOUCHED]):
        state.edges[state.touched[index]].growth = 0
    for index in range(state.counts[LOWERED]):
        state.edges[state.lowered[index]].limit = state.edges[state.lowered[index]].weight
    state.counts[MEMBERS] = state.counts[TOUCHED] = state.counts[LOWERED] = 0


@kernel
def decode(state: ArrayState, settings: ArraySettings, masks: Any, batch: Batch) -> None:
    """Decode each shot of a batch. `batch.parities` gets the XOR of the edges' `masks` over its
    correction.
    """
    for shot in range(len(batch.detectors)):
        # The end of the load has to come down the tree.
        state.counts[NOW] = settings.delay
        for number in range(settings.passes):
            if len(state.early.rows):
                apply_early_hints(state, batch.fired[shot])
            _run_pass(state, settings, batch.detectors[shot], batch.erasures[shot], number)
            batch.unexplained[shot], hinted = _collect(state, batch.grown[shot])
            if not hinted or number == settings.passes - 1:
                break
            _empty(state)
            _set_bits(batch.hint_source[shot], state.flipped, state.counts[FLIPPED])
            for index in range(state.counts[FLIPPED]):
                apply_hints(state, state.late, state.flipped[index])
            state.counts[NOW] += settings.delay + COMMAND
        if settings.most_confidence:
            batch.confidence[shot] = measure(state, settings)
        _empty(state)
        batch.cycles[shot] = state.counts[NOW] + RESULT
        _set_bits(batch.correction[shot], state.flipped, state.counts[FLIPPED])
        for index in range(state.counts[FLIPPED]):
            for byte in range(masks.shape[1]):
                batch.parities[shot, byte] ^= masks[state.flipped[index], byte]
