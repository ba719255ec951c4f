"""What a Stim circuit knows and its error model does not: heralds, time, and the Paulis of each error."""

from functools import partial
from itertools import pairwise, product
from typing import NamedTuple

import stim

from ...base.child import in_a_child
from ...base.errors import HeliosError, first_line
from .files import check_size, nesting_of

#: Stim takes a few seconds or more over a circuit of this many instructions.
_SLOW_INSTRUCTIONS = 30_000
#: Stim's search for a loop's period at least doubles its time with each level of nested blocks.
_STIM_LEVELS = 4


class InvalidCircuit(HeliosError):
    """Stim derives no error model from a circuit, for this `reason`. An observable may be random, say."""

    def __init__(self, reason: str) -> None:
        super().__init__(reason)
        self.reason = reason

    def __str__(self) -> str:
        return (
            f"Stim cannot derive an error model from the circuit: {self.reason}. "
            "`stim analyze_errors --approximate_disjoint_errors` gives the details; mend the circuit."
        )


def _shallow(circuit: stim.Circuit, levels: int) -> stim.Circuit:
    """The same circuit, with the blocks below so many `levels` written out."""
    result = stim.Circuit()
    for item in circuit:
        if not isinstance(item, stim.CircuitRepeatBlock):
            result.append(item)
        elif levels:
            result.append(stim.CircuitRepeatBlock(item.repeat_count, _shallow(item.body_copy(), levels - 1)))
        else:
            body = _shallow(item.body_copy(), 0)
            for _ in range(item.repeat_count):
                result += body
    return result


def model_of_circuit(
    circuit: stim.Circuit, *, decomposed: bool = True, limited: bool = True
) -> stim.DetectorErrorModel:
    """A circuit's detector error model. With `limited`, one that is too large to unroll is refused."""
    if limited:
        check_size(circuit)
    if nesting_of(circuit) > _STIM_LEVELS:
        circuit = _shallow(circuit, _STIM_LEVELS)
    # What Stim cannot split is left whole, for `hyperedges.split`.
    derive = partial(
        circuit.detector_error_model,
        decompose_errors=decomposed,
        ignore_decomposition_failures=True,
        approximate_disjoint_errors=True,
    )
    try:
        return in_a_child(derive) if len(circuit) > _SLOW_INSTRUCTIONS else derive()
    except (ValueError, IndexError) as error:
        raise InvalidCircuit(first_line(error)) from None


def require_valid(circuit: stim.Circuit) -> stim.DetectorErrorModel:
    """Refuse what Stim refuses, and return the errors unsplit. Stim does not unroll a loop that repeats."""
    return model_of_circuit(circuit, decomposed=False, limited=False)


class Readings(NamedTuple):
    """What a circuit's detectors read.

    `heralds` are those that read one herald of a heralded error, and nothing else. `ticks` has a time for
    each detector: how many measuring instructions come before the last one that it reads.
    """

    heralds: frozenset[int]
    ticks: list[int]


def readings_of(circuit: stim.Circuit) -> Readings:
    records: list[tuple[int, bool]] = []
    ticks: list[int] = []
    heralds = set()
    now = 0
    for item in circuit.flattened():
        if item.name == "DETECTOR":
            read = [records[target.value] for target in item.targets_copy()]
            if len(read) == 1 and read[0][1]:
                heralds.add(len(ticks))
            ticks.append(max(read)[0] if read else now)
        elif item.num_measurements:
            records += [(now, item.name.startswith("HERALDED_"))] * item.num_measurements
            now += 1
    return Readings(frozenset(heralds), ticks)


def has_heralds(circuit: stim.Circuit) -> bool:
    return any(
        has_heralds(item.body_copy())
        if isinstance(item, stim.CircuitRepeatBlock)
        else item.name.startswith("HERALDED_")
        for item in circuit
    )


def pauli_observables(circuit: stim.Circuit) -> set[int]:
    """The observables that have a Pauli target, whose values no measurement records."""
    found: set[int] = set()
    for item in circuit:
        if isinstance(item, stim.CircuitRepeatBlock):
            found |= pauli_observables(item.body_copy())
        elif item.name == "OBSERVABLE_INCLUDE" and any(t.pauli_type != "I" for t in item.targets_copy()):
            found.add(int(item.gate_args_copy()[0]))
    return found


def as_channels(circuit: stim.Circuit) -> stim.Circuit:
    """The same noise, with each lone Pauli error written as a channel, which Stim splits into X and Z."""
    result = stim.Circuit()
    for item, following in pairwise([*circuit, None]):
        if isinstance(item, stim.CircuitRepeatBlock):
            result.append(stim.CircuitRepeatBlock(item.repeat_count, as_channels(item.body_copy())))
        elif item is not None:
            chained = following is not None and following.name == "ELSE_CORRELATED_ERROR"
            result.append(item if chained else _as_channel(item))
    return result


def _as_channel(item: stim.CircuitInstruction) -> stim.CircuitInstruction:
    targets = item.targets_copy()
    qubits = [target.value for target in targets]
    if item.name == "Y_ERROR":
        paulis = "Y"
    elif item.name == "E" and 0 < len(set(qubits)) == len(qubits) <= 2:
        paulis = "".join(target.pauli_type for target in targets)
    else:
        return item
    cases = list(map("".join, product("IXYZ", repeat=len(paulis))))[1:]
    chances = [item.gate_args_copy()[0] * (case == paulis) for case in cases]
    return stim.CircuitInstruction(f"PAULI_CHANNEL_{len(paulis)}", qubits, chances)
