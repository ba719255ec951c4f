"""What a figure is measured on: a source of noise, and the options of a decoder for it."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, ClassVar

import stim

from examples.patches import patches
from helios_hdl import Design, Graph, Machine
from helios_hdl.base.bits import Packed
from helios_hdl.design.config import flag_of, split_options
from helios_hdl.graph.stim.loops import loops_of, recounted
from helios_sim.noise import noise_for

from .circuits import memory, poor_readout, with_heralds
from .data import outside

#: No setting was chosen on the shots of this seed, or on the recorded ones.
SEED = 2


@dataclass(frozen=True)
class Source:
    """A circuit or a code, with its noise."""

    def circuit(self) -> stim.Circuit:
        raise NotImplementedError

    def content(self) -> str:
        """All that the source consists of, for a figure's stamp."""
        return str(self.circuit())

    def design(self, options: dict[str, Any]) -> Design:
        reading, others = split_options(options)
        return Design(Graph.from_circuit(self.circuit(), **reading), **others)

    def detectors(self, design: Design, length: int, shots: int, p: float | None) -> Packed:
        """Experiments of `length` rounds, at the source's own noise unless there is a `p`."""
        return noise_for(design, p, SEED, length).shots(0, shots).detectors


@dataclass(frozen=True)
class Phenomenological(Source):
    """The surface code of `-d`, with the paper's noise."""

    d: int

    def __str__(self) -> str:
        return f"-d {self.d}"

    def content(self) -> str:
        return str(self)

    def design(self, options: dict[str, Any]) -> Design:
        return Design.from_distance(self.d, **options)


@dataclass(frozen=True)
class Memory(Source):
    """Stim's own memory experiment, with uniform circuit noise."""

    d: int
    rounds: int = 16
    p: float = 0.001
    code: str = "surface_code:rotated_memory_z"

    def __str__(self) -> str:
        return f"{self.code} d={self.d} rounds={self.rounds} p={self.p}"

    def circuit(self) -> stim.Circuit:
        return memory(self.d, self.rounds, self.p, self.code)

    def detectors(self, design: Design, length: int, shots: int, p: float | None) -> Packed:
        # The last measurement of the data qubits is a round for the decoder, and none for Stim.
        circuit = replace(self, rounds=length - 1, p=p or self.p).circuit()
        return circuit.compile_detector_sampler(seed=SEED).sample(shots, bit_packed=True)


@dataclass(frozen=True)
class Patches(Memory):
    """So many memories side by side, which take the `bases` in turn."""

    count: int = 1
    bases: str = "z"

    def __str__(self) -> str:
        return f"{self.count} patches ({self.bases}) d={self.d} rounds={self.rounds} p={self.p}"

    def circuit(self) -> stim.Circuit:
        return patches([self.d] * self.count, self.bases, rounds=self.rounds, p=self.p)


@dataclass(frozen=True)
class Heralded(Memory):
    """A memory in which each qubit of each two-qubit gate may be erased, and a herald then says so."""

    ERASED: ClassVar = 0.01

    def __str__(self) -> str:
        return f"heralded {super().__str__()}"

    def circuit(self) -> stim.Circuit:
        return with_heralds(super().circuit(), self.ERASED, 0.5, gates=True)


@dataclass(frozen=True)
class PoorReadout(Memory):
    """A memory whose readout is often wrong. Gates have the noise `p`, and idling and resets `rest`."""

    READOUT: ClassVar = 0.025

    rest: float = 0.0

    def __str__(self) -> str:
        return f"{super().__str__()} idling and resets={self.rest} readout={self.READOUT}"

    def circuit(self) -> stim.Circuit:
        return poor_readout(self.d, self.rounds, self.p, self.READOUT, self.rest)


@dataclass(frozen=True)
class Outside(Source):
    """A circuit that other people made, by its path in the outside data."""

    path: str

    def __str__(self) -> str:
        return self.path

    def circuit(self) -> stim.Circuit:
        return stim.Circuit.from_file(outside(self.path))


@dataclass(frozen=True)
class Lengthened(Outside):
    """The same, with its one loop run so many `times`."""

    times: int

    def __str__(self) -> str:
        return f"{self.path} REPEAT {self.times}"

    def circuit(self) -> stim.Circuit:
        circuit = super().circuit()
        (loop,) = loops_of(circuit)
        return recounted(circuit, {loop.item: self.times})


@dataclass(frozen=True)
class Processor(Source):
    """A square machine of `size` by `size` cells, with uniform circuit noise."""

    size: int
    d: int
    p: float = 0.001

    def __str__(self) -> str:
        return f"--processor {self.size}x{self.size} -d {self.d} --noise {self.machine.noise}"

    @property
    def machine(self) -> Machine:
        return Machine(self.size, self.size, self.d, f"uniform:{self.p}")

    def content(self) -> str:
        return str(self)

    def design(self, options: dict[str, Any]) -> Design:
        return Design.from_processor(self.size, self.size, self.d, self.machine.noise, **options)


@dataclass(frozen=True)
class Decoder:
    """A design that is not built until it is needed, since a large one takes many seconds."""

    source: Source
    options: tuple[tuple[str, Any], ...] = ()

    def __str__(self) -> str:
        flags = (
            flag_of(name) if value is True else f"{flag_of(name)} {value}" for name, value in self.options
        )
        return " ".join([str(self.source), *flags])

    def but(self, **options: Any) -> "Decoder":
        return Decoder(self.source, tuple(sorted((dict(self.options) | options).items())))

    @property
    def design(self) -> Design:
        return _built(self)


@lru_cache(maxsize=8)
def _built(decoder: Decoder) -> Design:
    return decoder.source.design(dict(decoder.options))


ONE_PASS: dict[str, Any] = {"correlated": True, "passes": 1}
TWO_PASSES: dict[str, Any] = {"correlated": True}


def dedicated(source: Source, **options: Any) -> Decoder:
    return Decoder(source).but(**options)


def folded(source: Source, window: int, commit: int, **options: Any) -> Decoder:
    return dedicated(source, folded=True, window=window, commit=commit, **options)


def incremental(source: Source, window: int, commit: int, **options: Any) -> Decoder:
    return folded(source, window, commit, incremental=True, **options)


def processor(size: int, d: int, p: float = 0.001, **options: Any) -> Decoder:
    """With one pass of hints, unless the options say otherwise."""
    return dedicated(Processor(size, d, p), **{"correlated": True} | options)
