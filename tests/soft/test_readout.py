"""Which errors are readout errors, which edges they flip, and the Gaussian readout that is drawn for them."""

import numpy as np
import pytest
import stim

from helios_hdl import HeliosError
from helios_hdl.base.bits import unpack
from helios_hdl.graph.soft.levels import Levels
from helios_hdl.graph.stim.readout import ReadoutErrors
from helios_hdl.shots.codec import BeatCodec
from helios_sim import noise, simulate
from helios_sim.noise import from_stim, long_shots, noise_for
from helios_sim.noise.readout import misread
from tests.soft.support import READOUT, circuit_of, soft
from tests.support import no_reset

BOTH = 0.1 * 0.8 + 0.2 * 0.9


@pytest.mark.parametrize(
    ("text", "chances"),
    [
        ("M(0.1) 0 1; H 0", [0.1, 0.1]),
        ("X_ERROR(0.1) 0 1; M 0 1; H 0", [0, 0.1]),
        ("X_ERROR(0.1) 0; TICK; M(0.2) !0; DEPOLARIZE1(0.1) 0; R 0; H 0", [BOTH]),
        ("X_ERROR(0.1) 0; MR 0; X_ERROR(0.2) 0; H 0; M 0", [0.1, 0]),
        ("X_ERROR(0.2) 0; X_ERROR(0.1) 0; M 0", [0.1]),
        ("Z_ERROR(0.1) 0 1; M 0; MX 1; Y_ERROR(0.2) 2 3; MY 2; MRX 3", [0, 0.1, 0, 0.2]),
        ("X_ERROR(0.1) 0; M 0 0", [0, 0]),
        ("X_ERROR(0.1) 0; M 0; OBSERVABLE_INCLUDE(0) Z0", [0]),
        ("MPP(0.1) X0*X1; MZZ(0.2) 0 1; HERALDED_ERASE(0.1) 0; MPAD(0.1) 0", [0.1, 0.2, 0, 0.1]),
        ("M(0.1) 0; CX rec[-1] 0; M(0.2) 0", [0, 0.2]),
        ("REPEAT 5 {; X_ERROR(0.1) 0; M 0; }", [0, 0, 0, 0, 0.1]),
        ("REPEAT 4 {; MR 0; X_ERROR(0.1) 0; }; M 0", [0, 0.1, 0.1, 0.1, 0.1]),
        ("REPEAT 3 {; R 0; REPEAT 2 {; X_ERROR(0.1) 0; M 0; }; }", [0, 0.1] * 3),
    ],
)
def test_a_readout_error_changes_only_its_own_record(text, chances):
    circuit = stim.Circuit(text.replace("; ", "\n"))
    for each in (circuit, circuit.flattened()):
        np.testing.assert_allclose(ReadoutErrors(each).chances(), chances)
    removed, flat = (ReadoutErrors(each).removed().flattened() for each in (circuit, circuit.flattened()))
    assert removed == flat and removed.without_noise() == circuit.flattened().without_noise()


def test_taking_the_readout_errors_away_leaves_the_same_circuit_with_perfect_readout():
    ours, theirs = ReadoutErrors(circuit_of(40)).removed(), circuit_of(40, readout=0)
    assert len(ours) < 200
    assert ours.flattened().detector_error_model() == theirs.flattened().detector_error_model()


@pytest.mark.parametrize("errors", [(0.03,), (0.03, 0.1)])
def test_each_level_is_wrong_as_often_as_its_weight_assumes(errors):
    levels, shots, others = Levels((0.01, 0.06, 0.2)), 400_000, 0.02
    wrong, bits = misread(np.array(errors), shots, levels, np.random.default_rng(0))
    np.testing.assert_allclose(wrong.mean(axis=0), errors, rtol=0.03)
    highest = (bits[:, ::2] + 2 * bits[:, 1::2]).max(axis=1)
    flipped = np.bitwise_xor.reduce(wrong, axis=1) ^ (np.random.default_rng(1).random(shots) < others)
    found = [flipped[highest == level].mean() for level in range(4)]
    np.testing.assert_allclose(found, levels.edge_chances(errors, flipped.mean()), rtol=0.06)


def test_the_cuts_follow_the_noise_beside_the_readout():
    quiet, noisy = (Levels.best_for([((0.02,), 0.02 + others)], 1).cuts for others in (0.0005, 0.03))
    assert 0.001 < quiet[0] < noisy[0] < 0.2


def converted(circuit, design, shots):
    measurements = unpack(shots.inputs, BeatCodec.of(design.plan).width)
    converter = circuit.compile_m2d_converter()
    return converter.convert(measurements=measurements, separate_observables=True, bit_packed=True)


def test_analog_shots_have_the_circuits_own_noise_and_do_not_depend_on_the_soft_bits():
    circuit = circuit_of()
    design = soft(circuit)
    shots = noise_for(design, None, 0).shots(0, 8000)
    np.testing.assert_equal(converted(circuit, design, shots), shots[:2])
    expected = circuit.compile_detector_sampler(seed=0).sample(8000).mean(axis=0)
    np.testing.assert_allclose(unpack(shots.detectors, len(expected)).mean(axis=0), expected, atol=0.02)
    hard = noise_for(soft(circuit, soft_bits=None), None, 0, analog=True).shots(0, 8000)
    np.testing.assert_equal(hard[:2], shots[:2])


def test_a_long_shot_is_misread_piece_by_piece(monkeypatch):
    monkeypatch.setattr(long_shots, "_PIECE", 20)
    monkeypatch.setattr(noise, "_LONG_SHOT", 10)
    for module in (noise, from_stim):
        monkeypatch.setattr(module, "ROUNDS_AT_ONCE", 7)
    circuit = circuit_of(300)
    design = soft(circuit)
    sampler = noise_for(design, None, 0)
    shot = sampler.shots(0, 1)
    np.testing.assert_equal(converted(circuit, design, shot), shot[:2])
    payloads = np.concatenate([part.payloads for part in sampler.rounds(0)])
    np.testing.assert_array_equal(payloads, sampler.codec.beats(shot.inputs)[0])
    values = unpack(shot.inputs[0], sampler.codec.data_width)[sampler.codec.width :]
    assert READOUT < (values[::2] & values[1::2]).mean() < 4 * READOUT
    assert simulate(design, shots=1).cluster_mismatches == 0


def test_a_memory_with_no_reset_has_an_edge_for_every_measurement():
    for count in (30, 31):
        plan = soft(no_reset(count)).plan
        assert plan.soft_measurements == BeatCodec.of(plan).width == 4 * (count + 2) + 5


def test_a_circuit_with_no_readout_error_is_refused():
    with pytest.raises(HeliosError, match=r"nothing to act on.*M\(0.01\)"):
        soft(circuit_of(readout=0))
