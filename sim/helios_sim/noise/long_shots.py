"""Sampling one very long shot of a Stim circuit or model piece by piece, in constant memory.

Stim's own samplers hold a whole shot. So we cut the program into pieces, give each piece a new simulator, and
carry over what the next piece needs.
"""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import stim

from helios_hdl.base.bits import Bits
from helios_hdl.graph.stim.loops import advance_of, is_loop

#: About how many detectors a piece has.
_PIECE = 8192


class Piece(NamedTuple):
    """The next detectors and measurements of a shot, and the observables that flipped among them.

    `soft` has the bits of any soft values.
    """

    detectors: Bits
    measurements: Bits
    observables: Bits
    soft: Bits = np.zeros(0, np.bool_)


def pieces_of(program: Any) -> Iterator[Any]:
    """Cut a program into consecutive parts, so that no long loop is in one piece."""
    start = 0
    for index, item in enumerate(program):
        if is_loop(item) and advance_of(item) > _PIECE:
            yield program[start:index]
            body = item.body_copy()
            start = index + 1
            at_once = _PIECE * item.repeat_count // advance_of(item)
            for done in range(0, item.repeat_count, max(at_once, 1)):
                yield from [body * min(at_once, item.repeat_count - done)] if at_once else pieces_of(body)
    yield program[start:]


def _seed(random: np.random.Generator) -> int:
    return int(random.integers(2**63))


def _padded(bits: Bits, length: int) -> Bits:
    return np.pad(bits, (0, max(0, length - len(bits))))


def of_model(model: stim.DetectorErrorModel, random: np.random.Generator) -> Iterator[Piece]:
    """One shot of a model. An error may flip detectors of later pieces, and those flips wait in `ahead`."""
    ahead = nothing = np.zeros(0, np.bool_)
    for piece in pieces_of(model):
        (detectors,), (observables,), _ = piece.compile_sampler(seed=_seed(random)).sample(1)
        done = sum(map(advance_of, piece))
        length = max(len(ahead), len(detectors), done)
        ahead = _padded(ahead, length) ^ _padded(detectors, length)
        yield Piece(ahead[:done], nothing, _padded(observables, model.num_observables))
        ahead = ahead[done:]
    yield Piece(ahead, nothing, np.zeros(model.num_observables, np.bool_))


def longest_lookback(circuit: stim.Circuit) -> int:
    """The most measurements that any instruction looks back."""
    return max(map(int, re.findall(r"rec\[-(\d+)\]", str(circuit))), default=1)


def _noiseless(circuit: stim.Circuit, random: np.random.Generator) -> Iterator[Bits]:
    """The measurements of each piece, in one run with no noise."""
    state = stim.Tableau(circuit.num_qubits)
    remembered = longest_lookback(circuit)
    recent: list[bool] = []
    for piece in pieces_of(circuit):
        simulator = stim.TableauSimulator(seed=_seed(random))
        simulator.set_inverse_tableau(state)
        simulator.do(stim.CircuitInstruction("MPAD", list(map(int, recent))))
        simulator.do(piece.without_noise())
        record = simulator.current_measurement_record()
        yield np.array(record[len(recent) :], np.bool_)
        state = simulator.current_inverse_tableau()
        recent = record[-remembered:]


def of_circuit(circuit: stim.Circuit, random: np.random.Generator, *, measured: bool) -> Iterator[Piece]:
    """One shot of a circuit. Its noise is followed as a Pauli frame, from piece to piece.

    With `measured`, the measurements are wanted too: they are the frame's flips, added to a run with no
    noise.
    """
    qubits = circuit.num_qubits
    remembered = longest_lookback(circuit)
    frame = dict.fromkeys("XZ", np.zeros((qubits, 1), np.bool_))
    recent = np.zeros((0, 1), np.bool_)
    noiseless = _noiseless(circuit, random)
    for piece in pieces_of(circuit):
        simulator = stim.FlipSimulator(
            batch_size=1, num_qubits=qubits, disable_stabilizer_randomization=True, seed=_seed(random)
        )
        for pauli, mask in frame.items():
            simulator.broadcast_pauli_errors(pauli=pauli, mask=mask)
        simulator.append_measurement_flips(recent)
        simulator.do(piece)
        frame["X"], frame["Z"], flips, detectors, observables = simulator.to_numpy(
            output_xs=True,
            output_zs=True,
            output_measure_flips=True,
            output_detector_flips=True,
            output_observable_flips=True,
        )
        measurements = flips[len(recent) :, 0] ^ next(noiseless) if measured else np.zeros(0, np.bool_)
        yield Piece(detectors[:, 0], measurements, _padded(observables[:, 0], circuit.num_observables))
        recent = flips[-remembered:]


class Tape:
    """Reads a shot from its pieces, in order. `observables` has the flips of the pieces read so far."""

    def __init__(self, pieces: Iterator[Piece], observables: int) -> None:
        self._pieces = pieces
        self._detectors = self._measurements = self._soft = np.zeros(0, np.bool_)
        #: The number of the oldest detector that is still held.
        self._first = 0
        self.observables = np.zeros(observables, np.bool_)

    def _read(self, piece: Piece) -> None:
        self._detectors = np.concatenate([self._detectors, piece.detectors])
        self._measurements = np.concatenate([self._measurements, piece.measurements])
        self._soft = np.concatenate([self._soft, piece.soft])
        self.observables = self.observables ^ piece.observables

    def detectors(self, numbers: Any) -> Bits:
        """Their values, in the shape of `numbers`, and zero where that has -1."""
        while self._first + len(self._detectors) <= numbers.max(initial=-1):
            self._read(next(self._pieces))
        return np.append(self._detectors, False)[np.where(numbers < 0, -1, numbers - self._first)]

    def forget(self, before: int) -> None:
        """No detector below this number will be asked for again."""
        dropped = max(0, before - self._first)
        self._detectors = self._detectors[dropped:]
        self._first = self._first + dropped

    def measurements(self, count: int) -> Bits:
        """The next so many measurements."""
        while len(self._measurements) < count:
            self._read(next(self._pieces))
        taken, self._measurements = np.split(self._measurements, [count])
        return taken

    def soft(self, count: int) -> Bits:
        """The next so many bits of soft values, whose measurements have been taken."""
        taken, self._soft = np.split(self._soft, [count])
        return taken

    def finish(self) -> None:
        """Read the rest of the shot, so that `observables` is complete."""
        for piece in self._pieces:
            self._read(piece)
