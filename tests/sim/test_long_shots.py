"""A very long shot is sampled in pieces. With the sizes made small, every seam between pieces is tried."""

import tracemalloc
from collections import deque

import numpy as np
import pytest

from benchmarks.circuits import with_heralds
from helios_hdl import Design, Graph
from helios_hdl.base.bits import unpack
from helios_sim import noise, simulate
from helios_sim.noise import LongNoise, from_stim, long_shots, noise_for
from tests.graph.test_fold import W, chain, folded, model_of
from tests.support import memory, no_reset

CIRCUITS = {
    "memory": lambda: memory(3, 40, 0.01, "surface_code:rotated_memory_x"),
    "no reset": lambda: no_reset(41),
    "heralds": lambda: with_heralds(memory(3, 30, 0.01, "repetition_code:memory"), 0.1, 0.5),
    "two loops": lambda: chain((30, [0.05]), (35, [0.1]), heralded=True),
}


@pytest.fixture
def small(monkeypatch):
    monkeypatch.setattr(long_shots, "_PIECE", 20)
    for module in (noise, from_stim):
        monkeypatch.setattr(module, "ROUNDS_AT_ONCE", 7)
    monkeypatch.setattr(noise, "_LONG_SHOT", 10)


@pytest.mark.parametrize("name", CIRCUITS)
def test_the_pieces_make_a_shot_whose_detectors_stim_confirms(name, small):
    circuit = CIRCUITS[name]()
    design = folded(circuit, measurements=True, erasures=name in ("heralds", "two loops"), **W)
    sampler = noise_for(design, None, 0)
    shots = sampler.shots(0, 4)
    detectors, flips = circuit.compile_m2d_converter().convert(
        measurements=shots.inputs, separate_observables=True, bit_packed=True
    )
    assert isinstance(sampler, LongNoise) and detectors.any()
    np.testing.assert_array_equal(shots.detectors, detectors)
    np.testing.assert_array_equal(shots.observables, flips)
    for shot in range(4):
        payloads, detected, observables = map(np.concatenate, zip(*sampler.rounds(shot), strict=True))
        np.testing.assert_array_equal(payloads, sampler.codec.beats(shots.inputs[shot]))
        core, row = sampler._core, detectors[[shot]]
        np.testing.assert_array_equal(detected, core.beats(row, core.heralded(row))[0])
        np.testing.assert_array_equal(observables, flips[[shot]])
    assert simulate(design, shots=4).cluster_mismatches == 0


@pytest.mark.slow
@pytest.mark.parametrize("as_model", [False, True])
def test_rates_and_correlations_across_seams_are_stims(as_model, small):
    circuit, count = no_reset(30), 1500
    graph = Graph.from_detector_error_model(model_of(circuit)) if as_model else Graph.from_circuit(circuit)
    ours = noise_for(Design(graph, folded=True, **W), None, 0).shots(0, count)
    a = np.column_stack([unpack(ours.detectors, circuit.num_detectors), ours.observables]).astype(float)
    b = circuit.compile_detector_sampler(seed=0).sample(100 * count, append_observables=True).astype(float)
    expected = b.T @ b / 100
    assert (abs(a.T @ a - expected) < 5 * np.sqrt(expected) + 3).all()


def test_memory_does_not_grow_with_the_rounds():
    def peak(rounds):
        sampler = noise_for(folded(memory(3, rounds), **W), None, 0)
        tracemalloc.start()
        deque(sampler.rounds(0), maxlen=0)
        found = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return found

    assert peak(400_000) < 1.2 * peak(100_000)
