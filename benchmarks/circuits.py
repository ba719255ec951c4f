"""Circuits that the benchmarks and the tests both use."""

from collections.abc import Mapping

import numpy as np
import stim

from helios_hdl.base.bits import Packed, pack


def memory(
    distance: int = 3, rounds: int = 3, p: float = 0.005, code: str = "surface_code:rotated_memory_z"
) -> stim.Circuit:
    """Stim's own, with all four of its noises at p."""
    return stim.Circuit.generated(
        code,
        distance=distance,
        rounds=rounds,
        after_clifford_depolarization=p,
        before_round_data_depolarization=p,
        before_measure_flip_probability=p,
        after_reset_flip_probability=p,
    )


def with_heralds(circuit: stim.Circuit, rate: float, strength: float, *, gates: bool = False) -> stim.Circuit:
    """Heralded noise beside each round's noise on the data, with a detector on every herald.

    With `gates`, it is on both qubits of every two-qubit gate instead.
    `strength` is the chance that a qubit whose herald fired has its bit flipped: 0.5 for a true erasure.
    """
    flat, result, count = circuit.flattened(), stim.Circuit(), 0
    records: list[int] = []
    data = next(item for item in flat if item.name == "DEPOLARIZE1").targets_copy()
    for item in flat:
        if item.name in ("DETECTOR", "OBSERVABLE_INCLUDE"):
            targets = [stim.target_rec(records[target.value] - count) for target in item.targets_copy()]
            result.append(item.name, targets, item.gate_args_copy())
            continue
        result.append(item)
        records += range(count, count + item.num_measurements)
        count += item.num_measurements
        qubits = item.targets_copy()
        if item.name == "DEPOLARIZE2" if gates else item.name == "DEPOLARIZE1" and qubits == data:
            chances = [rate * (1 - 1.5 * strength), *[rate * strength / 2] * 3]
            result.append("HERALDED_PAULI_CHANNEL_1", qubits, chances)
            count += len(qubits)
            for back in range(len(qubits)):
                result.append("DETECTOR", [stim.target_rec(-1 - back)])
    return result


def with_flips(circuit: stim.Circuit) -> stim.Circuit:
    """With an X gate on one data qubit in every round, so that noiseless detectors are not all zero."""
    result = stim.Circuit()
    for item in circuit:
        if isinstance(item, stim.CircuitRepeatBlock):
            result += with_flips(item.body_copy()) * item.repeat_count
            continue
        if item.name == "DEPOLARIZE1":
            result.append("X", item.targets_copy()[:1])
        result.append(item)
    return result


def with_uneven_qubits(circuit: stim.Circuit, factors: Mapping[int, float]) -> stim.Circuit:
    """With the noise of some qubits times their factors. A two-qubit gate gets the mean of its qubits'."""
    result = stim.Circuit()
    for item in circuit:
        if isinstance(item, stim.CircuitRepeatBlock):
            result += with_uneven_qubits(item.body_copy(), factors) * item.repeat_count
        elif stim.gate_data(item.name).is_noisy_gate and item.gate_args_copy():
            for group in item.target_groups():
                factor = np.mean([factors.get(target.value, 1) for target in group])
                result.append(item.name, group, [factor * p for p in item.gate_args_copy()])
        else:
            result.append(item)
    return result


def fault_pairs(circuit: stim.Circuit) -> tuple[Packed, Packed]:
    """The detectors and the observables of every pair of the circuit's distinct faults."""
    faults = [item for item in circuit.detector_error_model().flattened() if item.type == "error"]
    detectors = np.zeros((len(faults), circuit.num_detectors), np.bool_)
    observables = np.zeros((len(faults), circuit.num_observables), np.bool_)
    for row, fault in enumerate(faults):
        for target in fault.targets_copy():
            (detectors if target.is_relative_detector_id() else observables)[row, target.val] = True
    first, second = np.triu_indices(len(faults), 1)
    fired, flipped = pack(detectors), pack(observables)
    return fired[first] ^ fired[second], flipped[first] ^ flipped[second]


def poor_readout(
    distance: int, rounds: int, gates: float = 0.003, readout: float = 0.025, rest: float | None = None
) -> stim.Circuit:
    """Stim's own Z memory, with readout that is often wrong. Idling and resets have the noise `rest`.

    That is by default the noise of the `gates`.
    """
    return stim.Circuit.generated(
        "surface_code:rotated_memory_z",
        distance=distance,
        rounds=rounds,
        after_clifford_depolarization=gates,
        before_round_data_depolarization=gates if rest is None else rest,
        before_measure_flip_probability=readout,
        after_reset_flip_probability=gates if rest is None else rest,
    )
