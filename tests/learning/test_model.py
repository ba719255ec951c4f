"""The model that `learn` fits: its probabilities, and that it serves wherever the circuit's own does."""

import json
import re

import numpy as np
import pytest
import stim

from benchmarks.circuits import with_heralds, with_uneven_qubits
from helios_hdl import Design, Graph, HeliosWarning, compile_program, learn, weight_writes
from helios_hdl.design.manifest.file import manifest_text
from helios_hdl.design.manifest.making import manifest_of
from helios_hdl.graph.stim.circuits import model_of_circuit
from tests.learning.support import errors_of, learned_from, matching_errors, qubit_at, with_fault
from tests.support import DATA, ROOT, memory, needs_data, no_reset, slow_except

STREAMING = {"folded": True, "incremental": True, "window": 4, "commit": 2, "runtime_weights": True}


def uneven(circuit):
    factors = 5 ** np.random.default_rng(0).uniform(-1, 1, circuit.num_qubits)
    return with_uneven_qubits(circuit, dict(enumerate(factors)))


def log_misses(model, truth):
    """How far each symptom's probability is from the true one, by the number of detectors that it has."""

    def by_symptom(model):
        found = {}
        for targets, chance in zip(*errors_of(model), strict=True):
            flipped = frozenset(target.val for target in targets if target.is_relative_detector_id())
            found[flipped] = found.get(flipped, 0) + chance
        return found

    ours, true = by_symptom(model), by_symptom(truth)
    return {
        size: np.mean([abs(np.log(ours[key] / true[key])) for key in true if len(key) == size])
        for size in set(map(len, true))
    }


def test_errors_of_every_size_are_fitted_and_all_else_is_stims(tmp_path):
    circuit = memory(3, 12, 0.003)
    own, truth = model_of_circuit(circuit), model_of_circuit(uneven(circuit))
    model = learned_from(uneven(circuit), circuit, tmp_path, 300_000, output=tmp_path / "out.dem").model
    before, after = log_misses(own, truth), log_misses(model, truth)
    assert after.keys() == {1, 2, 3, 4} and all(after[size] < before[size] / 3 for size in after)
    assert after[2] < 0.05

    def without_chances(model):
        return re.sub(r"error\(.*?\)", "error", str(model))

    assert "repeat" in str(own) and without_chances(model) == without_chances(own)
    assert stim.DetectorErrorModel.from_file(tmp_path / "out.dem") == model


def test_few_shots_lean_on_the_circuit_and_more_are_asked_for(tmp_path):
    circuit = memory(3, 6, 0.002)
    with pytest.warns(HeliosWarning, match=r"300 shots are too few.*Record about [\d,]+\.$"):
        few = learned_from(memory(3, 6, 0.004), circuit, tmp_path, 300)
    assert max(log_misses(few.model, model_of_circuit(memory(3, 6, 0.004))).values()) < 0.3
    assert 1000 < few.shots_wanted < 20_000


@pytest.mark.filterwarnings("error")
def test_the_shots_that_were_asked_for_are_enough(tmp_path):
    circuit = memory(3, 6, 0.002)
    wanted = learned_from(circuit, circuit, tmp_path, 50_000).shots_wanted
    learned_from(circuit, circuit, tmp_path, int(1.3 * wanted))


def test_an_error_that_never_happens_keeps_some_probability(tmp_path):
    text = "X_ERROR({}) 0\nX_ERROR(0.05) 1 2\nM 0 1 2\nDETECTOR rec[-3] rec[-2]\nDETECTOR rec[-2] rec[-1]"
    learned = learned_from(stim.Circuit(text.format(0)), stim.Circuit(text.format(0.05)), tmp_path)
    assert 0 < errors_of(learned.model)[1].min() < 0.005


def test_likely_errors_wide_errors_and_tags_stay(tmp_path):
    text = "X_ERROR(0.5) 0\nX_ERROR(0.9) 1\nX_ERROR[a(1)]({}) 2\nE(0.01) X3 X4 X5 X6 X7 X8 X9\n"
    text += "".join(f"M {qubit}\nDETECTOR rec[-1]\n" for qubit in range(10))
    learned = learned_from(stim.Circuit(text.format(0.2)), stim.Circuit(text.format(0.1)), tmp_path)
    assert errors_of(learned.model)[1].tolist() == [0.5, 0.9, pytest.approx(0.2, rel=0.05), 0.01]
    assert "error[a(1)](" in str(learned.model)


def test_a_lone_y_error_is_split_as_for_the_circuits_decoder(tmp_path):
    checks = "MPP X0*X1 X0*X2 Z0*Z1*Z2*Z3 Z0*Z1*Z2*Z4\n"
    detectors = "".join(f"DETECTOR rec[{k - 4}] rec[{k - 8}]\n" for k in range(4))
    circuit = stim.Circuit(f"{checks}Y_ERROR(0.1) 0\n{checks}{detectors}")
    graphs = (
        Graph.from_circuit(circuit),
        Graph.from_detector_error_model(learned_from(circuit, circuit, tmp_path).model),
    )
    assert [[edge[:2] for edge in graph.edges] for graph in graphs] == [[(0, 1), (2, 3)]] * 2


FAULTS = {"dead": "DEPOLARIZE1(0.75) <3,3>", "dead ancilla": "X_ERROR(0.5) <4,4>", "stuck": "R <4,4>"}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_decoder_learns_to_ignore_a_broken_qubit(fault, tmp_path):
    circuit = memory(5, 6, 0.002)
    machine = with_fault(circuit, FAULTS[fault])
    model = learned_from(machine, circuit, tmp_path).model
    before, after = matching_errors(machine, circuit, model)
    chances = errors_of(model)[1]
    assert after < before / 2 and 0 < chances.min() < chances.max() < 0.5


def manifest_for(graph, **options):
    return manifest_text(manifest_of(Design(graph, **STREAMING, **options).plan))


LOOPS = {
    "memory": lambda: memory(3, 12),
    "written out": lambda: memory(3, 12).flattened(),
    "too short for a loop": lambda: memory(3, 6).flattened(),
    "no reset": lambda: no_reset(13),
    "heralds": lambda: with_heralds(memory(3, 9), 0.01, 0.5),
    "no coordinates": lambda: stim.Circuit(
        re.sub(r"DETECTOR\(.*\)", "DETECTOR", str(memory(3, 12).flattened()))
    ),
    "time stands still": lambda: stim.Circuit(re.sub("SHIFT_COORDS.*", "", str(memory(3, 12)))),
}


@pytest.mark.parametrize("name", slow_except(list(LOOPS), "memory", "no reset"))
def test_the_model_streams_with_as_few_kinds_and_recalibrates_the_circuits_decoder(name, tmp_path):
    circuit = LOOPS[name]()
    model = learned_from(with_uneven_qubits(circuit, {4: 4, 10: 4}), circuit, tmp_path).model
    own, learned = (
        Graph.from_detector_error_model(each, folded=True) for each in (model_of_circuit(circuit), model)
    )
    kinds = [len(json.loads(manifest_for(graph, correlated=True))["table"]) for graph in (own, learned)]
    assert kinds[0] == kinds[1] <= 6

    graph = Graph.from_circuit(circuit, folded=True)
    (tmp_path / "decoder.json").write_text(manifest_for(graph))
    before, after = (weight_writes(tmp_path / "decoder.json", each) for each in (graph, learned))
    assert len(before) == len(after) and before != after


def test_a_loop_that_moves_through_space_keeps_one_probability_for_its_iterations(tmp_path):
    text = "REPEAT 30 {{\nMR({}) 0\nDETECTOR(0, 0, 0) rec[-1]\nSHIFT_COORDS(1, 0, 1)\n}}"
    model = learned_from(stim.Circuit(text.format(0.02)), stim.Circuit(text.format(0.01)), tmp_path).model
    assert "repeat" in str(model) and errors_of(model)[1] == pytest.approx(0.02, rel=0.05)


def test_rounds_whose_noise_differs_in_the_circuit_are_not_pooled(tmp_path):
    text = "MR({}) 0\nDETECTOR(0, 0) rec[-1]\nMR({}) 0\nDETECTOR(0, 1) rec[-1]"
    learned = learned_from(stim.Circuit(text.format(0.2, 0.1)), stim.Circuit(text.format(0.1, 0.2)), tmp_path)
    assert errors_of(learned.model)[1] == pytest.approx([0.2, 0.1], rel=0.1)


@pytest.mark.slow
def test_a_processors_physical_circuit_shows_its_hot_qubit(tmp_path):
    design = Design.from_processor(2, 2, 3, "uniform:0.002", runtime_weights=True)
    circuit = compile_program(design, ROOT / "examples" / "bell.stim").physical_circuit()
    learned = learned_from(with_uneven_qubits(circuit, {qubit_at(circuit, 3, 3): 8}), circuit, tmp_path)
    assert {place for (place,) in (finding.coordinates for finding in learned.findings)} == {
        (x, y) for x in (2, 4) for y in (2, 4)
    }
    (tmp_path / "decoder.json").write_text(manifest_text(manifest_of(design.plan)))
    graphs = Graph.from_circuit(circuit), Graph.from_detector_error_model(learned.model)
    before, after = (weight_writes(tmp_path / "decoder.json", graph) for graph in graphs)
    assert len(before) == len(after) and before != after


@needs_data
def test_recorded_shots_fit_their_circuit_whose_rounds_are_pooled():
    learned = learn(DATA / "sycamore" / "circuit_noisy.stim", DATA / "sycamore" / "detection_events.b8")
    assert 0.9 < learned.noise_ratio < 1.1 and {finding.kind for finding in learned.findings} == {
        "correlated"
    }
    graphs = (
        Graph.from_circuit(DATA / "sycamore" / "circuit_noisy.stim"),
        Graph.from_detector_error_model(learned.model),
    )
    before, after = (len(json.loads(manifest_for(graph))["table"]) for graph in graphs)
    assert before == after < len(graphs[0].rounds)
