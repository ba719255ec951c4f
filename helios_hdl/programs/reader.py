"""Reading a logical circuit into a flat list of gates, each of which knows its line."""

import re
from collections.abc import Iterator
from os import PathLike
from typing import NamedTuple

import stim

from ..base import limits
from ..base.errors import HeliosError
from ..base.text import read_text
from ..graph.stim.files import parse

RESETS = {"R": "Z", "RX": "X", "RY": "Y"}
READOUTS = {"M": "Z", "MX": "X", "MR": "Z", "MRX": "X"}
PAULIS = ("I", "X", "Y", "Z")
#: The gates that need merges.
ROUTED = ("MXX", "MZZ", "CX", "S", "S_DAG", "H")
_KNOWN = (*RESETS, *READOUTS, *PAULIS, *ROUTED)
_SHORTER = "Repeat its loops fewer times, or split it into several programs."


class Gate(NamedTuple):
    """One gate. `records` count back from the latest measurement, which is -1.

    A Pauli with a record is controlled by it. `number` is that of an observable.
    """

    line: int
    name: str
    qubits: tuple[int, ...] = ()
    records: tuple[int, ...] = ()
    inverted: bool = False
    number: int = 0
    coordinates: tuple[float, ...] = ()


class Source(NamedTuple):
    """A logical circuit. Messages call it by its `name`."""

    name: str
    circuit: stim.Circuit
    gates: list[Gate]


def refusal(name: str, line: int, message: str) -> HeliosError:
    return HeliosError(f"Line {line} of {name}: {message}")


def _controlled_pauli(name: str, line: int, gate: str, targets: list[stim.GateTarget]) -> Gate:
    control, target = targets[::-1] if gate == "CZ" and targets[0].is_qubit_target else targets
    if not (control.is_measurement_record_target and target.is_qubit_target):
        remedy = f"Make a gate on two qubits from CX, H and S. A controlled Pauli is `{gate} rec[-1] 0`."
        raise refusal(name, line, f"this {gate} needs a measurement as its control, and a qubit. {remedy}")
    return Gate(line, gate[1], (target.value,), (control.value,))


def _gates_of(name: str, line: int, instruction: stim.CircuitInstruction) -> Iterator[Gate]:
    gate, arguments, targets = instruction.name, instruction.gate_args_copy(), instruction.targets_copy()
    if gate in ("DETECTOR", "OBSERVABLE_INCLUDE"):
        if not all(target.is_measurement_record_target for target in targets):
            raise refusal(name, line, "an observable can include only measurements. Write them as rec[-1].")
        number = 0 if gate == "DETECTOR" else int(arguments[0])
        yield Gate(line, gate, records=tuple(target.value for target in targets), number=number)
    elif gate in ("TICK", "SHIFT_COORDS"):
        yield Gate(line, gate, coordinates=tuple(arguments))
    elif gate == "QUBIT_COORDS":
        yield from (Gate(line, gate, (target.value,), coordinates=tuple(arguments)) for target in targets)
    elif any(arguments):
        raise refusal(name, line, f"{gate} has noise. Leave that out, since --noise gives the machine's own.")
    elif gate not in (*_KNOWN, "CY", "CZ"):
        raise refusal(name, line, f"a processor cannot run {gate}. Write it with {', '.join(_KNOWN)}.")
    else:
        for group in instruction.target_groups():
            if gate in ("CY", "CZ") or not all(target.is_qubit_target for target in group):
                yield _controlled_pauli(name, line, gate, group)
            else:
                inverted = sum(target.is_inverted_result_target for target in group) % 2 == 1
                yield Gate(line, gate, tuple(target.value for target in group), inverted=inverted)


def _pieces(name: str, text: str) -> Iterator[Gate]:
    """The gates as they are written. A block is a REPEAT, whose `number` is its count, and later a "}"."""
    # Stim keeps no line numbers, so it gets one line at a time. A tag or a comment may hold a brace.
    bare = re.sub(r"((?:rec|sweep)\[-?\d+\])|\[[^\]\n]*\]|#.*", r"\1", text)
    for line, whole in enumerate(bare.split("\n"), 1):
        for piece in filter(None, map(str.strip, re.split(r"(?<=[{}])|(?=})", whole))):
            if piece == "}":
                yield Gate(line, piece)
                continue
            closed = f"{piece}\n}}" if piece.endswith("{") else piece
            for item in parse(closed, f"Line {line} of {name}", stim.Circuit):
                if isinstance(item, stim.CircuitRepeatBlock):
                    yield Gate(line, "REPEAT", number=item.repeat_count)
                else:
                    yield from _gates_of(name, line, item)


def _unrolled(pieces: list[Gate]) -> list[Gate]:
    repetitions, size = [1], 0
    for gate in pieces:
        if gate.name == "REPEAT":
            repetitions.append(repetitions[-1] * gate.number)
        else:
            # The end of a block counts too, since Stim takes time to repeat even an empty one.
            size += (repetitions.pop() if gate.name == "}" else repetitions[-1]) * max(len(gate.records), 1)
    limits.require_within("logical operations", size, limits.PROGRAM_OPERATIONS, _SHORTER)
    gates: list[Gate] = []
    blocks = []
    for gate in pieces:
        if gate.name == "REPEAT":
            blocks.append((len(gates), gate.number))
        elif gate.name == "}":
            start, count = blocks.pop()
            gates += gates[start:] * (count - 1)
        else:
            gates.append(gate)
    return gates


def read(given: stim.Circuit | str | PathLike[str]) -> Source:
    """From a path, or from a circuit, whose lines are then those that it prints."""
    if isinstance(given, stim.Circuit):
        name, text = "the logical circuit", str(given)
    elif isinstance(given, str | PathLike):
        name, text = str(given), read_text(given)
    else:
        raise HeliosError(f"Expected a stim.Circuit or the path of one, not a {type(given).__name__}.")
    pieces = list(_pieces(name, text))
    circuit = parse(text, name, stim.Circuit)
    gates = _unrolled(pieces)
    in_order = "Number them from 0, with no gaps."
    limits.require_within("logical qubits", circuit.num_qubits, limits.PROGRAM_QUBITS, in_order)
    limits.require_within("observables", circuit.num_observables, limits.OBSERVABLES, in_order)
    return Source(name, circuit, gates)
