"""The model of a processor's core as a whole: the clock edge of every event around a report."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from helios_hdl.base.bits import Bits, byte_count
from helios_hdl.design.payloads.ports import split_fields
from helios_hdl.design.payloads.processor import ROUND_BITS
from helios_hdl.design.plans.incremental import WAITING
from helios_hdl.design.plans.processor import ProcessorPlan

from ...compiling import inline, kernel
from ...results import StreamLog, Windows
from ..folded.core import settle, takes_after_reset
from ..folded.frontend.loader import give_round
from ..folded.frontend.ring import keep_beat
from ..folded.frontend.tables import FrontEnd
from ..folded.solver.controller import any_odd
from ..folded.solver.incremental import begin, move_on
from ..folded.solver.suspension import with_logs
from ..folded.solver.tables import SolverSettings, SolverState, settings_of, state_of
from ..queue import SOURCE, Queue, offer
from ..records import record
from .converter import Converter, convert, converter_of
from .feeder import Feeder, feeder_of, follow, front_ends_of, plane_slots, round_bits, weigh_row
from .losses import ReportingSource
from .reporter import REPORT, Reporter, end_run, enter, reporter_of, rewind, step

#: The clock edge from which the core `takes` a round, the `number` of the next beat, and the edges `logged`.
_CLOCK = record(wide="takes number logged")
#: An edge that is grown, once a batch is decoded. `first` is the round of the run that stood in place 0.
GROWN = record(numbers="first place slot", flags="flipped")


class _Core(NamedTuple):
    """`fronts`, `states` and `settings` are by basis. `bits` has room for the `round_bits` of one round."""

    converter: Converter
    feeder: Feeder
    fronts: tuple[FrontEnd, ...]
    states: tuple[SolverState, ...]
    settings: tuple[SolverSettings, ...]
    reporter: Reporter
    clock: Any
    bits: Any


@inline
def _first(core: _Core) -> int:
    return core.fronts[0].ring.position[0].first - WAITING - core.settings[0].look_ahead


@kernel
def _log(core: _Core, state: SolverState, log: Any) -> None:
    clock = core.clock[0]
    for place in range(state.span[0].newest + 1):
        for slot in state.touched[place, : state.rounds[place].touched]:
            if state.edges[place, slot].growth == state.edges[place, slot].limit:
                entry = log[clock.logged]
                clock.logged += 1
                entry.first, entry.place, entry.slot, entry.flipped = _first(core), place, slot, False
                for index in range(1, state.flipped[0, 0] + 1):
                    entry.flipped |= state.flipped[index, 0] == place and state.flipped[index, 1] == slot


@kernel
def _batch(core: _Core, last: bool, out: Any, log: Any) -> None:
    """Decode a batch whose last beat has just been taken, walk through the window, and commit."""
    clock, reporter, feeder, status = core.clock[0], core.reporter, core.feeder, core.reporter.status[0]
    first, slots, sizes = _first(core), feeder.flips.shape[1], core.settings[0]
    last_load = clock.takes - sizes.tiles + WAITING * last * sizes.tiles
    reporter.flips[:] = 0
    status.edge = 0
    for basis in range(len(core.states)):
        state = core.states[basis]
        status.edge = max(
            status.edge, last_load + settle(core.fronts[basis], state, core.settings[basis], last, first)
        )
        status.unexplained |= any_odd(state)
        for index in range(1, state.flipped[0, 0] + 1):
            place, (cell, slot) = state.flipped[index, 0], divmod(state.flipped[index, 1], slots)
            reporter.flips[place, cell, basis] ^= feeder.flips[
                feeder.kinds[state.rounds[place].tag, cell], slot
            ]
        if len(log):
            _log(core, state, log)

    rewind(reporter)
    for place in range(core.states[0].span[0].newest + 1 + last):
        status.edge += 1
        if first + place >= 0:
            step(reporter, out, place, first + place, last or place < sizes.commit, place >= sizes.look_ahead)
    if last:
        end_run(reporter, out)
    # The walk takes a cycle to end, in which it sends the end of a run, and one more to let the solvers
    # commit.
    committed = status.edge + 2 - last
    clock.takes = max(committed + 1, last_load + sizes.tiles)
    for basis in range(0 if last else len(core.states)):
        clock.takes = max(clock.takes, committed + 1 + move_on(core.states[basis], core.settings[basis]))


@kernel
def _take(core: _Core, round: int, last: bool) -> None:
    """Hand on a round, whose detectors and events have been made. An empty one follows a run's last."""
    reporter, rows = core.reporter, len(core.feeder.rows)
    keep_beat(core.fronts[0], core.bits, round % rows, True)
    for basis in range(len(core.states)):
        state = core.states[basis]
        if not round:
            begin(state, core.settings[basis])
        state.span[0].known += 1
        give_round(core.fronts[basis], state, core.settings[basis], _first(core), state.span[0].known)
    for number in range(round, round + 1 + last):
        events = reporter.events[number % rows]
        for event in events[: len(events) * (number > round)]:
            event.step = 0
            event.read = event.opens_east = event.opens_south = False
        follow(core.feeder, events, (number - 1) % rows)
        enter(reporter, number)


@kernel
def _stream(core: _Core, queue: Queue, beats: Any, soft: Any, numbers: Any, out: Any, log: Any) -> int:
    """Follow each beat through the converter, the queue and the core. Returns the number of reports.

    `beats` end with the bit `last`, and `soft` has their soft values.
    """
    clock, reporter, position = core.clock[0], core.reporter, core.fronts[0].ring.position[0]
    reporter.status[0].count = clock.logged = 0
    for index in range(len(beats)):
        last = beats[index, -1]
        popped = offer(queue, index, last, clock.takes)
        round = position.first + position.count
        row = round % len(reporter.numbers)
        convert(core.converter, beats[index], not queue.taken[index], core.bits, reporter.events[row])
        for bit in range(soft.shape[1] * queue.taken[index]):
            core.bits[len(core.bits) - soft.shape[1] + bit] = soft[index, bit]
        numbers[index] = reporter.numbers[row] = clock.number
        clock.number = 0 if last else (clock.number + 1) % 2**ROUND_BITS
        if not popped:
            continue
        _take(core, round, last)
        clock.takes = popped + core.settings[0].tiles
        if last or position.count == core.settings[0].commit:
            _batch(core, last, out, log)
            position.first, position.count = (0 if last else position.first + position.count), 0
        if last:
            # The source starts the next run once it has this one's last report.
            queue.counts[SOURCE] = out[reporter.status[0].count - 1].edge
    return reporter.status[0].count


class ProcessorModel:
    """The `Engine` of a processor, for a sink that is always ready.

    After a call of `stream` with `trace`, `grown` lists the edges that each of its batches had grown. With
    suspension, `subtrees` is then as in a `BatchTrace`, but has one solver's entries after the other's.
    """

    def __init__(self, plan: ProcessorPlan) -> None:
        self._plan = plan
        feeder = feeder_of(plan)
        no_flips = np.zeros((0, 0, 0), np.uint8)
        slots = plane_slots(plan)
        self._core = _Core(
            converter=converter_of(plan.grid),
            feeder=feeder,
            fronts=front_ends_of(plan, feeder),
            states=tuple(
                state_of(
                    basis.solver, basis.wiring.seats, slots, feeder.rows, no_flips, sites=plan.vertex_count
                )
                for basis in plan.bases
            ),
            settings=tuple(settings_of(basis.solver) for basis in plan.bases),
            reporter=reporter_of(plan),
            clock=np.zeros(1, _CLOCK),
            bits=np.zeros(round_bits(plan), np.bool_),
        )
        rows = plan.lanes.tiles * plan.config.runtime_weights
        self._core.clock["takes"] = takes_after_reset(plan.bases[0].solver, rows)
        self._source = ReportingSource(plan.config.fifo_depth)
        self._draft = feeder.written.copy()
        self._bytes = {name: byte_count(at.width) for name, at in plan.ports.result}
        self._nothing = self._windows(np.zeros(0, REPORT))
        self.grown = np.zeros(0, GROWN)
        self.subtrees: list[bytes] = []

    def stream(self, beats: Bits, period: int | None, *, trace: bool = False, linger: int = 0) -> StreamLog:
        """As `Engine.stream`."""
        plan = self._plan
        ends = plan.ports.syndrome["last"].offset + 1
        beats, soft = (np.require(part, np.bool_, ["C", "W"]) for part in (beats[:, :ends], beats[:, ends:]))
        queue = self._source.open(len(beats), period)
        numbers = np.empty(len(beats), np.int64)
        # A cell has at most four reports for each round, and a run one more.
        out = np.empty((len(beats) + plan.places) * (4 * plan.grid.count + 1), REPORT)
        batches = len(beats) // plan.commit + 1 + int(beats[:, -1].sum()) if trace else 0
        log = np.empty(batches * plan.places * plan.edge_count, GROWN)
        given, core = (queue, beats, soft, numbers, out, log), self._core
        if trace and plan.config.suspend:
            count, by_basis = with_logs(
                lambda states: _stream(core._replace(states=tuple(states)), *given),
                core.states,
                len(beats),
                (core, queue),
            )
            self.subtrees = list(map(b"".join, zip(*by_basis, strict=True)))
        else:
            count = _stream(core, *given)
        if trace:
            self.grown = log[: self._core.clock[0]["logged"]].copy()

        lost = () if queue.taken.all() else np.flatnonzero(~queue.taken)
        due = self._source.due(out[:count], [(queue.departed[k], numbers[k]) for k in lost], linger)
        results = self._windows(due) if len(due) else self._nothing
        return StreamLog(queue.departed, queue.taken, results, self._source.most_backlog)

    def _windows(self, reports: Any) -> Windows:
        fields = {
            name: reports[name].astype(f"<u{size}").view(np.uint8).reshape(-1, size)
            for name, size in self._bytes.items()
        }
        return Windows(reports["edge"].copy(), fields, None)

    def write_weights(self, words: Sequence[int]) -> Windows:
        """As `Engine.write_weights`."""
        feeder, position = self._core.feeder, self._core.fronts[0].ring.position[0]
        self._source.pause(self._core.clock[0]["takes"])
        for write in split_fields(self._plan.ports.config, words):
            if (slot := self._plan.written_slot(write)) >= 0:
                self._draft.flat[slot] = write["weight"]
            if write["apply"]:
                feeder.written[:] = self._draft
        # This round has its kinds, but the hardware has still to load it.
        if (waiting := position["first"] + position["count"] - WAITING) >= 0:
            weigh_row(feeder, waiting % len(feeder.rows))
        return self.stream(np.zeros((0, self._plan.ports.syndrome.size), np.bool_), None).results
