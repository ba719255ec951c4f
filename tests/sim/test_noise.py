import numpy as np
import pytest

from helios_hdl import Design, Graph
from helios_hdl.base.bits import unpack
from helios_sim import noise, simulate
from helios_sim.noise import noise_for
from helios_sim.reference.matching import surface_code_model
from tests.support import memory


@pytest.mark.parametrize("spread", [0.0, 0.5])
def test_rates_and_correlations_match_stims(spread):
    design, count = Design.from_distance(3, spread=spread), 100_000
    ours = noise_for(design, 0.05, 0).shots(0, count)
    a = np.column_stack([unpack(ours.detectors, 12), unpack(ours.observables, 1)]).astype(float)
    b = np.column_stack(
        surface_code_model(design.graph.origin, 0.05).compile_sampler(seed=0).sample(count)[:2]
    ).astype(float)
    assert (abs(a.T @ a - b.T @ b) < 4.5 * np.sqrt(2 * b.T @ b)).all()


@pytest.mark.parametrize(
    ("design", "p"), [(Design.from_distance(3), 0.1), (Design(Graph.from_circuit(memory())), None)]
)
def test_a_shot_depends_on_its_seed_and_number_alone(design, p):
    whole = noise_for(design, p, 7).shots(0, 9000).detectors
    np.testing.assert_array_equal(noise_for(design, p, 7).shots(4000, 5000).detectors, whole[4000:])
    assert (noise_for(design, p, 8).shots(0, 9000).detectors != whole).any()


def test_a_window_sees_the_errors_of_the_block(monkeypatch):
    for module in (noise, noise.surface):
        monkeypatch.setattr(module, "ROUNDS_AT_ONCE", 7)
    block = noise_for(Design.from_distance(5, 30), 0.05, 3).shots(0, 20)
    streamed = noise_for(Design.from_distance(5, 30, window=10, commit=5, pe="paper"), 0.05, 3)
    for shot in range(20):
        parts = list(streamed.rounds(shot))
        rounds = np.concatenate([part.payloads[:, :-1] for part in parts])
        np.testing.assert_array_equal(rounds.ravel(), unpack(block.detectors[shot], 360))
        assert [part.observables.tolist() for part in parts] == [[]] * 4 + [[[block.observables[shot, 0]]]]


@pytest.mark.parametrize("options", [{}, {"folded": True, "incremental": True, "window": 4, "commit": 1}])
@pytest.mark.parametrize("measurements", [False, True])
def test_simulate_gives_the_share_of_detectors_that_fired(options, measurements):
    circuit = memory(3, 5, 0.01)
    report = simulate(Design(Graph.from_circuit(circuit), measurements=measurements, **options), shots=2000)
    expected = circuit.compile_detector_sampler(seed=1).sample(2000).mean()
    assert report.as_dict()["fired_share"] == pytest.approx(expected, rel=0.06)
