"""Telling a circuit's readout errors from the rest of its noise.

A measurement's *readout error* is the argument of `M(p)`, together with a flip just before the measurement if
the qubit is then reset or never used. Either makes the record wrong, and does nothing else. So an instruction
whose result controls a gate has none.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import stim
from numpy.typing import NDArray

Chances = NDArray[np.float64]

_BASES = {"M": "Z", "MR": "Z", "MX": "X", "MRX": "X", "MY": "Y", "MRY": "Y"}
_FLIPS = {"X_ERROR": "X", "Y_ERROR": "Y", "Z_ERROR": "Z"}
_ANNOTATIONS = ("DETECTOR", "OBSERVABLE_INCLUDE")


class _Line:
    """An instruction, with the readout error of each of its records, and the targets that remain in it."""

    def __init__(self, item: stim.CircuitInstruction) -> None:
        self.name, self.arguments, self.targets = item.name, item.gate_args_copy(), item.targets_copy()
        self.chances = np.zeros(item.num_measurements)
        self.is_result = bool(item.num_measurements) and not item.name.startswith("HERALDED_")


class _Block(NamedTuple):
    times: int
    body: list["_Line | _Block"]


def _peeled(circuit: stim.Circuit) -> list[_Line | _Block]:
    """Write out each loop's first and last iteration. The others then all have the same neighbours."""
    found: list[_Line | _Block] = []
    for item in circuit:
        if isinstance(item, stim.CircuitRepeatBlock):
            body, times = item.body_copy(), item.repeat_count
            found += _peeled(body)
            found += [_Block(times - 2, _peeled(body))] if times > 2 else []
            found += _peeled(body) if times > 1 else []
        else:
            found.append(_Line(item))
    return found


def _lines(items: list[_Line | _Block]) -> Iterator[_Line]:
    for item in items:
        yield from _lines(item.body) if isinstance(item, _Block) else [item]


def _leave_out_controls(lines: list[_Line]) -> None:
    made_by: list[_Line] = []
    for line in lines:
        for target in line.targets if line.name not in _ANNOTATIONS else ():
            if target.is_measurement_record_target and -target.value <= len(made_by):
                made_by[target.value].is_result = False
        made_by += [line] * len(line.chances)


def _move_errors(lines: list[_Line]) -> None:
    """Move each readout error out of its instruction, and into the `chances` of its measurement."""
    # Going backwards: the qubits whose state is used later, and the measurements that may follow a flip.
    used: set[int] = set()
    waiting: dict[int, tuple[_Line, int]] = {}
    for line in reversed(lines):
        if line.is_result and line.arguments:
            line.chances += line.arguments.pop()
        gate = stim.gate_data(line.name)
        is_noise = gate.is_noisy_gate and (
            not gate.produces_measurements or line.name.startswith("HERALDED_")
        )
        for index in reversed(range(len(line.targets)) if line.name not in ("QUBIT_COORDS", "MPAD") else ()):
            if (qubit := line.targets[index].qubit_value) is None:
                continue
            measured, record = waiting.pop(qubit, (None, 0))
            if measured and _FLIPS.get(line.name, _BASES[measured.name]) != _BASES[measured.name]:
                measured.chances[record] += line.arguments[0] * (1 - 2 * measured.chances[record])
                del line.targets[index]
            if gate.is_reset:
                used.discard(qubit)
            if line.is_result and line.name in _BASES and qubit not in used:
                waiting[qubit] = line, index
            if not is_noise and (gate.produces_measurements or not gate.is_reset):
                used.add(qubit)


def _circuit(items: list[_Line | _Block]) -> stim.Circuit:
    circuit = stim.Circuit()
    for item in items:
        if isinstance(item, _Block):
            circuit.append(stim.CircuitRepeatBlock(item.times, _circuit(item.body)))
        else:
            circuit.append(stim.CircuitInstruction(item.name, item.targets, item.arguments))
    return circuit


def _chances(items: list[_Line | _Block]) -> Iterator[Chances]:
    for item in items:
        if isinstance(item, _Line):
            yield item.chances
        else:
            measuring = [each for each in item.body if isinstance(each, _Block) or len(each.chances)]
            for _ in range(item.times):
                yield from _chances(measuring)


class ReadoutErrors:
    """The readout errors of a circuit. No loop is unrolled to find them."""

    def __init__(self, circuit: stim.Circuit) -> None:
        self._items = _peeled(circuit)
        lines = list(_lines(self._items))
        _leave_out_controls(lines)
        _move_errors(lines)

    def removed(self) -> stim.Circuit:
        """The circuit with all its other noise."""
        return _circuit(self._items)

    def in_turn(self) -> Iterator[Chances]:
        """The chance that each record is wrong, for one instruction at a time."""
        return _chances(self._items)

    def chances(self) -> Chances:
        """The same, for all the records at once."""
        return np.concatenate([np.zeros(0), *self.in_turn()])
