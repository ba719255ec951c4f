"""`make system`: what measurements and registers cost, and how much of the line the host link uses."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from helios_boards import Host
from helios_hdl import Design, Graph
from helios_hdl.base.files import scratch_folder
from helios_hdl.design.manifest.making import DEFAULT_TOP
from helios_hdl.flow.generate import generated_text
from helios_hdl.flow.synthesis.netlist import area_of, run_synthesis
from helios_hdl.shots.codec import BeatCodec
from helios_sim import predict
from helios_sim.noise import noise_for

from .circuits import memory
from .common import routed, synthesized, table
from .data import DATA, require_data
from .scores import ONE_PASS
from .simulated_board import behind_a_bridge, board_verilog, share_of_line

_FILE_BITS = 1_600_000


def _sycamore(**options: Any) -> Design:
    return Design(Graph.from_circuit(DATA / "sycamore" / "circuit_noisy.stim"), **ONE_PASS, **options)


def _folded(d: int, **options: Any) -> Design:
    graph = Graph.from_circuit(memory(d, 100, 0.001), folded=True)
    return Design(graph, folded=True, window=2 * d, commit=d, **ONE_PASS, **options)


def measurements() -> None:
    rows = []
    for design in (_folded(5), _folded(5, measurements=True)):
        area = synthesized(design, method="flat")
        rows.append(
            [BeatCodec.of(design.plan).field.title(), area["luts"], area["flip_flops"], routed(design)[1]]
        )
    table("system-measurements", ["Input", "LUTs", "Flip-flops", "ECP5 clock, MHz"], rows)


def registers() -> None:
    rows = []
    for name, weights in (("Fixed", False), ("`--runtime-weights`", True)):
        areas = []
        for wanted in (False, True):
            design = _folded(5, runtime_weights=weights)
            text = generated_text(
                design, DEFAULT_TOP, axi=True, registers=wanted, dma=False, verilog=True
            ).text
            with scratch_folder() as folder:
                areas.append(area_of(run_synthesis(text, DEFAULT_TOP, "xcup", folder).cells))
        rows.append([name, *(area[key] for key in ("luts", "flip_flops") for area in areas)])
    header = ["Weights", "LUTs, `--axi`", "With `--registers`", "Flip-flops, `--axi`", "With `--registers`"]
    table("system-registers", header, rows)


def _through_the_link(design: Design, folder: Path) -> list[Any]:
    codec = BeatCodec.of(design.plan)
    bits = codec.width + codec.sweep_bits
    shots = _FILE_BITS // bits
    noise_for(design, None, 0).shots(0, shots).inputs.tofile(folder / "shots")
    with behind_a_bridge(board_verilog(design), charges=True) as port, Host("", design, timeout=600) as host:
        start = port.now
        host.predict(folder / "shots", folder / "found", in_format="b8")
        with port.call():
            seconds = port.now - start
    predict(design, folder / "shots", folder / "expected", in_format="b8")
    np.testing.assert_array_equal(np.loadtxt(folder / "found"), np.loadtxt(folder / "expected"))
    return [bits, shots, round(shots / seconds), f"{share_of_line(shots * bits, seconds):.1%}"]


def link() -> None:
    designs = {
        "`-d 3`": Design.from_distance(3),
        "`-d 5`": Design.from_distance(5),
        "`sycamore`, one pass": _sycamore(),
        "The same, `--measurements`": _sycamore(measurements=True),
        "Memory at d=5, 100 rounds, folded": _folded(5),
        "The same at d=3": _folded(3),
        "`sycamore`, 6 rounds of 5 kinds, folded": _sycamore(folded=True),
    }
    with tempfile.TemporaryDirectory() as folder:
        rows = [[name, *_through_the_link(design, Path(folder))] for name, design in designs.items()]
    table("system-link", ["Design", "Bits a shot", "Shots", "Shots a second", "Of the line rate"], rows)


if __name__ == "__main__":
    require_data("sycamore/circuit")
    link()
    registers()
    measurements()
