"""The model of two passes that stream: the clock edges at which a batch goes from one solver to the other."""

from collections.abc import Sequence
from typing import Any

from ...compiling import inline, kernel
from ...results import BatchTrace, TwoPassTrace
from ..queue import Queue, offer
from .backend import Outputs, offer_result, open_result, tally
from .core import Core, FoldedModel, batch, last_load_of, move_ring, oldest_round, settle, take_round
from .frontend.ring import has_bad_kind, keep_beat
from .solver.incremental import move_on


@inline
def _give_hints(first: Core, second: Core) -> None:
    """Put the first pass's correction where the second's front end reads that of a pass before."""
    ours, theirs = first.state.flipped, second.state.flipped
    shift = oldest_round(first) - oldest_round(second)
    count = 0
    for index in range(1, ours[0, 0] + 1):
        # The oldest place is too old to give a hint.
        if ours[index, 0]:
            count += 1
            theirs[count, 0], theirs[count, 1] = ours[index, 0] + shift, ours[index, 1]
    theirs[0, 0] = count


@kernel
def _relay(first: Core, second: Core, last: bool, out: Outputs, row: int) -> None:
    """Decode a batch in the first pass, and let the second take it. `out` is for the first's trace."""
    state, settings, tiles = first.state, first.settings, second.settings.tiles
    last_load = last_load_of(first, last)
    settled = last_load + settle(first.front, state, settings, last, oldest_round(first))
    if out.grown.shape[1]:
        tally(first.flips, state, settings, out, row)
    _give_hints(first, second)

    # The relay reads two rounds of the correction first. After a reset, it has a round's turns to wait out.
    count = first.front.ring.position[0].count
    second.clock[0].takes = max(max(settled, tiles) + 2 * tiles, second.clock[0].takes) + count * tiles
    for index in range(count):
        take_round(second, index)
    commits = last_load_of(second, last) + tiles
    first.clock[0].takes = max(
        commits + 1 + (0 if last else move_on(state, settings)), last_load + settings.tiles
    )


@kernel
def _stream(cores: Any, queue: Queue, beats: Any, kinds: Any, lasts: Any, ready: Any, outs: Any) -> int:
    """Follow each beat through the queue and both passes. Returns the number of results."""
    (second, first), (out, first_out) = cores, outs
    front, position = second.front, second.front.ring.position[0]
    row = 0
    for beat in range(len(beats)):
        last = lasts[beat]
        popped = offer(queue, beat, last, first.clock[0].takes)
        if not popped:
            continue
        keep_beat(front, beats[beat], kinds[beat], queue.taken[beat])
        first.clock[0].takes = popped + first.settings.tiles
        take_round(first, position.count - 1)
        if last or position.count == second.settings.commit:
            row += 1
            open_result(out, row, last, last and position.seam != front.kinds.end, has_bad_kind(front))
            _relay(first, second, last, first_out, row)
            offer_result(out, row, batch(second, last, out, row), ready)
            move_ring(second, queue, last, out.edges[row])
    return row


class TwoPassModel(FoldedModel):
    """The `Engine` of a design with two passes that stream. Both read their rounds from one ring."""

    def _follow(self, cores: Sequence[Core], queue: Queue, given: Any, outs: Sequence[Outputs]) -> int:
        return _stream(tuple(cores), queue, *given, tuple(outs))

    def _trace_of(self, traces: Sequence[BatchTrace]) -> TwoPassTrace:
        return TwoPassTrace.of(*traces)
