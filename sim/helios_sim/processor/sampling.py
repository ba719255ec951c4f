"""Many shots of one program, as beats.

An array of beats is indexed by shot, round and bit. The bits are those of `operations`, then those of
`measurements`, then `last`, and then those of any soft values. Where `levels` are given, the readout is
Gaussian. With no cuts, it gives no soft values.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

import numpy as np
import stim

from helios_hdl.base.bits import Bits, from_integers, unpack
from helios_hdl.base.errors import HeliosError
from helios_hdl.graph.processor.circuit import CircuitWriter
from helios_hdl.graph.processor.grid import Grid, Operations
from helios_hdl.graph.processor.machine import Machine
from helios_hdl.graph.processor.noise import noise_of
from helios_hdl.graph.processor.operations import CELL_BITS, Operation
from helios_hdl.graph.soft.levels import Levels
from helios_hdl.graph.stim.readout import Chances

from ..noise.readout import misread

_CHUNK_BITS = 2**24
_CHUNK_ROUNDS = 256
_CHUNK_SHOTS = 1024


def shots_at_once(machine: Machine, rounds: int) -> int:
    """How many whole shots of so many rounds to hold as beats."""
    return min(max(_CHUNK_BITS // (rounds * machine.grid.qubit_count), 1), _CHUNK_SHOTS)


def measured_qubits(machine: Machine, rounds: Sequence[Operations]) -> list[list[int]]:
    """For each round, the qubit of each of its records."""
    writer = CircuitWriter(machine.grid, noise_of(machine.noise))
    return [writer.advance(operations).measured for operations in rounds]


def _beats(
    grid: Grid, words: list[int], measured: list[list[int]], records: Bits, soft: Bits | None, *, ends: bool
) -> Bits:
    """`measured` has the qubits of each round's records, and `records` a row for each shot.

    `soft` is by shot, record and bit.
    """
    first = CELL_BITS * grid.count
    last = first + grid.qubit_count
    soft = np.zeros((*records.shape, 0), np.bool_) if soft is None else soft
    bits = soft.shape[2]
    beats = np.zeros((len(records), len(words), last + 1 + bits * grid.qubit_count), np.bool_)
    beats[:, :, :first] = unpack(from_integers(words, first), first)
    start = 0
    for number, qubits in enumerate(measured):
        own, at = slice(start, start + len(qubits)), np.array(qubits, np.intp)
        beats[:, number, first + at] = records[:, own]
        beats[:, number, last + 1 + bits * at[:, None] + np.arange(bits)] = soft[:, own]
        start += len(qubits)
    beats[:, -1:, last] = ends
    return beats


def beats_of_samples(
    machine: Machine, rounds: Sequence[Operations], samples: Bits, soft: Bits | None = None
) -> Bits:
    """The beats of some samples of a program's whole physical circuit, which have a row for each shot."""
    measured = measured_qubits(machine, rounds)
    if samples.shape[1:] != (records := sum(map(len, measured)),):
        raise HeliosError(
            f"These rounds make {records:,} measurements, and the samples have the shape "
            f"{samples.shape}. Give a row for each shot of their circuit."
        )
    return _beats(
        machine.grid, [machine.operations(each) for each in rounds], measured, samples, soft, ends=True
    )


def samples_of_beats(machine: Machine, rounds: Sequence[Operations], beats: Bits) -> Bits:
    """The inverse of `beats_of_samples`."""
    measurements = beats[:, :, CELL_BITS * machine.grid.count :]
    measured = enumerate(measured_qubits(machine, rounds))
    return np.concatenate([measurements[:, number, qubits] for number, qubits in measured], axis=1)


def read_out(
    records: Bits, chances: Chances, levels: Levels, random: np.random.Generator
) -> tuple[Bits, Bits]:
    """Exact `records` with their readout errors, and their soft values by shot, record and bit."""
    wrong, soft = misread(chances, len(records), levels, random)
    return records ^ wrong, soft.reshape(*records.shape, levels.bits)


def _forget_records(simulator: stim.FlipSimulator) -> None:
    """Stim can only clear everything, so put the flips of the qubits back afterwards."""
    xs, zs, *_ = simulator.to_numpy(output_xs=True, output_zs=True)
    simulator.clear()
    _, random_zs, *_ = simulator.to_numpy(output_zs=True)
    simulator.broadcast_pauli_errors(pauli="X", mask=xs)
    simulator.broadcast_pauli_errors(pauli="Z", mask=zs ^ random_zs)


def sample_beats(
    machine: Machine, rounds: Iterable[Operations], shots: int, seed: int, levels: Levels | None = None
) -> Iterator[Bits]:
    """The beats of some noisy shots, a few rounds at a time, in memory that does not grow.

    The program must inject nothing. Then it has a noiseless run in which every measurement is 0, and it is
    enough to follow the flips.
    """
    grid, noise, random = machine.grid, noise_of(machine.noise), np.random.default_rng(seed)
    writer = CircuitWriter(grid, noise.without_readout_error() if levels else noise)
    simulator = stim.FlipSimulator(batch_size=shots, num_qubits=grid.qubit_count, seed=seed)
    length = min(max(_CHUNK_BITS // (shots * grid.qubit_count), 1), _CHUNK_ROUNDS)
    remaining = map(grid.packed, rounds)
    following = list(islice(remaining, length))
    while words := following:
        following = list(islice(remaining, length))
        measured = []
        for word in words:
            text, qubits = writer.advance(word)
            if any(step.operation == Operation.INJECT for step in writer.now):
                raise HeliosError(f"Round {writer.rounds - 1} injects a state. Sample the whole circuit.")
            simulator.do(stim.Circuit(text))
            measured.append(qubits)
        records, soft = simulator.get_measurement_flips().T, None
        if levels:
            records, soft = read_out(records, np.full(records.shape[1], noise.readout_error), levels, random)
        yield _beats(grid, words, measured, records, soft, ends=not following)
        _forget_records(simulator)
