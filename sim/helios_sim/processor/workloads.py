"""The shots that a processor is simulated on, of one program or of random ones, and which are wrong."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial
from itertools import islice
from typing import Any, Protocol

import numpy as np
import stim

from helios_hdl.base.bits import Bits
from helios_hdl.base.errors import HeliosError, require_integer
from helios_hdl.design.design import Design
from helios_hdl.design.processors import LogicalCircuit, compile_program
from helios_hdl.graph.processor.machine import Machine
from helios_hdl.graph.processor.noise import noise_of
from helios_hdl.graph.processor.operations import What
from helios_hdl.graph.processor.outcomes import circuit_with_observables
from helios_hdl.graph.processor.reports import Key
from helios_hdl.graph.soft.levels import Levels
from helios_hdl.graph.stim.readout import ReadoutErrors
from helios_hdl.programs.program import Program

from ..noise.other_noise import in_place_of
from ..results import Engine
from .arrivals import Arrivals, final_values, finals_of
from .ideal import Constraint, IdealChecker, constraints
from .random_programs import random_rounds
from .sampling import beats_of_samples, read_out, sample_beats, shots_at_once

#: A random program has so many rounds for each unit of distance, unless the design has a length.
_ROUNDS_BY_DISTANCE = 10
#: Writing a program's circuit takes far longer than sampling it, so each serves several shots.
_SHOTS_OF_A_RANDOM_PROGRAM = 32
#: A random program with more cells times rounds is never held whole.
_LONG = 20_000


class Batch(Protocol):
    """Some `shots` of one program, which are run once."""

    shots: int

    def parts(self) -> Iterator[Bits]:
        """The payloads of all the shots, one shot after another, a part at a time."""

    def wrong(self, arrivals: Any) -> Bits:
        """Take the reports that came during the next part. Returns which shots are wrong so far."""


@dataclass
class WholeShots:
    """A `Batch` that is held in memory.

    `judge` finds the wrong shots from the values of the reports `keys`. `circuit` makes the physical
    circuit, whose observables are all that is judged.
    """

    beats: Bits
    rounds: Sequence[int]
    keys: Sequence[Key]
    judge: Callable[[Bits], Bits]
    circuit: Callable[[], stim.Circuit]

    def __post_init__(self) -> None:
        self.shots = len(self.beats)

    def parts(self) -> Iterator[Bits]:
        yield self.beats.reshape(-1, self.beats.shape[2])

    def wrong(self, arrivals: Any) -> Bits:
        return self.judge(final_values(arrivals, self.keys, self.shots))


def failures(batch: Batch, engine: Engine, length: int) -> Bits:
    """Which shots of a batch go wrong, from a source that waits for the decoder. Each has `length` rounds."""
    arrivals = Arrivals(length)
    *_, failed = (batch.wrong(arrivals.of(engine.stream(part, None))) for part in batch.parts())
    return failed


class _LongShot:
    """A `Batch` of one shot of a random program, which is sampled and judged as it runs."""

    def __init__(
        self, machine: Machine, length: int, program_seed: int, noise_seed: int, levels: Levels | None
    ) -> None:
        self.shots = 1
        self._sample = partial(sample_beats, machine, shots=1, seed=noise_seed, levels=levels)
        self._program = partial(random_rounds, machine.grid, program_seed, length)
        self._unjudged = self._program()
        self._judged = 0
        self._checker = IdealChecker(machine.grid)
        self._values: dict[Key, int] = {}
        self._is_wrong = False

    def parts(self) -> Iterator[Bits]:
        words = (word for word, _ in self._program())
        return (beats[0] for beats in self._sample(words))

    def wrong(self, arrivals: Any) -> Bits:
        # After a loss, some reports never come.
        self._is_wrong |= bool(arrivals["overflow"].any())
        if not self._is_wrong:
            self._judge(finals_of(arrivals), has_ended=arrivals["last"].any())
        return np.array([self._is_wrong])

    def _judge(self, finals: Any, *, has_ended: bool) -> None:
        for what, cell, number, value in finals[["what", "cell", "round", "value"]].tolist():
            self._values[Key(What(what), cell, number)] = value
        # A merge is reported with the readouts of the round after its first.
        complete = max(int(finals["round"].max(initial=0)) - 1, self._judged)
        for word, injected in islice(self._unjudged, None if has_ended else complete - self._judged):
            self._is_wrong |= bool(self._checker.forbidden(word, injected, self._values))
        self._judged = complete
        self._values = {key: value for key, value in self._values.items() if key.round >= complete}


class Workload:
    """An endless series of shots of `length` rounds. The first so many are the same on every call.

    `program` is None if the programs are random. With `levels`, the readout is Gaussian.
    """

    machine: Machine
    length: int
    program: Program | None = None
    levels: Levels | None

    def batches(self, shots: int) -> Iterator[Batch]:
        raise NotImplementedError

    def payloads(self, shots: int) -> Iterator[Bits]:
        """The beats of so many shots, one shot after another, a part at a time."""
        return (part for batch in self.batches(shots) for part in batch.parts())

    def each_shot(self, shots: int) -> Iterator[Bits]:
        """The beats of each of so many shots, whole."""
        for batch in self.batches(shots):
            yield from np.split(np.concatenate(list(batch.parts())), batch.shots)


class OneProgram(Workload):
    """A shot is wrong if any of the program's detectors or observables is.

    An `other` physical circuit of the program gives the noise.
    """

    program: Program

    def __init__(self, program: Program, seed: int, levels: Levels | None = None, other: Any = None) -> None:
        self.program, self._seed, self.levels, self._other = program, seed, levels, other
        self.machine, self.length = program.machine, len(program.rounds)
        self._circuit = cache(program.physical_circuit)

    def batches(self, shots: int) -> Iterator[Batch]:
        program, size = self.program, shots_at_once(self.machine, self.length)
        circuit, random = self._circuit(), np.random.default_rng(self._seed)
        if self._other is not None:
            circuit = in_place_of(circuit, self._other, measured=True)
        errors = ReadoutErrors(circuit) if self.levels else None
        sampler = (errors.removed() if errors else circuit).compile_sampler(seed=self._seed)
        for start in range(0, shots, size):
            samples, soft = sampler.sample(size), None
            if errors and self.levels:
                samples, soft = read_out(samples, errors.chances(), self.levels, random)
            beats = beats_of_samples(self.machine, program.rounds, samples, soft)[: shots - start]
            yield WholeShots(beats, program.rounds, program.reports, program.wrong, self._circuit)


def _broken(rules: Sequence[Constraint], keys: Sequence[Key], values: Bits) -> Bits:
    column = {key: number for number, key in enumerate(keys)}
    wrong = np.zeros(len(values), np.bool_)
    for rule in rules:
        wrong |= values[:, [column[key] for key in rule.keys]].sum(axis=1) % 2 != rule.value
    return wrong


class RandomPrograms(Workload):
    """They inject nothing. A shot is wrong if ideal qubits forbid its final reports.

    A program serves `each` shots, if they fit in memory.
    """

    def __init__(
        self,
        machine: Machine,
        length: int,
        seed: int,
        levels: Levels | None = None,
        *,
        each: int = _SHOTS_OF_A_RANDOM_PROGRAM,
    ) -> None:
        self.machine, self.length, self._seed, self._each = machine, length, seed, each
        self.levels = levels

    def batches(self, shots: int) -> Iterator[Batch]:
        is_long = self.length * self.machine.grid.count > _LONG
        size = 1 if is_long else min(self._each, shots_at_once(self.machine, self.length))
        for start in range(0, shots, size):
            seeds = np.random.default_rng([self._seed, start]).integers(2**63, size=2).tolist()
            if is_long:
                yield _LongShot(self.machine, self.length, seeds[0], seeds[1], self.levels)
            else:
                yield self._whole(size, shots - start, *seeds)

    def _whole(self, size: int, kept: int, program_seed: int, noise_seed: int) -> WholeShots:
        grid = self.machine.grid
        rounds = list(random_rounds(grid, program_seed, self.length))
        words = [word for word, _ in rounds]
        beats = np.concatenate(list(sample_beats(self.machine, words, size, noise_seed, self.levels)), axis=1)
        rules = constraints(grid, rounds)
        keys = sorted({key for rule in rules for key in rule.keys})
        parities = [rule.keys for rule in rules]
        circuit = partial(circuit_with_observables, grid, noise_of(self.machine.noise), words, {}, parities)
        return WholeShots(beats[:kept], words, keys, partial(_broken, rules, keys), circuit)


def workload_of(
    design: Design,
    circuit: LogicalCircuit | None,
    p: float | None,
    seed: int,
    *,
    other: Any = None,
    analog: bool = False,
) -> Workload:
    """The shots that `simulate` runs. `p` is only there to be refused. The rest is as for `noise_for`."""
    require_integer("The seed", seed, 0, 2**64 - 1)
    program = None if circuit is None else compile_program(design, circuit)
    assert design.machine is not None
    if p is not None:
        raise HeliosError(f"A processor has its own noise. Leave out -p, and give --noise uniform:{p:g}.")
    levels = design.plan.levels if analog or design.soft_bits else None
    if program is not None:
        return OneProgram(program, seed, levels, other)
    if other is not None:
        raise HeliosError(
            "For a processor, --sample-from is the physical circuit of one program, as `helios compile` "
            "writes it. Give that program too, with --logical-circuit."
        )
    return RandomPrograms(
        design.machine, design.length or _ROUNDS_BY_DISTANCE * design.machine.distance, seed, levels
    )
