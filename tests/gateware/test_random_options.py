"""Seeded random combinations of options, on which the three engines must agree, cycle for cycle."""

from dataclasses import asdict
from random import Random

import numpy as np
import pytest

from benchmarks.circuits import with_heralds
from helios_hdl import Design, Graph
from helios_hdl.design.config import DESIGN_OPTIONS
from helios_hdl.shots.codec import BeatCodec
from helios_sim import SimulatedDecoder
from tests.support import memory

SWITCH = [False, True]
CHOICES = {
    "pe": ["fast", "paper"],
    "fan_in": [2, 3, 5000],
    "passes": [1, 2, 3],
    "min_hint": [0.005, 0.1],
    "hint_strength": [None, 1.0],
    "confidence_limit": [None, 1, 3],
    "fifo_depth": [1, 16],
    **dict.fromkeys(("correction", "correlated", "confidence"), SWITCH),
    **dict.fromkeys(("erasures", "runtime_weights", "measurements"), SWITCH),
}
#: What each core fixes or adds.
CORES = [
    {},
    {"window": [4, 5], "commit": [1, 2], "length": [None, 9]}
    | {name: [False] for name in ("erasures", "runtime_weights", "measurements")},
    {
        "folded": [True],
        "pe": ["fast"],
        "window": [3, 4],
        "commit": [1, 2],
        "repeat": [None, 7],
        "soft_bits": [None, 1, 2],
    },
]
CORES.append(CORES[-1] | {"incremental": [True], "passes": [1, 2], "suspend": SWITCH})
CORES += [core | {"tile": [1, 2, 3], "confidence": [False]} for core in CORES[-2:]]


def test_every_option_is_drawn():
    assert set(CHOICES).union(*CORES) == DESIGN_OPTIONS.keys()


def drawn(seed):
    random = Random(seed)
    options = {name: random.choice(values) for name, values in (CHOICES | CORES[seed % len(CORES)]).items()}
    options["measurements"] |= bool(options.get("soft_bits"))
    circuit = random.choice([memory(2, 6, 0.02), memory(3, 6, 0.03, "repetition_code:memory")])
    if "tile" in options:
        circuit = memory(3, 6, 0.02)
    heralded = options["erasures"] and random.choice(SWITCH)
    reading = {"max_weight": random.choice([2, 5, 16]), "heralded": heralded, "folded": "folded" in options}
    if heralded and "repeat" in options:
        # Adding heralds writes the loop out.
        options["repeat"] = None
    return Design(
        Graph.from_circuit(with_heralds(circuit, 0.1, 0.5) if heralded else circuit, **reading), **options
    )


@pytest.mark.parametrize(
    "seed",
    [
        0,
        *(pytest.param(n, marks=pytest.mark.slow if n < 8 else pytest.mark.long) for n in range(1, 48)),
    ],
)
def test_the_three_engines_agree(seed):
    design, random = drawn(seed), np.random.default_rng(seed)
    codec, density = BeatCodec.of(design.plan), np.linspace(0.05, 0.5, 6)[:, None]
    bits = random.random((6, codec.width)) < density
    shots = {"soft": abs(bits - random.random(bits.shape) ** 3 / 2)} if design.soft_bits else {"shots": bits}
    erasures = random.random((6, codec.flags)) < density / 3 if "erasures" in codec.fields else None
    model, *others = (
        asdict(SimulatedDecoder(design, engine=engine).run(**shots, erasures=erasures))
        for engine in ("model", "amaranth", "verilator")
    )
    assert len(set(model["cycles"])) > 1
    np.testing.assert_equal(others, [model, model])
