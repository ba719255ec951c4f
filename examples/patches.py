"""Prints a Stim circuit with twelve surface-code memories side by side, six in each basis."""

from collections.abc import Sequence
from math import isqrt

import stim

#: The noises of Stim's own circuits.
_NOISES = (
    "after_clifford_depolarization",
    "before_round_data_depolarization",
    "before_measure_flip_probability",
    "after_reset_flip_probability",
)


def _sections(distance: int, basis: str, p: float) -> list[stim.Circuit]:
    """Stim's rotated memory as its first round, the body of its loop, and its last measurement."""
    noises = dict.fromkeys(_NOISES, p)
    whole = stim.Circuit.generated(
        f"surface_code:rotated_memory_{basis}", distance=distance, rounds=3, **noises
    )
    loop = next(k for k, item in enumerate(whole) if isinstance(item, stim.CircuitRepeatBlock))
    return [whole[:loop], whole[loop].body_copy(), whole[loop + 1 :]]


def patches(
    distances: Sequence[int], bases: str = "z", *, rounds: int = 1000, p: float = 0.001
) -> stim.Circuit:
    """A patch for each distance, in a square grid. They take the `bases` in turn, and patch k has L`k`."""
    sections = [_sections(d, bases[k % len(bases)], p) for k, d in enumerate(distances)]
    qubits = max(own[0].num_qubits for own in sections)
    columns = isqrt(len(distances) - 1) + 1
    pitch = 2 * max(distances) + 2
    # For each patch, the number of each of its measurements among those of the whole circuit.
    records: list[list[int]] = [[] for _ in distances]
    measured = 0
    joined = [stim.Circuit(), stim.Circuit("SHIFT_COORDS(0, 0, 1)"), stim.Circuit()]
    for section, circuit in enumerate(joined):
        for k, own in enumerate(sections):
            for item in own[section]:
                arguments = item.gate_args_copy()
                targets = [target.value for target in item.targets_copy()]
                if item.name in ("DETECTOR", "QUBIT_COORDS"):
                    arguments[0] += k % columns * pitch
                    arguments[1] += k // columns * pitch
                if item.name in ("DETECTOR", "OBSERVABLE_INCLUDE"):
                    earlier = [stim.target_rec(records[k][back] - measured) for back in targets]
                    circuit.append(item.name, earlier, arguments if item.name == "DETECTOR" else k)
                elif targets:
                    circuit.append(item.name, [qubit + k * qubits for qubit in targets], arguments)
                records[k] += range(measured, measured + item.num_measurements)
                measured += item.num_measurements
    first, body, last = joined
    return first + body * (rounds - 1) + last


if __name__ == "__main__":
    print(patches([7] * 12, "zx"))
