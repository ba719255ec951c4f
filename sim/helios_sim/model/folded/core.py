"""The model of the folded core as a whole: the clock edge of every event around a result."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from helios_hdl.base.bits import Bits, byte_count
from helios_hdl.design.payloads.ports import split_fields
from helios_hdl.design.plans.folded import FoldedPlan
from helios_hdl.design.plans.incremental import WAITING
from helios_hdl.design.plans.solver import SolverPlan

from ...beats import field_of, number_of
from ...compiling import inline, kernel
from ...results import BatchTrace, StreamLog, Trace, Windows
from ..queue import SOURCE, Intake, Queue, offer
from ..records import record
from .backend import Flips, Outputs, flips_of, offer_result, open_result, tally, trace_correction
from .frontend.loader import fill_window, give_round, keep_carry, weigh
from .frontend.ring import has_bad_kind, keep_beat
from .frontend.tables import FrontEnd, front_end_of
from .solver.confidence import measure
from .solver.controller import run_pass
from .solver.incremental import begin, decode_batch, load_batch, move_on, open_batch
from .solver.loads import keep_weights
from .solver.suspension import with_logs
from .solver.tables import SolverSettings, SolverState, settings_of, state_of

#: Clock edges: from which the core `takes` a round, from which its solver is `idle`, and at which the latest
#: window `freed` the ring's oldest rounds.
_CLOCK = record(wide="takes idle freed")


class _Core(NamedTuple):
    """`lead_in` is the cycles from the start of a windowed pass to its first load."""

    front: FrontEnd
    state: SolverState
    settings: SolverSettings
    flips: Flips
    clock: Any
    lead_in: int


@kernel
def _window(core: _Core, last: bool, out: Outputs, row: int) -> int:
    """Decode and commit the ring's window. Returns the edge at which its result is on the port."""
    front, state, settings, clock = core.front, core.state, core.settings, core.clock[0]
    position = front.ring.position[0]
    state.span[0].newest = state.span[0].known = position.count - 1
    now = max(clock.takes, clock.idle)
    state.flipped[0, 0] = 0
    for number in range(settings.passes):
        if number == settings.passes - 1:
            trace_correction(state, out.hint_source[row])
        fill_window(front, state, settings, position.first)
        now += core.lead_in + run_pass(state, settings)

    # The commit waits for the result before it to be taken.
    now = max(now, out.edges[row - 1] + 1)
    # A round beyond the next window has room once the window before this one has been committed.
    clock.takes, clock.freed = max(clock.takes, clock.freed + 1), now
    tally(core.flips, state, settings, out, row)
    keep_carry(front, state, settings, last)
    # Nothing changes any more, so each tile of each round is visited once.
    now += (
        position.count if last or settings.shows_window else settings.commit
    ) * settings.tiles + settings.loop
    if settings.most_confidence:
        cycles, steps = measure(state, settings)
        out.confidence[row, 0] = steps if out.last[row - 1, 0] else min(steps, out.confidence[row - 1, 0])
        now += cycles
    clock.idle = now + 1
    return clock.idle


@inline
def _first(core: _Core) -> int:
    """Under the incremental rules: the round of the experiment that stands in place 0."""
    return core.front.ring.position[0].first - WAITING - core.settings.look_ahead


@kernel
def settle(front: FrontEnd, state: SolverState, settings: SolverSettings, last: bool, first: int) -> int:
    """Weigh, load and decode a batch. Returns the cycles from its last load's start until all is quiet."""
    open_batch(state, settings, last)
    weigh(front, state, first)
    load_batch(state, settings)
    has_loaded = state.span[0].newest >= state.span[0].oldest
    return (settings.loop + settings.tiles - 1) * has_loaded + decode_batch(state, settings)


def takes_after_reset(solver: SolverPlan, rows: int) -> int:
    """The first clock edge at which an incremental core takes a round. Its run-time table has `rows`."""
    # A reset sends an empty round through the loader, and no table is copied until that has passed.
    passed = solver.wiring.count + solver.pipeline.to_load
    return 1 + max(rows, passed) + rows if rows else solver.wiring.count


@kernel
def _batch(core: _Core, last: bool, out: Outputs, row: int) -> int:
    """As `_window`, for a batch. Its last beat was taken `tiles` cycles before `clock.takes`."""
    state, settings, clock = core.state, core.settings, core.clock[0]
    last_load = clock.takes - settings.tiles + WAITING * last * settings.tiles
    now = last_load + settle(core.front, state, settings, last, _first(core))
    now = max(now, out.edges[row - 1] + 1)
    tally(core.flips, state, settings, out, row)
    if last and settings.most_confidence:
        cycles, out.confidence[row, 0] = measure(state, settings)
        now += cycles
    clock.takes = max(now + 1 + (0 if last else move_on(state, settings)), last_load + settings.tiles)
    return now + 1


@kernel
def _stream(core: _Core, queue: Queue, beats: Any, kinds: Any, lasts: Any, ready: Any, out: Outputs) -> int:
    """Follow each beat through the queue and the core. Returns the number of results."""
    front, state, settings, clock = core.front, core.state, core.settings, core.clock[0]
    position = front.ring.position[0]
    row = 0
    for beat in range(len(beats)):
        last = lasts[beat]
        popped = offer(queue, beat, last, clock.takes)
        if not popped:
            continue
        keep_beat(front, beats[beat], kinds[beat], queue.taken[beat])
        clock.takes = popped + (settings.tiles if settings.incremental else 1)
        if settings.incremental:
            if position.first + position.count == 1:
                begin(state, settings)
            state.span[0].known += 1
            give_round(front, state, settings, _first(core), state.span[0].known)
        if last or position.count == (settings.commit if settings.incremental else settings.window):
            row += 1
            open_result(out, row, last, last and position.seam != front.kinds.end, has_bad_kind(front))
            edge = _batch(core, last, out, row) if settings.incremental else _window(core, last, out, row)
            offer_result(out, row, edge, ready)
            position.first += settings.commit
            position.count -= settings.commit
        if last:
            position.first, position.count, position.seam = 0, 0, front.kinds.start
            # The source starts the next experiment once it has this one's final result.
            queue.counts[SOURCE] = out.edges[row]
    return row


class FoldedModel:
    """The `Engine` of a folded design, under either set of rules."""

    def __init__(self, plan: FoldedPlan) -> None:
        self._plan = plan
        front, flips, layout = front_end_of(plan), flips_of(plan), plan.layout
        tables = front.kinds.weights, flips.observables
        state = state_of(plan.solver, plan.tile.seats, layout.slots, *tables, sites=layout.sites)
        # The ring gives the history and fills the loader's line, but for the two cycles that a sweep takes to
        # start.
        lead_in = 1 + (plan.history + plan.lag - 2) * plan.tile.count
        self._core = _Core(front, state, settings_of(plan.solver), flips, np.zeros(1, _CLOCK), lead_in)
        self._draft = state.weights.copy()
        self._result_bytes = {name: byte_count(at.width) for name, at in plan.ports.core_result}
        self.rewind()

    def rewind(self) -> None:
        """Between two experiments: set the clock back to the end of the reset."""
        plan = self._plan
        # After a reset, each row of a run-time table is written, and then copied.
        rows = len(plan.tile.kinds) * plan.config.runtime_weights
        self._core.clock[0] = 0, 1 + 2 * rows, 0
        if plan.config.incremental:
            self._core.clock["takes"] = takes_after_reset(plan.solver, rows)
        self._intake = Intake(plan.config.fifo_depth)
        self._before = self._outputs(1, trace=False)
        self._before.last[0] = 1

    def _outputs(self, rows: int, *, trace: bool) -> Outputs:
        sizes = self._result_bytes | dict.fromkeys(
            Outputs._fields[-3:], byte_count(self._plan.ports.edges) * trace
        )
        packed = [np.zeros((rows, sizes.get(name, 0)), np.uint8) for name in Outputs._fields[1:]]
        return Outputs(np.zeros(rows, np.int64), *packed)

    def stream(
        self,
        beats: Bits,
        period: int | None,
        *,
        trace: bool = False,
        linger: int = 0,
        delays: Any = None,
        ready: Any = (True,),
    ) -> StreamLog:
        """As `Engine.stream`. For a source that waits, `delays` and `ready` stall it as in a `Stimulus`."""
        kinds, last = (field_of(self._plan.ports.core_syndrome, beats, name) for name in ("kind", "last"))
        queue = self._intake.open(len(beats), period, delays)
        out = self._outputs(2 + len(beats) // self._plan.commit + int(last.sum()), trace=trace)
        for ours, before in zip(out[:-3], self._before, strict=False):
            ours[0] = before[0]
        given = np.require(beats, np.bool_, ["C", "W"]), number_of(kinds), last.ravel(), np.array(ready)
        core = self._core
        if trace and self._plan.config.suspend:
            count, (subtrees,) = with_logs(
                lambda states: _stream(core._replace(state=states[0]), queue, *given, out),
                [core.state],
                len(beats),
                (core, queue, out),
            )
        else:
            count = _stream(core, queue, *given, out)
            subtrees = np.full(count * trace, b"", object)
        self._before = Outputs(*(rows[count : count + 1].copy() for rows in out))
        out = Outputs(*(rows[1 : count + 1] for rows in out))
        found = out._asdict() | {"overflow": np.zeros((count, 1), np.uint8)}
        results = {name: found[name] for name in self._result_bytes}
        inside = BatchTrace(*out[-3:], subtrees) if self._plan.config.incremental else Trace(*out[-3:])
        return self._intake.close(
            queue, last.ravel(), Windows(out.edges, results, inside if trace else None), linger
        )

    def write_weights(self, words: Sequence[int]) -> Windows:
        """As `Engine.write_weights`."""
        plan, state, clock = self._plan, self._core.state, self._core.clock[0]
        self._intake.pause(max(clock["takes"], clock["idle"], self._before.edges[0]))
        if plan.config.incremental:
            # The hardware has loaded these rounds, though the model may not have looked at them yet.
            keep_weights(state, int(state.span[0]["oldest"]), int(state.span[0]["known"]) - WAITING + 1)
        for write in split_fields(plan.ports.config, words):
            kind, slot = write["kind"], plan.tile_slots[write.get("tile", 0), write["edge"]]
            # A write cannot add an edge that its tile or its kind lacks.
            if slot >= 0 and self._draft[kind, slot]:
                self._draft[kind, slot] = write["weight"]
            if write["apply"]:
                state.weights[:] = self._draft
        return self.stream(np.zeros((0, plan.ports.core_syndrome.size), np.bool_), None).results
