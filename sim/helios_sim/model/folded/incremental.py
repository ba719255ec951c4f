"""The model of the incremental core as a whole: the clock edge of every event around a batch."""

from typing import Any

from helios_hdl.design.plans.incremental import WAITING
from helios_hdl.gateware.folded.tiles.slicer import SLICE_DELAY

from ...beats import Beats
from ...compiling import inline, kernel
from ..queue import SOURCE, Queue, offer
from .batches import begin, decode_batch, keep, load_batch, move_on
from .confidence import measure
from .loads import RingRows
from .stream import FoldedModel, keep_beat, offer_result, open_result
from .tables import FoldedSettings, FoldedState
from .windows import Outputs, tally


@inline
def _first(settings: FoldedSettings, clock: Any) -> int:
    """The round of the experiment that stands in place 0. `clock.first` is the first of the batch."""
    return clock.first - WAITING - settings.window + settings.commit


@inline
def _batch(
    state: FoldedState,
    settings: FoldedSettings,
    ring: RingRows,
    clock: Any,
    last: bool,
    ready: Any,
    out: Outputs,
    row: int,
) -> None:
    """Decode and commit a batch whose last beat was taken a cycle for each tile before `clock.idle`."""
    open_result(settings, ring, clock, last, out, row)
    load_batch(state, settings, ring, _first(settings, clock), last)
    has_loaded = state.span[0].newest >= state.span[0].oldest
    last_load = clock.idle - settings.tiles + WAITING * last * settings.tiles
    now = (
        last_load
        + (settings.loop + settings.tiles - 1) * has_loaded
        + decode_batch(state, settings, out, row)
    )
    # The commit waits for the result before it to be taken.
    now = max(now, out.edges[row - 1] + 1)
    tally(state, settings, last, state.span[0].newest + 1, out, row)
    if last and settings.most_confidence:
        cycles, out.confidence[row, 0] = measure(state, settings)
        now += cycles
    offer_result(out, row, now + 1, ready)
    clock.idle = max(now + 1 + (0 if last else move_on(state, settings)), last_load + settings.tiles)


@kernel
def _stream(
    state: FoldedState,
    settings: FoldedSettings,
    ring: RingRows,
    clocks: Any,
    queue: Queue,
    beats: Beats,
    ready: Any,
    out: Outputs,
) -> int:
    """Follow each beat through the queue and the core. Returns the number of results."""
    clock = clocks[0]
    row = 0
    for beat in range(len(beats.last)):
        last = beats.last[beat]
        popped = offer(queue, beat, last, clock.idle)
        if popped:
            clock.idle = popped + settings.tiles
            if clock.first + clock.count == 0:
                begin(state, settings)
            keep_beat(state, ring, clock, beats, beat, queue.taken[beat])
            keep(state, settings, ring, _first(settings, clock))
            if last or clock.count == settings.commit:
                row += 1
                _batch(state, settings, ring, clock, last, ready, out, row)
                clock.first += settings.commit
                clock.count = 0
            if last:
                clock.first, clock.seam = 0, settings.start_seam
                queue.counts[SOURCE] = out.edges[row]
    return row


class IncrementalModel(FoldedModel):
    """The `Engine` of an incremental design."""

    _follow = staticmethod(_stream)

    def _first_idle(self) -> int:
        """A reset sends an empty round through the feeder, and no table is copied until that has passed."""
        tiles = self._plan.tile.count
        rows = self._table_rows
        return 1 + max(rows, tiles + SLICE_DELAY * (tiles > 1)) + rows if rows else tiles
