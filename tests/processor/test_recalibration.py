"""Run-time weights for each cell, from a new error model."""

import json

import pytest
import stim

from helios_hdl import Graph, HeliosError, Machine, weight_writes
from helios_hdl.cli import main
from helios_hdl.design.manifest.file import manifest_text
from helios_hdl.design.manifest.making import manifest_of
from helios_hdl.design.payloads.by_name import fields_of
from helios_sim import Session
from helios_sim.processor.random_programs import random_rounds
from tests.processor.support import processor, random_run

pytestmark = pytest.mark.slow


def saved(design, folder):
    (path := folder / "decoder.json").write_text(manifest_text(manifest_of(design.plan)))
    return path


def circuit_of(machine, rounds=80):
    """A random program, and then some rounds in which every cell idles."""
    program = [word for word, _ in random_rounds(machine.grid, 1, rounds, injects=True)]
    return machine.circuit(program + [[name] * machine.grid.count for name in ["prepare_x"] + ["idle"] * 5])


def memory(d):
    noises = "after_clifford_depolarization", "before_round_data_depolarization"
    noises += "before_measure_flip_probability", "after_reset_flip_probability"
    task = "surface_code:rotated_memory_z"
    return stim.Circuit.generated(task, distance=d, rounds=12, **dict.fromkeys(noises, 0.002))


def changes(path, graph):
    """By cell, how far each written weight is from its slot's usual one."""
    manifest = json.loads(path.read_text())
    slots, tiles = manifest["processor"]["slots"], manifest["processor"]["tiles"]
    writes = [fields_of(manifest["config"], word) for word in weight_writes(path, graph)]
    assert [write["apply"] for write in writes] == [0] * (len(writes) - 1) + [1]
    found = {}
    for write in writes:
        lane, slot = divmod(write["edge"], len(slots))
        found.setdefault(tiles[write["tile"]][lane], []).append(write["weight"] - slots[slot]["weight"])
    assert all(len(own) == len(slots) for own in found.values())
    return found


def noisier(machine, cell):
    """The graph of idle cells, of which one has five times the noise."""
    rounds = [["prepare_z"] * machine.grid.count] + [["idle"] * machine.grid.count] * 10
    own = len(machine.grid.cell.qubits)
    circuit = stim.Circuit()
    for each in machine.circuit(rounds).flattened():
        gate = stim.gate_data(each.name)
        if not gate.is_noisy_gate or not each.gate_args_copy():
            circuit.append(each)
            continue
        for group in each.target_groups():
            factor = 5 if group[0].value // own == cell else 1
            circuit.append(each.name, group, [factor * p for p in each.gate_args_copy()])
    return Graph.from_circuit(circuit)


@pytest.mark.parametrize("options", [{}, {"correlated": True, "tile": 16}])
def test_the_own_noise_gives_nearly_the_usual_weights(options, tmp_path):
    design = processor(2, 2, runtime_weights=True, **options)
    found = changes(saved(design, tmp_path), Graph.from_circuit(circuit_of(design.machine)))
    every = [change for own in found.values() for change in own]
    assert sorted(found) == [0, 1, 2, 3]
    assert max(map(abs, every)) <= 1 and every.count(0) > 0.8 * len(every)


def test_stims_memory_calibrates_the_first_cell(tmp_path):
    path = saved(processor(1, 2, runtime_weights=True), tmp_path)
    found = changes(path, Graph.from_circuit(memory(3)))
    assert max(map(abs, found[0])) <= 1 and not any(found[1])
    memory(3).to_file(circuit := tmp_path / "memory.stim")
    assert not main(
        ["weights", "--manifest", str(path), "--circuit", str(circuit), "-o", f"{tmp_path}/w.hex"]
    )
    words = [int(word, 16) for word in (tmp_path / "w.hex").read_text().split()]
    assert words == weight_writes(path, Graph.from_circuit(memory(3)))


@pytest.mark.parametrize("options", [{}, {"correlated": True, "tile": 16}])
def test_a_noisier_cell_changes_only_its_own_weights_and_reports(options, tmp_path):
    design = processor(2, 2, runtime_weights=True, **options)
    path = saved(design, tmp_path)
    graphs = [noisier(design.machine, cell) for cell in (None, 1)]
    before, after = (changes(path, graph) for graph in graphs)
    assert [cell for cell in before if before[cell] != after[cell]] == [1]
    assert all(new <= old for old, new in zip(before[1], after[1], strict=True))

    beats = random_run(design, 0, 150, "uniform:0.02")[1]
    values = []
    for graph in graphs:
        with Session(design, round_period=2000) as session:
            session.write_weights(weight_writes(path, graph))
            values.append([report["value"] for beat in beats for report in session.push(**beat)])
    assert values[0] != values[1]


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (lambda: stim.DetectorErrorModel("error(0.1) D0 D1"), "0 coordinate"),
        (lambda: stim.DetectorErrorModel("error(0.1) D0\ndetector(1, 2, 0) D0"), "no check"),
        (lambda: memory(5), "distance differs"),
        (lambda: memory(7), "no cell of this distance"),
        (lambda: circuit_of(Machine(1, 3, 3, "uniform:0.001"), 20), "off the chip"),
    ],
)
def test_a_model_of_another_machine_is_refused(model, cause, tmp_path):
    path = saved(processor(2, 2, runtime_weights=True), tmp_path)
    read = (
        Graph.from_circuit if isinstance(source := model(), stim.Circuit) else Graph.from_detector_error_model
    )
    with pytest.raises(HeliosError, match=cause):
        weight_writes(path, read(source))
