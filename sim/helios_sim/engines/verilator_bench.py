"""Verilator, on the Verilog that `generate` writes."""

import ctypes
import os
from contextlib import ExitStack
from functools import lru_cache
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np

from helios_hdl.base.bits import Packed, byte_count
from helios_hdl.design.design import Design
from helios_hdl.design.manifest.making import DEFAULT_TOP
from helios_hdl.flow.convert import to_rtlil, to_verilog

from ..results import Trace
from .bench import Observed, Stimulus, hung, patience
from .probes import probe_for
from .verilator_build import build_library


def _wrapper(design: Design) -> str:
    """A top module with the same ports for every design. Its vectors are over 64 bits, so C sees arrays."""
    edges = design.plan.ports.edges
    streaming = design.streams
    extra = ", .cannot_wait(cannot_wait), .backlog(backlog)" if streaming else ""
    closes = f"result[{design.plan.ports.result['last'].offset}]" if streaming else "1"
    return f"""
module bench(
  input clk, rst, offer, take, cannot_wait,
  input [{design.plan.ports.syndrome.size + 64}:0] beat,
  output accepts, answers, closes, finishing,
  output [15:0] backlog,
  output [{design.plan.ports.result.size + 64}:0] result,
  output reg [{edges + 64}:0] grown, correction, hint_source);
  {DEFAULT_TOP} decoder(
    .clk(clk), .rst(rst), .syndrome__valid(offer), .syndrome__ready(accepts), .syndrome__payload(beat),
    .result__valid(answers), .result__ready(take), .result__payload(result){extra});
  assign closes = {closes};
{probe_for(design.plan).verilog()}
endmodule
"""


@lru_cache(maxsize=2)
def _verilog(design: Design, _slices: object) -> str:
    """The decoder and its wrapper. Graphs that compare equal may still differ in their slices of time."""
    return to_verilog(to_rtlil(design)) + _wrapper(design)


def _address(array: Any) -> ctypes.c_void_p:
    return array.ctypes.data_as(ctypes.c_void_p)


class VerilatorBench:
    """A `Bench` that runs `harness.cpp`, compiled with the design. `cleanup` closes it."""

    def __init__(self, design: Design, cleanup: ExitStack, vcd: Path | None = None) -> None:
        self._design = design
        self._patience = patience(design.plan)
        harness = (resources.files(__package__) / "harness.cpp").read_text()
        self._library = library = build_library(
            _verilog(design, design.graph.slices), harness, top="bench", waves=vcd is not None
        )
        library.bench_open.restype = ctypes.c_void_p
        library.bench_run.restype = library.bench_log.restype = ctypes.c_int64
        self._bench = ctypes.c_void_p(library.bench_open(os.fsencode(vcd) if vcd else None))
        cleanup.callback(self._close)

    def _close(self) -> None:
        if failure := self._library.bench_close(self._bench):
            raise OSError(failure, os.strerror(failure))

    def reset(self) -> None:
        """Reset the decoder for one cycle, wherever it is. Clock edges then count from there."""
        self._library.bench_reset(self._bench)

    def _log(self, number: int) -> Packed:
        """One of the harness's logs of the last run: results, their edges, and the three parts of the
        trace.
        """
        copy = np.empty(self._library.bench_log(self._bench, ctypes.c_int64(number), None), np.uint8)
        self._library.bench_log(self._bench, ctypes.c_int64(number), _address(copy))
        return copy

    def run(self, stimulus: Stimulus) -> Observed:
        (count, beat_bytes) = stimulus.beats.shape
        result_bytes = byte_count(self._design.plan.ports.result.size)
        edge_bytes = byte_count(self._design.plan.ports.edges)
        departed, taken = np.zeros(count, np.int64), np.zeros(count, np.bool_)
        inputs = [stimulus.beats, stimulus.delays, stimulus.ends, stimulus.waits, stimulus.ready]
        arrays = [*map(np.ascontiguousarray, inputs), departed, taken]
        # A graph with no edges still needs one row for each decode.
        stride = max(edge_bytes, 1)
        numbers = [count, len(stimulus.ready), stimulus.cannot_wait, beat_bytes, result_bytes, stride]
        max_backlog = self._library.bench_run(
            self._bench, *map(_address, arrays), *map(ctypes.c_int64, [*numbers, self._patience])
        )
        if max_backlog < 0:
            raise hung(self._design.plan)
        return Observed(
            departed=departed,
            taken=taken,
            payloads=self._log(0).reshape(-1, result_bytes),
            edges=self._log(1).view(np.int64),
            trace=Trace(*(self._log(n).reshape(-1, stride)[:, :edge_bytes].copy() for n in (2, 3, 4))),
            max_backlog=max_backlog,
        )
