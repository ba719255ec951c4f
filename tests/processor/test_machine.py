"""The machine in software: an idle cell is Stim's memory, and illegal rounds are refused."""

import pytest
import stim

from helios_hdl import HeliosError, Machine


def by_place(circuit):
    places = circuit.get_detector_coordinates()
    found = {}
    for error in circuit.detector_error_model(flatten_loops=True).flattened():
        if error.type == "error":
            ends = frozenset(
                tuple(places[t.val]) for t in error.targets_copy() if t.is_relative_detector_id()
            )
            found[ends] = 1 - (1 - found.get(ends, 0)) * (1 - 2 * error.args_copy()[0])
    return found


@pytest.mark.parametrize("basis", ["x", "z"])
@pytest.mark.parametrize("distance", [3, 5])
def test_an_idle_cell_has_the_errors_of_stims_memory(distance, basis):
    noises = ["after_clifford_depolarization", "after_reset_flip_probability"]
    noises += ["before_measure_flip_probability", "before_round_data_depolarization"]
    theirs = stim.Circuit.generated(
        f"surface_code:rotated_memory_{basis}", distance=distance, rounds=3, **dict.fromkeys(noises, 0.002)
    )
    rounds = [[f"prepare_{basis}"], ["idle"], ["idle"], [f"measure_{basis}"]]
    ours = Machine(1, 1, distance, "uniform:0.002").circuit(rounds)
    assert by_place(ours) == pytest.approx(by_place(theirs))


def test_si1000_puts_one_error_on_each_qubit_in_each_layer_of_gates():
    rounds = [["prepare_z east", "prepare_z"], ["idle east", "idle"]]
    circuit = Machine(1, 2, 3, "si1000:0.01").circuit(rounds)
    layers = [stim.Circuit(text) for text in str(circuit).split("TICK")]
    gates = [layer for layer in layers if any(each.name in ("H", "CX") for each in layer)]
    assert len(gates) == 12
    for layer in gates:
        noisy = [t.value for each in layer if each.name.startswith("DEPOL") for t in each.targets_copy()]
        # A patch of 3 by 7 has 21 data qubits and 20 checks.
        assert len(noisy) == len(set(noisy)) == 41
    assert {(each.name, *each.gate_args_copy()) for each in circuit if "DE" not in each.name} >= {
        ("MR", 0.05),
        ("X_ERROR", 0.02),
    }


@pytest.mark.parametrize(
    ("rounds", "reason"),
    [
        ([["idle"]], "needs a cell that is in use"),
        ([["inject"], ["off"]], "needs a cell that is free"),
        ([[], {1: "prepare_z east"}], "Round 1 is illegal for cell 1: there is no cell"),
        ([["prepare_x east", "prepare_x"]], "`prepare_z` in the merge's first round"),
        ([["prepare_z east", "prepare_z"], ["idle", "idle"]], "at least two rounds"),
        ([["prepare_z east", "prepare_z"], ["idle east", "idle"], ["measure_x", "idle"]], "only in Z"),
        ([["inject"] * 3, ["idle east south", "idle", "idle"]], "at most one merge"),
        ([["inject"] * 3, *[["idle east", "idle", "idle"]] * 2, ["idle south", "idle", "idle"]], "together"),
        ([7], "code 7"),
        ([["idle west"]], "is no operation"),
        (["idle"], "must list an operation for each cell"),
        ([{4: "idle"}], "from 0 to 3"),
    ],
)
def test_an_illegal_round_is_refused(rounds, reason):
    with pytest.raises(HeliosError, match=reason):
        Machine(2, 2, 3).circuit(rounds)


def test_each_measurement_of_a_sample_goes_on_its_qubits_bit():
    machine = Machine(1, 2, 3)
    rounds = [["prepare_x", "inject"], ["measure_z", "idle"]]
    circuit = machine.circuit(rounds, injected={(0, 1): "X"})
    qubits = [t.value for each in circuit if each.name in ("M", "MX", "MR") for t in each.targets_copy()]
    for record in (0, 16, len(qubits) - 1):
        beats = machine.beats(rounds, [k == record for k in range(len(qubits))])
        assert sorted(beat["measurements"] for beat in beats) == [0, 1 << qubits[record]]
    assert [(beat["operations"], beat["last"]) for beat in beats] == [(2 + 4 * 32, 0), (6 + 32, 1)]
    assert circuit.get_final_qubit_coordinates() == dict(enumerate(map(list, machine.qubits)))
