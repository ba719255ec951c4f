"""The model of the folded core as a whole: the clock edge of every event around a result."""

from collections.abc import Sequence
from typing import Any, NamedTuple, cast

import numpy as np

from helios_hdl.base.bits import Bits, byte_count
from helios_hdl.design.payloads.ports import split_fields
from helios_hdl.design.plans.folded import FoldedPlan
from helios_hdl.design.plans.solver import SolverPlan

from ...beats import field_of, number_of
from ...compiling import inline, kernel
from ...results import BatchTrace, StreamLog, Trace, Windows
from ..queue import SOURCE, Intake, Queue, offer
from ..records import record
from .backend import Flips, Outputs, flips_of, offer_result, open_result, tally, trace_correction
from .frontend.loader import fill_window, give_round, keep_carry, weigh
from .frontend.ring import has_bad_kind, keep_beat
from .frontend.tables import FrontEnd, Ring, front_end_of
from .solver.confidence import measure
from .solver.controller import run_pass
from .solver.incremental import begin, decode_batch, load_batch, move_on, open_batch
from .solver.loads import keep_weights
from .solver.suspension import with_logs
from .solver.tables import SolverSettings, SolverState, settings_of, state_of

#: Clock edges: from which the core `takes` a round, from which its solver is `idle`, and at which the latest
#: window `freed` the ring's oldest rounds.
_CLOCK = record(wide="takes idle freed")


class Core(NamedTuple):
    """`lead_in` is the cycles from the start of a windowed pass to its first load."""

    front: FrontEnd
    state: SolverState
    settings: SolverSettings
    flips: Flips
    clock: Any
    lead_in: int


@kernel
def _window(core: Core, last: bool, out: Outputs, row: int) -> int:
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
def oldest_round(core: Core) -> int:
    """Under the incremental rules: the round of the experiment that stands in place 0."""
    return core.front.ring.position[0].first - core.settings.waiting - core.settings.look_ahead


@kernel
def settle(front: FrontEnd, state: SolverState, settings: SolverSettings, last: bool, first: int) -> int:
    """Weigh, load and decode a batch. Returns the cycles from its last load's start until all is quiet."""
    open_batch(state, settings, last)
    weigh(front, state, first)
    load_batch(state, settings)
    has_loaded = state.span[0].newest >= state.span[0].oldest
    return (settings.loop + settings.tiles - 1) * has_loaded + decode_batch(state, settings, last)


def takes_after_reset(solver: SolverPlan, rows: int) -> int:
    """The first clock edge at which an incremental core takes a round. Its run-time table has `rows`."""
    # A reset sends an empty round through the loader, and no table is copied until that has passed.
    passed = solver.wiring.count + solver.pipeline.to_load
    return 1 + max(rows, passed) + rows if rows else solver.wiring.count


@inline
def take_round(core: Core, index: int) -> None:
    """Give an incremental solver the round of this `index` in the ring's batch."""
    state, settings = core.state, core.settings
    if core.front.ring.position[0].first + index == 0:
        begin(state, settings)
    state.span[0].known += 1
    give_round(core.front, state, settings, oldest_round(core), state.span[0].known)


@inline
def last_load_of(core: Core, last: bool) -> int:
    """The edge at which a batch's last load starts. Its last beat was taken `tiles` cycles before `takes`."""
    return core.clock[0].takes + (core.settings.waiting * last - 1) * core.settings.tiles


@inline
def move_ring(core: Core, queue: Queue, last: bool, answered: int) -> None:
    """Drop the committed rounds from the ring, after a result that is taken at the edge `answered`."""
    position = core.front.ring.position[0]
    position.first += core.settings.commit
    position.count -= core.settings.commit
    if last:
        position.first, position.count, position.seam = 0, 0, core.front.kinds.start
        # The source starts the next experiment once it has this one's final result.
        queue.counts[SOURCE] = answered


@kernel
def batch(core: Core, last: bool, out: Outputs, row: int) -> int:
    """As `_window`, for a batch."""
    state, settings, clock = core.state, core.settings, core.clock[0]
    last_load = last_load_of(core, last)
    now = last_load + settle(core.front, state, settings, last, oldest_round(core))
    now = max(now, out.edges[row - 1] + 1)
    tally(core.flips, state, settings, out, row)
    if last and settings.most_confidence:
        cycles, out.confidence[row, 0] = measure(state, settings)
        now += cycles
    clock.takes = max(now + 1 + (0 if last else move_on(state, settings)), last_load + settings.tiles)
    return now + 1


@kernel
def _stream(core: Core, queue: Queue, beats: Any, kinds: Any, lasts: Any, ready: Any, out: Outputs) -> int:
    """Follow each beat through the queue and the core. Returns the number of results."""
    front, settings, clock = core.front, core.settings, core.clock[0]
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
            take_round(core, position.count - 1)
        if last or position.count == (settings.commit if settings.incremental else settings.window):
            row += 1
            open_result(out, row, last, last and position.seam != front.kinds.end, has_bad_kind(front))
            edge = batch(core, last, out, row) if settings.incremental else _window(core, last, out, row)
            offer_result(out, row, edge, ready)
            move_ring(core, queue, last, out.edges[row])
    return row


class Pass:
    """The front end, the solver and the clock of one plan. It may share the `ring` of another."""

    def __init__(self, plan: FoldedPlan, ring: Ring | None = None) -> None:
        self.plan = plan
        front, flips, layout = front_end_of(plan, ring), flips_of(plan), plan.layout
        tables = front.kinds.weights, flips.observables
        state = state_of(plan.solver, plan.tile.seats, layout.slots, *tables, sites=layout.sites)
        # The ring gives the history and fills the loader's line, but for the two cycles that a sweep takes to
        # start.
        lead_in = 1 + (plan.history + plan.line_length - 2) * plan.tile.count
        self.core = Core(front, state, settings_of(plan.solver), flips, np.zeros(1, _CLOCK), lead_in)
        self._draft = state.weights.copy()
        self.result_bytes = {name: byte_count(at.width) for name, at in plan.ports.core_result}

    def rewind(self) -> None:
        # After a reset, each row of a run-time table is written, and then copied.
        rows = len(self.plan.tile.kinds) * self.plan.config.runtime_weights
        self.core.clock[0] = 0, 1 + 2 * rows, 0
        if self.plan.config.incremental:
            self.core.clock["takes"] = takes_after_reset(self.plan.solver, rows)

    def outputs(self, rows: int, *, trace: bool) -> Outputs:
        traced = dict.fromkeys(Outputs._fields[-3:], byte_count(self.plan.ports.edges) * trace)
        sizes = self.result_bytes | traced
        packed = [np.zeros((rows, sizes.get(name, 0)), np.uint8) for name in Outputs._fields[1:]]
        return Outputs(np.zeros(rows, np.int64), *packed)

    def write_weights(self, words: Sequence[int]) -> None:
        plan, state = self.plan, self.core.state
        if plan.config.incremental:
            # The hardware has loaded these rounds, though the model may not have looked at them yet.
            span = state.span[0]
            keep_weights(state, int(span["oldest"]), int(span["known"]) - plan.solver.waiting + 1)
        for write in split_fields(plan.ports.config, words):
            kind, slot = write["kind"], plan.written_slot(write)
            # A write cannot add an edge that its tile or its kind lacks.
            if slot >= 0 and self._draft[kind, slot]:
                self._draft[kind, slot] = write["weight"]
            if write["apply"]:
                state.weights[:] = self._draft


class FoldedModel:
    """The `Engine` of a folded design, under either set of rules."""

    def __init__(self, plan: FoldedPlan) -> None:
        self._plan = plan
        self._passes = [Pass(plan)]
        ring = self._passes[0].core.front.ring
        self._passes += [Pass(cast(FoldedPlan, each), ring) for each in plan.by_solver[1:]]
        self.rewind()

    def rewind(self) -> None:
        """Between two experiments: set the clock back to the end of the reset."""
        for each in self._passes:
            each.rewind()
        self._intake = Intake(self._plan.config.fifo_depth)
        self._before = self._passes[0].outputs(1, trace=False)
        self._before.last[0] = 1

    def _follow(self, cores: Sequence[Core], queue: Queue, given: Any, outs: Sequence[Outputs]) -> int:
        """Run the kernel. There is a core and outputs for each of the plan's `by_solver`."""
        return _stream(*cores, queue, *given, *outs)

    def _trace_of(self, traces: Sequence[BatchTrace]) -> Any:
        return traces[0] if self._plan.config.incremental else Trace(*traces[0][:3])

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
        rows = 2 + len(beats) // self._plan.commit + int(last.sum())
        outs = tuple(each.outputs(rows, trace=trace) for each in self._passes)
        for ours, before in zip(outs[0][:-3], self._before, strict=False):
            ours[0] = before[0]
        given = np.require(beats, np.bool_, ["C", "W"]), number_of(kinds), last.ravel(), np.array(ready)
        cores = tuple(each.core for each in self._passes)

        def logged(states: list[SolverState]) -> int:
            own = [core._replace(state=state) for core, state in zip(cores, states, strict=True)]
            return self._follow(own, queue, given, outs)

        if trace and self._plan.config.suspend:
            count, subtrees = with_logs(logged, [c.state for c in cores], len(beats), (cores, queue, outs))
        else:
            count = self._follow(cores, queue, given, outs)
            subtrees = [np.full(count * trace, b"", object)] * len(cores)
        self._before = Outputs(*(rows[count : count + 1].copy() for rows in outs[0]))
        outs = tuple(Outputs(*(rows[1 : count + 1] for rows in out)) for out in outs)
        found = outs[0]._asdict() | {"overflow": np.zeros((count, 1), np.uint8)}
        results = {name: found[name] for name in self._passes[0].result_bytes}
        traces = [BatchTrace(*out[-3:], own) for out, own in zip(outs, subtrees, strict=True)]
        windows = Windows(outs[0].edges, results, self._trace_of(traces) if trace else None)
        return self._intake.close(queue, last.ravel(), windows, linger)

    def write_weights(self, words: Sequence[int]) -> Windows:
        """As `Engine.write_weights`."""
        clocks = (each.core.clock[0][name] for each in self._passes for name in ("takes", "idle"))
        self._intake.pause(max(*clocks, self._before.edges[0]))
        for each in self._passes:
            each.write_weights(words)
        return self.stream(np.zeros((0, self._plan.ports.core_syndrome.size), np.bool_), None).results
