"""Amaranth's own simulator, on the components themselves."""

from collections import deque
from collections.abc import Awaitable, Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from amaranth import Value
from amaranth.sim import Simulator

from helios_hdl.base.bits import from_integers, to_integer
from helios_hdl.base.files import writing_scratch
from helios_hdl.design.design import Design
from helios_hdl.gateware.decoder import Decoder

from .bench import Observed, Stimulus, hung, patience, quiet_spell
from .traces import FIRST_DEED, tracer_for


@dataclass
class _Log:
    """What one call has seen so far. A result has its clock edge, and an event is as a `Tracer` logs it."""

    departed: list[int] = field(default_factory=list)
    taken: list[bool] = field(default_factory=list)
    results: list[tuple[int, int]] = field(default_factory=list)
    events: list[int] = field(default_factory=list)
    max_backlog: int = 0


#: Takes the testbench's context, and drives the decoder for one call.
_Job = Callable[[Any], Awaitable[_Log]]


class AmaranthBench:
    """A `Bench` in Amaranth's simulator. `cleanup` closes the file of waveforms."""

    def __init__(self, design: Design, cleanup: ExitStack, vcd: Path | None = None) -> None:
        self._design = design
        self._decoder = Decoder(design, _traced=True)
        self._patience = patience(design.plan)
        self._jobs: deque[_Job] = deque()
        self._done: list[_Log] = []
        self._edge = self._open = 0
        self._tracer = tracer_for(design.plan)
        self._shown = {
            each: Value.cast(getattr(getattr(self._decoder, each.port), each.member))
            for each in self._tracer.logged
        }
        self._events = [value for each, value in self._shown.items() if each.member == "event"]
        self._source = 1
        self._simulator = Simulator(self._decoder)
        self._simulator.add_clock(1e-8)
        self._simulator.add_testbench(self._serve)
        if vcd:
            cleanup.enter_context(self._simulator.write_vcd(str(vcd)))

    def run(self, stimulus: Stimulus) -> Observed:
        return self._observe(lambda ctx: self._drive(ctx, stimulus))

    def write(self, words: Sequence[int]) -> Observed:
        return self._observe(lambda ctx: self._write(ctx, words))

    def _observe(self, job: _Job) -> Observed:
        self._jobs.append(job)
        with writing_scratch():
            while not self._done:
                self._simulator.advance()
        log = self._done.pop()
        return Observed(
            departed=np.array(log.departed, np.int64),
            taken=np.array(log.taken, np.bool_),
            payloads=from_integers(
                (payload for payload, _ in log.results), self._design.plan.ports.result.size
            ),
            edges=np.array([edge for _, edge in log.results], np.int64),
            trace=self._tracer.follow(from_integers(log.events, 8 * self._tracer.size)),
            max_backlog=log.max_backlog,
        )

    async def _serve(self, ctx: Any) -> None:
        while True:
            while self._jobs:
                self._done.append(await self._jobs.popleft()(ctx))
            # Hand back to the caller between two clock edges.
            await ctx.delay(0)

    def _note_event(self, ctx: Any, log: _Log) -> bool:
        """Log the event on the trace port, and return whether there is one."""
        if happens := any(ctx.get(event) >> FIRST_DEED for event in self._events):
            log.events.append(sum(ctx.get(value) << 8 * each.start for each, value in self._shown.items()))
        return happens

    def _note_result(self, ctx: Any, log: _Log) -> bool:
        """Log the result that is taken at this edge, and return whether there is one."""
        result = self._decoder.result
        if is_taken := bool(ctx.get(result.valid) and ctx.get(result.ready)):
            log.results.append((ctx.get(result.payload.as_value()), self._edge))
            self._open -= ctx.get(result.payload.last) if self._design.streams else 1
        return is_taken

    async def _drive(self, ctx: Any, stimulus: Stimulus) -> _Log:
        design = self._design
        dut = self._decoder
        log = _Log()
        count = len(stimulus.beats)
        waiting = False
        idle = 0
        if design.streams:
            ctx.set(dut.cannot_wait, stimulus.cannot_wait)

        while waiting or len(log.departed) < count or self._edge < self._source + stimulus.linger:
            self._edge += 1
            index = len(log.departed)
            offer = not waiting and index < count and self._edge >= self._source + stimulus.delays[index]
            ctx.set(dut.syndrome.valid, int(offer))
            ctx.set(dut.result.ready, int(stimulus.ready[self._edge % len(stimulus.ready)]))
            if offer:
                ctx.set(dut.syndrome.payload.as_value(), to_integer(stimulus.beats[index]))

            idle = idle + 1 if offer or waiting else 0
            self._note_event(ctx, log)
            if offer and (ctx.get(dut.syndrome.ready) or stimulus.cannot_wait):
                log.departed.append(self._edge)
                log.taken.append(ctx.get(dut.syndrome.ready))
                self._open += int(stimulus.ends[index])
                self._source = self._edge
                waiting = stimulus.waits[index]
                idle = 0
            if self._note_result(ctx, log):
                idle = 0
            if waiting and not self._open:
                self._source = self._edge
                waiting = False
            if idle > self._patience:
                raise hung(design.plan)
            await ctx.tick()
            if design.streams:
                log.max_backlog = max(log.max_backlog, ctx.get(dut.backlog))
        return log

    async def _write(self, ctx: Any, words: Sequence[int]) -> _Log:
        dut = self._decoder
        log = _Log()
        spell = quiet_spell(self._design.plan)
        quiet = idle = sent = 0
        ctx.set(dut.syndrome.valid, 0)
        ctx.set(dut.result.ready, 1)

        # One more turn than there are words waits for the port to be ready again.
        while sent <= len(words):
            self._edge += 1
            is_due = quiet >= spell
            ctx.set(dut.config.valid, int(is_due and sent < len(words)))
            if sent < len(words):
                ctx.set(dut.config.payload.as_value(), words[sent])

            happens, answers = self._note_event(ctx, log), self._note_result(ctx, log)
            advances = is_due and ctx.get(dut.config.ready)
            sent += advances
            if not is_due:
                quiet = (
                    0 if happens or answers or (self._design.streams and ctx.get(dut.backlog)) else quiet + 1
                )
            idle = 0 if answers or advances else idle + 1
            if idle > self._patience:
                raise hung(self._design.plan)
            await ctx.tick()
        self._source = self._edge
        return log
