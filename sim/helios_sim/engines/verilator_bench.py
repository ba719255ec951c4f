"""Verilator, on the Verilog that `generate` writes, with a port added that shows the solver's clusters."""

import ctypes
import os
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import lru_cache
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np

from helios_hdl.base.bits import Bits, Numbers, Packed, byte_count
from helios_hdl.design.design import Design
from helios_hdl.design.manifest.making import DEFAULT_TOP
from helios_hdl.flow.convert import convert, to_verilog
from helios_hdl.gateware.shared.trace import EVENT

from ..results import joined
from .bench import Observed, Stimulus, hung, patience, quiet_spell
from .traces import FIRST_DEED, tracer_for
from .verilator_build import build_library

#: The harness logs every visit, so it is given only so many beats at a time.
_BEATS_AT_ONCE = 512
_BY_BEAT = ("beats", "delays", "ends", "waits")


def _wrapper(design: Design) -> str:
    """A top module with the same ports for every design. Its vectors are over 64 bits, so C sees arrays."""
    tracer = tracer_for(design.plan)
    logged = [each for each in tracer.logged if each.size]
    traced = ", ".join(
        f".{port}__{member}(shown[{8 * at} +: {8 * size}])" for port, member, at, size in logged
    )
    events = (8 * each.start for each in logged if each.member == "event")
    deeds = ", ".join(f"shown[{at + EVENT.size - 1}:{at + FIRST_DEED}]" for at in events)
    streaming = design.streams
    extra = ", .cannot_wait(cannot_wait), .backlog(backlog)" if streaming else ""
    if design.runtime_weights:
        extra += ", .config__valid(writes), .config__ready(writable), .config__payload(word)"
    closes = f"result[{design.plan.ports.result['last'].offset}]" if streaming else "1"
    return f"""
module bench(
  input clk, rst, offer, take, cannot_wait, writes,
  input [63:0] word,
  input [{design.plan.ports.syndrome.size + 64}:0] beat,
  output accepts, answers, closes, happens, writable,
  output [15:0] backlog,
  output [{design.plan.ports.result.size + 64}:0] result,
  output [{8 * tracer.size + 64}:0] shown);
  {DEFAULT_TOP} decoder(
    .clk(clk), .rst(rst), .syndrome__valid(offer), .syndrome__ready(accepts), .syndrome__payload(beat),
    .result__valid(answers), .result__ready(take), .result__payload(result){extra},
    {traced});
  assign closes = {closes};
  assign happens = |{{{deeds}}};
endmodule
"""


@lru_cache(maxsize=2)
def _verilog(design: Design, _slices: object) -> str:
    """The decoder and its wrapper. Graphs that compare equal may still differ in their slices of time."""
    return to_verilog(convert(design, traced=True).rtlil) + _wrapper(design)


def _address(array: Any) -> ctypes.c_void_p:
    return array.ctypes.data_as(ctypes.c_void_p)


class VerilatorBench:
    """A `Bench` that runs `harness.cpp`, compiled with the design. `cleanup` closes it."""

    def __init__(self, design: Design, cleanup: ExitStack, vcd: Path | None = None) -> None:
        self._design = design
        self._patience = patience(design.plan)
        self._tracer = tracer_for(design.plan)
        self._result_bytes = byte_count(design.plan.ports.result.size)
        harness = (resources.files(__package__) / "harness.cpp").read_text()
        self._library = library = build_library(
            _verilog(design, design.graph.slices), harness, top="bench", waves=vcd is not None
        )
        library.bench_open.restype = ctypes.c_void_p
        library.bench_run.restype = library.bench_write.restype = library.bench_log.restype = ctypes.c_int64
        self._bench = ctypes.c_void_p(library.bench_open(os.fsencode(vcd) if vcd else None))
        cleanup.callback(self._close)

    def _close(self) -> None:
        if failure := self._library.bench_close(self._bench):
            raise OSError(failure, os.strerror(failure))

    def reset(self) -> None:
        """Reset the decoder for one cycle, wherever it is. Clock edges then count from there."""
        self._library.bench_reset(self._bench)
        self._tracer.reset()

    def _log(self, number: int) -> Packed:
        """One of the harness's logs of the last run: results, their edges, and the trace port's events."""
        copy = np.empty(self._library.bench_log(self._bench, ctypes.c_int64(number), None), np.uint8)
        self._library.bench_log(self._bench, ctypes.c_int64(number), _address(copy))
        return copy

    def run(self, stimulus: Stimulus) -> Observed:
        parts = []
        for start in range(0, max(len(stimulus.beats), 1), _BEATS_AT_ONCE):
            own = {name: getattr(stimulus, name)[start : start + _BEATS_AT_ONCE] for name in _BY_BEAT}
            parts.append(self._run(replace(stimulus, **own)))
        *rows, traces, backlogs = zip(*parts, strict=True)
        return Observed._make([*map(np.concatenate, rows), joined(traces), max(backlogs)])

    def _run(self, stimulus: Stimulus) -> Observed:
        (count, beat_bytes) = stimulus.beats.shape
        departed, taken = np.zeros(count, np.int64), np.zeros(count, np.bool_)
        inputs = [stimulus.beats, stimulus.delays, stimulus.ends, stimulus.waits, stimulus.ready]
        arrays = [*map(np.ascontiguousarray, inputs), departed, taken]
        numbers = [count, len(stimulus.ready), stimulus.cannot_wait, stimulus.linger, beat_bytes]
        max_backlog = self._call(self._library.bench_run, arrays, numbers)
        return self._observed(departed, taken, max_backlog)

    def write(self, words: Sequence[int]) -> Observed:
        numbers = [len(words), quiet_spell(self._design.plan)]
        self._call(self._library.bench_write, [np.array(words, np.uint64)], numbers)
        return self._observed(np.zeros(0, np.int64), np.zeros(0, np.bool_), 0)

    def _call(self, function: Any, arrays: list[Any], numbers: list[int]) -> int:
        """Call one of the harness's functions that run the clock. They all end in the same arguments."""
        numbers = [*numbers, self._result_bytes, self._tracer.size, self._patience]
        found = function(self._bench, *map(_address, arrays), *map(ctypes.c_int64, numbers))
        if found < 0:
            raise hung(self._design.plan)
        return found

    def _observed(self, departed: Numbers, taken: Bits, max_backlog: int) -> Observed:
        return Observed(
            departed=departed,
            taken=taken,
            payloads=self._log(0).reshape(-1, self._result_bytes),
            edges=self._log(1).view(np.int64),
            trace=self._tracer.follow(self._log(2).reshape(-1, self._tracer.size)),
            max_backlog=max_backlog,
        )
