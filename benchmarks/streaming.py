"""`make streaming`: what a window costs in accuracy, and how fast rounds may come."""

import json
import warnings
from collections.abc import Callable
from functools import partial
from itertools import count
from typing import Any

from helios_hdl import Design, Graph, HeliosWarning
from helios_sim import SimulatedDecoder
from helios_sim.noise import noise_for
from helios_sim.pacing import deepest_backlog

from .circuits import memory
from .common import table
from .process import helios
from .rates import ROUNDS, rounds_of
from .scores import compare


def windows() -> None:
    circuit = Graph.from_circuit(memory(5, 50, 0.003))
    cases: list[tuple[str, int, Callable[..., Design], float | None, int]] = [
        ("d=5, p=1%", 5, partial(Design.from_distance, 5, 50), 0.01, 40_000),
        ("d=9, p=1.5%", 9, partial(Design.from_distance, 9, 90), 0.015, 20_000),
        ("Circuit, d=5, p=0.3%", 5, partial(Design, circuit), None, 40_000),
        ("The same, `--correlated`", 5, partial(Design, circuit, correlated=True), None, 40_000),
        ("The same, in one pass", 5, partial(Design, circuit, correlated=True, passes=1), None, 40_000),
    ]
    rows = []
    for name, d, make, p, total in cases:
        shots = noise_for(make(), p, 2).shots(0, total)

        def wrong(design: Design, shots: Any = shots) -> Any:
            found = SimulatedDecoder(design).run(shots.detectors, bit_packed_shots=True)
            return (found.observables != shots.observables).any(axis=1)

        whole = wrong(make())
        sizes = [(2 * d, d), (d + d // 2, d // 2 + 1), (d, d // 2), (d, d - 1)]
        rows.append(
            [
                name,
                total,
                int(whole.sum()),
                *(compare(wrong(make(window=w, commit=c)), whole) for w, c in sizes),
            ]
        )
    header = ["Experiment, 10d rounds", "Shots", "Errors as one block", "W=2d, C=d"]
    table("streaming-windows", [*header, "W=(3d-1)/2, C=(d+1)/2", "W=d, C=(d-1)/2", "W=d, C=d-1"], rows)


def periods() -> None:
    rows = []
    for d in range(5, 22, 2):
        design = Design.from_distance(d, ROUNDS, window=2 * d, commit=d)
        stream = list(rounds_of(design, ROUNDS))
        period = next(period for period in count(1) if deepest_backlog(design.plan, stream, period))
        calm = next(calm for calm in count(period) if (deepest_backlog(design.plan, stream, calm) or 3) <= 2)
        rows.append([d, len(design.plan.pes), period, deepest_backlog(design.plan, stream, period), calm])
    header = [
        "d",
        "PEs",
        "Shortest period with no overflow",
        "Its backlog",
        "Shortest with a backlog of 2 or less",
    ]
    table("streaming-periods", header, rows)


def long_run() -> None:
    """The first run also compiles, so its memory is the compiler's, and it is not reported."""
    rows = []
    for rounds in (10, 100_000, 1_000_000):
        options = ["-d", 5, "--window", 10, "--commit", 5, "--rounds", rounds, "--shots", 1, "--json"]
        cost, modelled = (
            helios("simulate", *options, "--engine", engine) for engine in ("verilator", "model")
        )
        found = json.loads(cost.output)
        same = found | {"method": ""} == json.loads(modelled.output) | {"method": ""}
        counts = [found[key] for key in ("overflows", "max_backlog", "cluster_mismatches")]
        rows.append([rounds, *counts, "yes" if same else "no", f"{cost.seconds:.0f}", cost.megabytes])
    header = [
        "Rounds",
        "Overflows",
        "Most backlog",
        "Cluster mismatches",
        "Equals the model",
        "Seconds",
        "Peak MB",
    ]
    table("streaming-long", header, rows[1:])


if __name__ == "__main__":
    # Some of these windows are short on purpose.
    warnings.simplefilter("ignore", HeliosWarning)
    windows()
    periods()
    long_run()
