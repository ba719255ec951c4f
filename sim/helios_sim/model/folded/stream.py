"""The model of the folded core as a whole: its ring, and the clock edge of every event around a window."""

from typing import Any

import numpy as np

from helios_hdl.base.bits import Bits, byte_count
from helios_hdl.design.plans.folded import FoldedPlan

from ...beats import Beats
from ...compiling import inline, kernel
from ...results import StreamLog, Trace, Windows
from ..queue import SOURCE, Intake, Queue, offer
from ..records import record
from .confidence import measure
from .loads import RingRows
from .tables import FoldedSettings, FoldedState, settings_of, state_of
from .windows import Outputs, commit, decode

#: `first` and `count` are the rounds that the ring holds. The others are clock edges: from which it takes a
#: round, at which the last window and the one before released theirs, and from which the core is idle.
_CLOCK = record(wide="first count seam free released earlier idle")


@inline
def _list(row: Any, bits: Any) -> None:
    """Write into `row` how many bits are set, and then their positions."""
    row[0] = 0
    for index in range(len(bits)):
        if bits[index]:
            row[0] += 1
            row[row[0]] = index


@inline
def keep_beat(state: FoldedState, ring: RingRows, clock: Any, beats: Beats, beat: int, taken: bool) -> None:
    """Put one beat into the ring, or an empty round in place of a last beat that was not `taken`."""
    kinds = state.kinds
    row = (clock.first + clock.count) % len(ring.kind)
    named = beats.kind[beat] if taken else 0
    kind = ring.kind[row] = named if named < len(kinds.before) else 0
    ring.bad_kind[row] = kind != named or kinds.before[kind] != clock.seam
    clock.seam = kinds.after[kind]
    for site in range(len(state.sites)):
        fired = beats.detectors[beat, site] & kinds.present[kind, site] & taken
        ring.has_fired[row, site] = fired ^ kinds.assumed_defects[kind, site]
    _list(ring.fired[row], ring.has_fired[row])
    _list(ring.erased[row], beats.erasures[beat, : beats.erasures.shape[1] * taken])
    clock.count += 1


@inline
def open_result(
    settings: FoldedSettings, ring: RingRows, clock: Any, last: bool, out: Outputs, row: int
) -> None:
    """Start a result from the one before it, and from the rounds that the ring holds."""
    goes_on = not out.last[row - 1, 0]
    for byte in range(out.observables.shape[1]):
        out.observables[row, byte] = out.observables[row - 1, byte] * goes_on
    out.unexplained[row, 0] = out.unexplained[row - 1, 0] * goes_on
    out.bad_kind[row, 0] = out.bad_kind[row - 1, 0] * goes_on
    for round in range(clock.count):
        out.bad_kind[row, 0] |= ring.bad_kind[(clock.first + round) % len(ring.kind)]
    out.last[row, 0] = last
    out.short[row, 0] = last and clock.seam != settings.end_seam


@inline
def offer_result(out: Outputs, row: int, edge: int, ready: Any) -> None:
    """A result is on the port from this clock `edge`. It is taken at the first at which the sink is ready."""
    out.edges[row] = edge
    while not ready[out.edges[row] % len(ready)]:
        out.edges[row] += 1


@inline
def _window(
    state: FoldedState,
    settings: FoldedSettings,
    ring: RingRows,
    clock: Any,
    last: bool,
    ready: Any,
    out: Outputs,
    row: int,
) -> None:
    """Decode and commit the ring's window, into `row` of `out`. Row 0 has the result before this call."""
    goes_on = not out.last[row - 1, 0]
    open_result(settings, ring, clock, last, out, row)
    state.span[0].newest = state.span[0].known = clock.count - 1
    now = max(clock.free, clock.idle) + decode(state, settings, ring, clock.first, out, row)
    # The commit waits for the result before it to be taken.
    now = max(now, out.edges[row - 1] + 1)
    clock.earlier, clock.released = clock.released, now
    now += commit(state, settings, last, out, row)
    if settings.most_confidence:
        cycles, steps = measure(state, settings)
        out.confidence[row, 0] = min(steps, out.confidence[row - 1, 0]) if goes_on else steps
        now += cycles
    clock.idle = now + 1
    offer_result(out, row, now + 1, ready)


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
        # A round beyond the window that is decoded has room once the one before that is released.
        popped = offer(queue, beat, last, max(clock.free, clock.earlier + 1))
        if popped:
            clock.free = popped + 1
            keep_beat(state, ring, clock, beats, beat, queue.taken[beat])
            if last or clock.count == settings.window:
                row += 1
                _window(state, settings, ring, clock, last, ready, out, row)
                clock.first += settings.commit
                clock.count -= settings.commit
            if last:
                clock.first, clock.count, clock.seam = 0, 0, settings.start_seam
                queue.counts[SOURCE] = out.edges[row]
    return row


class FoldedModel:
    """The `Engine` of a folded design."""

    _follow = staticmethod(_stream)

    def __init__(self, plan: FoldedPlan) -> None:
        self._plan = plan
        self._commit = plan.commit
        self.state = state_of(plan)
        self._settings = settings_of(plan)
        rows = plan.history + plan.places
        self._ring = RingRows(
            kind=np.zeros(rows, np.int32),
            bad_kind=np.zeros(rows, np.bool_),
            has_fired=np.zeros((rows, plan.layout.sites), np.bool_),
            fired=np.zeros((rows, 1 + plan.layout.sites), np.int32),
            erased=np.zeros((rows, 1 + len(plan.layout.slots) * plan.config.erasures), np.int32),
        )
        self._table_rows = len(plan.tile.kinds) * plan.config.runtime_weights
        self.rewind()

    def rewind(self) -> None:
        """Between two experiments: set the clock back to the end of the reset."""
        self._clock = np.zeros(1, _CLOCK)
        self._clock["seam"] = self._settings.start_seam
        self._clock["idle"] = self._first_idle()
        self._intake = Intake(self._plan.config.fifo_depth)
        self._before = self._outputs(1, trace=False)
        self._before.last[0] = 1

    def _first_idle(self) -> int:
        """After a reset, a run-time table is written, and then copied."""
        return 1 + 2 * self._table_rows

    def _outputs(self, rows: int, *, trace: bool) -> Outputs:
        widths = {name: at.width for name, at in self._plan.ports.core_result}
        widths |= dict.fromkeys(Outputs._fields[-3:], self._plan.ports.edges * trace)
        packed = (np.zeros((rows, byte_count(widths.get(name, 0))), np.uint8) for name in Outputs._fields[1:])
        return Outputs(np.zeros(rows, np.int64), *packed)

    def stream(
        self,
        beats: Bits,
        period: int | None,
        *,
        trace: bool = False,
        delays: Any = None,
        ready: Any = (True,),
    ) -> StreamLog:
        """As `Engine.stream`. For a source that waits, `delays` and `ready` stall it as in a `Stimulus`."""
        fields = Beats.of(self._plan, beats)
        queue = self._intake.open(len(beats), period, delays)
        out = self._outputs(2 + len(beats) // self._commit + int(fields.last.sum()), trace=trace)
        for ours, before in zip(out[:-3], self._before, strict=False):
            ours[0] = before[0]
        count = self._follow(
            self.state, self._settings, self._ring, self._clock, queue, fields, np.array(ready), out
        )
        self._before = Outputs(*(rows[count:][:1].copy() for rows in out))
        out = Outputs(*(rows[1 : count + 1] for rows in out))
        found = out._asdict() | {"overflow": np.zeros((count, 1), np.uint8)}
        results = {name: found[name] for name, _ in self._plan.ports.core_result}
        return self._intake.close(
            queue, fields.last, Windows(out.edges, results, Trace(*out[-3:]) if trace else None)
        )
