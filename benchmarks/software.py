"""`make bench`, second half: the time and memory of the generator and the model."""

import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import stim

from helios_hdl import Design, Graph
from helios_sim import SimulatedDecoder
from helios_sim.matching import matcher, surface_code_model
from helios_sim.noise import noise_for

from .common import table
from .process import cost_of, helios

SHOTS = 1_000_000


def _best_seconds(work: Callable[[], Any]) -> float:
    times = []
    for _ in range(3):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def generation() -> None:
    costs = {d: helios("generate", "-d", d, "-o", "decoder.v") for d in (9, 21)}
    rows = [
        [d, f"{c.seconds:.1f}", f"{c.seconds / costs[9].seconds:.1f}", c.megabytes] for d, c in costs.items()
    ]
    table("bench-generation", ["d", "Seconds", "Over d=9", "Peak MB"], rows)


def model(folder: Path) -> None:
    design = Design.from_distance(13)
    noise, code = noise_for(design, 0.001, 0), design.source.origin
    shots = noise.shots(0, SHOTS).detectors
    packed: dict[str, Any] = {"bit_packed_shots": True, "bit_packed_predictions": True}
    decoders = partial(SimulatedDecoder(design).decode_batch, **packed), matcher(code, 0.001)
    ours, theirs = (_best_seconds(partial(decode, shots)) for decode in decoders)
    rows: list[list[Any]] = [
        ["`decode_batch`", SHOTS, f"{ours:.2f}", f"{theirs:.2f}", f"{ours / theirs:.2f}", None]
    ]

    surface_code_model(code, 0.001).to_file(folder / "model.dem")
    for millions in (1, 5):
        with (folder / "shots.b8").open("wb") as stream:
            for first in range(0, millions * SHOTS, SHOTS):
                stream.write(noise.shots(first, SHOTS).detectors.tobytes())
        files = ("--in", folder / "shots.b8", "--out", "flips.01")
        cost = helios("predict", "-d", 13, *files)
        theirs = cost_of("pymatching", "predict", "--dem", folder / "model.dem", *files).seconds
        times = [f"{value:.2f}" for value in (cost.seconds, theirs, cost.seconds / theirs)]
        rows.append(["`predict`, start to exit", millions * SHOTS, *times, cost.megabytes])
    table("bench-model", ["Through", "Shots", "Model, s", "PyMatching, s", "Ratio", "Model, peak MB"], rows)


def scaling(folder: Path) -> None:
    """A circuit-level memory at d=7, over its usual 7 rounds and over ten times as many."""
    (folder / "empty.b8").touch()
    rows = []
    for rounds in (7, 70):
        circuit = stim.Circuit.generated(
            "surface_code:rotated_memory_z",
            distance=7,
            rounds=rounds,
            after_clifford_depolarization=0.001,
            before_measure_flip_probability=0.001,
        )
        circuit.to_file(folder / "memory.stim")
        source = ("--circuit", folder / "memory.stim")
        costs = (
            helios("predict", *source, "--in", folder / "empty.b8"),
            helios("generate", *source, "-o", "d.v"),
        )
        sizes = [circuit.num_detectors, len(Graph.from_circuit(circuit).edges)]
        rows.append([*sizes, *(f"{cost.seconds:.1f} s, {cost.megabytes:,} MB" for cost in costs)])
    table("bench-scaling", ["Detectors", "Edges", "Reading it and building the model", "`generate`"], rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        generation()
        model(Path(scratch))
        scaling(Path(scratch))
