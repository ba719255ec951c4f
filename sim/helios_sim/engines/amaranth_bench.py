"""Amaranth's own simulator, on the components themselves."""

from collections import deque
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
from amaranth.sim import Simulator

from helios_hdl.base.bits import from_integers, to_integer
from helios_hdl.base.files import writing_scratch
from helios_hdl.design.design import Design
from helios_hdl.gateware.decoder import Decoder

from .bench import Observed, Stimulus, hung, patience
from .traces import FIRST_DEED, Tracer


class AmaranthBench:
    """A `Bench` in Amaranth's simulator. `cleanup` closes the file of waveforms."""

    def __init__(self, design: Design, cleanup: ExitStack, vcd: Path | None = None) -> None:
        self._design = design
        self._decoder = Decoder(design, _traced=True)
        self._patience = patience(design.plan)
        self._jobs: deque[Stimulus] = deque()
        self._done: list[Observed] = []
        self._edge = self._open = 0
        self._tracer = Tracer(design.plan)
        self._source = 1
        self._simulator = Simulator(self._decoder)
        self._simulator.add_clock(1e-8)
        self._simulator.add_testbench(self._serve)
        if vcd:
            cleanup.enter_context(self._simulator.write_vcd(str(vcd)))

    def run(self, stimulus: Stimulus) -> Observed:
        self._jobs.append(stimulus)
        with writing_scratch():
            while not self._done:
                self._simulator.advance()
        return self._done.pop()

    async def _serve(self, ctx: Any) -> None:
        while True:
            while self._jobs:
                self._done.append(await self._drive(ctx, self._jobs.popleft()))
            # Hand back to `run` between two clock edges.
            await ctx.delay(0)

    async def _drive(self, ctx: Any, stimulus: Stimulus) -> Observed:
        design = self._design
        dut = self._decoder
        departed: list[int] = []
        taken: list[bool] = []
        results: list[tuple[int, int]] = []
        events: list[tuple[int, int, int]] = []
        waiting = False
        max_backlog = 0
        idle = 0
        if design.streams:
            ctx.set(dut.cannot_wait, stimulus.cannot_wait)

        while waiting or len(departed) < len(stimulus.beats):
            self._edge += 1
            index = len(departed)
            offer = not waiting and self._edge >= self._source + stimulus.delays[index]
            ready = stimulus.ready[self._edge % len(stimulus.ready)]
            ctx.set(dut.syndrome.valid, int(offer))
            ctx.set(dut.result.ready, int(ready))
            if offer:
                ctx.set(dut.syndrome.payload.as_value(), to_integer(stimulus.beats[index]))

            idle = idle + 1 if offer or waiting else 0
            if (event := ctx.get(dut.trace.event.as_value())) >> FIRST_DEED:
                events.append((event, ctx.get(dut.trace.grown), ctx.get(dut.trace.flipped)))
            if offer and (ctx.get(dut.syndrome.ready) or stimulus.cannot_wait):
                departed.append(self._edge)
                taken.append(ctx.get(dut.syndrome.ready))
                self._open += int(stimulus.ends[index])
                self._source = self._edge
                waiting = stimulus.waits[index]
                idle = 0
            if ready and ctx.get(dut.result.valid):
                results.append((ctx.get(dut.result.payload.as_value()), self._edge))
                self._open -= ctx.get(dut.result.payload.last) if design.streams else 1
                idle = 0
            if waiting and not self._open:
                self._source = self._edge
                waiting = False
            if idle > self._patience:
                raise hung(design.plan)
            await ctx.tick()
            if design.streams:
                max_backlog = max(max_backlog, ctx.get(dut.backlog))

        slots = (from_integers((each[k] for each in events), self._tracer.slots) for k in (1, 2))
        return Observed(
            departed=np.array(departed, np.int64),
            taken=np.array(taken, np.bool_),
            payloads=from_integers((payload for payload, _ in results), design.plan.ports.result.size),
            edges=np.array([edge for _, edge in results], np.int64),
            trace=self._tracer.follow(np.array([each[0] for each in events], np.int64), *slots),
            max_backlog=max_backlog,
        )
