"""What `learn` names on a faulty machine, that it names nothing on a clean one, and what it refuses."""

import re

import numpy as np
import pytest
import stim

from benchmarks.circuits import with_heralds, with_uneven_qubits
from helios_hdl import HeliosError, HeliosWarning, learn
from helios_hdl.base.bits import pack
from tests.learning.support import alone, learned_from, named, qubit_at, with_fault
from tests.support import memory


def test_a_dead_qubit_a_hot_one_a_stuck_one_and_crosstalk_are_all_named(tmp_path):
    circuit = memory(5, 6, 0.003)
    machine = with_fault(
        with_uneven_qubits(circuit, {qubit_at(circuit, 7, 7): 5}),
        "DEPOLARIZE1(0.75) <3,3>\nR <8,2>\nE(0.002) X<2,8> X<8,4>",
    )
    learned = learned_from(machine, circuit, tmp_path, 50_000, plot=tmp_path / "chip.svg")
    assert named(learned, "dead") == alone((2, 2), (2, 4), (4, 2), (4, 4))
    assert named(learned, "stuck") == alone((8, 2))
    assert named(learned, "hot") == alone((6, 6), (6, 8), (8, 6), (8, 8))
    assert named(learned, "correlated") == {frozenset([(2, 8), (8, 4)])}
    drawn = set(re.findall(r"<!-- (\w+) -->", (tmp_path / "chip.svg").read_text()))
    assert drawn >= {"Qubit", "Dead", "Stuck", "Hot", "Correlated"}


def sampled(circuit, shots=10_000):
    return circuit.compile_detector_sampler(seed=0).sample(shots)


def test_leakage_is_a_check_that_is_correlated_with_itself_rounds_later(tmp_path):
    circuit = memory(3, 8, 0.003)
    shots, points = sampled(circuit), circuit.get_detector_coordinates()
    own = [d for d, point in points.items() if point[:2] == [4, 4]]
    for start, leaks in enumerate(np.random.default_rng(0).random((len(own) - 2, len(shots))) < 0.003):
        shots[:, own[start : start + 3]] ^= leaks[:, None]
    pack(shots).tofile(tmp_path / "b8")
    (found,) = (each for each in learn(circuit, tmp_path / "b8").findings if each.kind == "correlated")
    assert found.coordinates == ((4, 4), (4, 4)) and found.rounds_apart == 2
    assert found.measured - found.expected == pytest.approx(0.003, rel=0.3)


def test_a_check_that_always_fires_is_stuck(tmp_path):
    circuit = memory(3, 6, 0.003)
    shots = sampled(circuit)
    shots[:, [d for d, point in circuit.get_detector_coordinates().items() if point[:2] == [4, 2]]] = True
    pack(shots).tofile(tmp_path / "b8")
    assert [each[:2] for each in learn(circuit, tmp_path / "b8").findings] == [("stuck", ((4, 2),))]


def test_a_hot_herald_is_named_by_its_detector(tmp_path):
    circuit = with_heralds(memory(3, 6, 0.003), 0.01, 0.5)
    shots = sampled(circuit)
    heralds = [d for d, point in circuit.get_detector_coordinates().items() if not point][::9]
    shots[:, heralds] |= np.random.default_rng(0).random((len(shots), len(heralds))) < 0.02
    pack(shots).tofile(tmp_path / "b8")
    found = learn(circuit, tmp_path / "b8").findings
    assert found and all(each.kind == "hot" and each.detectors[0] in heralds for each in found)


@pytest.mark.parametrize(
    ("distance", "shots", "seeds"),
    [
        (3, 200, 10),
        (3, 30_000, 5),
        *(pytest.param(d, n, 200, marks=pytest.mark.long) for d, n in ((3, 100), (3, 100_000), (5, 3000))),
    ],
)
def test_a_clean_machine_names_nothing(distance, shots, seeds, tmp_path):
    circuit = memory(distance, 5, 0.003)
    found = [learned_from(circuit, circuit, tmp_path, shots, seed).findings for seed in range(seeds)]
    assert found == [()] * seeds


def test_a_rounding_error_after_the_last_detector_is_no_break_in_the_shot(tmp_path):
    circuit = memory(3, 5, 0.003)
    assert learned_from(circuit, circuit, tmp_path, 100, 48).findings == ()


@pytest.mark.parametrize("factor", [0.2, 4])
def test_a_uniformly_different_machine_has_a_ratio_and_no_findings(factor, tmp_path):
    learned = learned_from(memory(3, 6, 0.003 * factor), memory(3, 6, 0.003), tmp_path, 100_000)
    assert learned.findings == () and learned.noise_ratio == pytest.approx(factor, rel=0.05)


def test_drift_is_one_warning_and_not_every_pair(tmp_path):
    pack(np.vstack([sampled(memory(3, 6, p)) for p in (0.002, 0.006)])).tofile(tmp_path / "b8")
    with pytest.warns(HeliosWarning, match=r"All over the chip.* 1\.2\d times as often"):
        assert learn(memory(3, 6, 0.004), tmp_path / "b8").findings == ()


SMALL = memory(3, 6, 0.003)
MISTAKES = {
    "bit order": (lambda: np.packbits(sampled(SMALL), axis=1), "none of its errors joins"),
    "basis": (lambda: pack(sampled(memory(3, 6, 0.003, "surface_code:rotated_memory_x"))), "in round 0"),
    "measurements": (lambda: pack(SMALL.compile_sampler(seed=0).sample(6000)), ""),
    "ptb64": (lambda: pack(sampled(SMALL, 6400).reshape(100, 64, -1).swapaxes(1, 2)), "not fire together"),
    "random": (
        lambda: np.random.default_rng(0).integers(256, size=6000, dtype=np.uint8),
        "8 of its 8 checks",
    ),
    "half the length": (lambda: pack(sampled(memory(3, 3, 0.003), 40_000)), "up to D2[23] .* shorter shots"),
    "too noisy": (lambda: pack(sampled(memory(3, 6, 0.04))), r"3\d% of the detectors fire"),
    "zeros": (lambda: np.zeros(6000, np.uint8), "no detector ever fires"),
}


@pytest.mark.parametrize("mistake", MISTAKES)
def test_shots_that_do_not_fit_are_refused_and_nothing_is_written(mistake, tmp_path):
    make, reason = MISTAKES[mistake]
    make().tofile(tmp_path / "b8")
    with pytest.raises(HeliosError, match=f"do not fit the circuit: .*{reason}.*--measurements.*--in_format"):
        learn(SMALL, tmp_path / "b8", tmp_path / "out.dem", plot=tmp_path / "chip.png")
    assert [path.name for path in tmp_path.iterdir()] == ["b8"]


@pytest.mark.parametrize(
    "machine",
    [
        with_fault(SMALL, "DEPOLARIZE1(0.75) <3,3>"),
        with_fault(SMALL, "E(0.05) X<1,3> X<5,5>"),
        stim.Circuit(str(SMALL).replace("MR ", "MR(0.05) ")),
    ],
    ids=["half of the checks are dead", "strong crosstalk", "bad readout"],
)
def test_a_bad_machine_is_not_taken_for_a_wrong_file(machine, tmp_path):
    assert learned_from(machine, SMALL, tmp_path).findings
