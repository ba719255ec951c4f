"""The speed of Helios's own software, and of the link from a host to a board."""

import os
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

from helios_boards import Host
from helios_hdl import HeliosError, generate
from helios_hdl.base.files import scratch_folder
from helios_hdl.flow.tools import run
from helios_sim import NoisyMachine, Session, SimulatedDecoder, predict
from helios_sim.noise import noise_for
from helios_sim.processor.random_programs import random_rounds
from helios_sim.reference.matching import matcher

from ..decoders import SEED
from ..simulated_board import behind_a_bridge, board_verilog, share_of_line
from .case import Case, Values


def processor_seconds() -> float:
    """Of this process and the tools that it has run. Other jobs on the machine change that very little."""
    return sum(os.times()[:4])


def _seconds(work: Callable[[], object]) -> float:
    start = processor_seconds()
    work()
    return processor_seconds() - start


@dataclass(frozen=True)
class Generation(Case):
    """The time from a circuit to its Verilog."""

    def measure(self) -> Values:
        source, options = self.decoder.source, dict(self.decoder.options)
        with scratch_folder() as folder:
            return {"seconds": _seconds(lambda: generate(source.design(options), folder / "decoder.v"))}


#: Runs a command, and prints the processor seconds and the kilobytes of its largest process.
_METER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, capture_output=True)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss)
"""


def metered(arguments: Sequence[str], folder: Path) -> Values:
    """The time and the memory of a `helios` command, which runs in `folder`."""
    command = [sys.executable, "-c", _METER, sys.executable, "-m", "helios_hdl.cli", *arguments]
    seconds, kilobytes = run("helios", command, folder).split()
    return {"seconds": float(seconds), "megabytes": int(kilobytes) // 1000}


@dataclass(frozen=True)
class GeneratingCommand(Case):
    """The time and the memory of `helios generate`, for a decoder whose name is its flags."""

    def measure(self) -> Values:
        with scratch_folder() as folder:
            return metered(["generate", *str(self.decoder).split(), "-o", "decoder.v"], folder)


@dataclass(frozen=True)
class SessionSpeed(Case):
    """How fast a processor's `Session` takes the beats of a random program."""

    beats: int = 20_000

    def measure(self) -> Values:
        design = self.decoder.design
        assert design.machine
        machine, session = NoisyMachine(design.machine, SEED), Session(design)
        rounds = random_rounds(design.machine.grid, SEED, self.beats + 1)
        first, *others = ({"operations": word, "measurements": machine.step(word)} for word, _ in rounds)
        # The first beat may compile the model.
        session.push(**first)
        return {"beats_a_second": self.beats / _seconds(lambda: [session.push(**beat) for beat in others])}


@dataclass(frozen=True)
class Throughput(Case):
    """The time of the model and of PyMatching, on the same blocks of phenomenological noise."""

    p: float = 0.001
    shots: int = 1_000_000

    def measure(self) -> Values:
        design = self.decoder.design
        detectors = noise_for(design, self.p, SEED).shots(0, self.shots).detectors
        ours, theirs = SimulatedDecoder(design), matcher(design.source.origin, self.p)
        # The first shot may compile the model.
        ours.decode_batch(detectors[:1], bit_packed_shots=True)
        return {
            "model": _seconds(lambda: ours.decode_batch(detectors, bit_packed_shots=True)),
            "matching": _seconds(lambda: theirs(detectors)),
        }


@dataclass(frozen=True)
class Link(Case):
    """`Host.predict` against the board's Verilog, in simulated time. The host itself takes none."""

    shots: int

    WRAPPER: ClassVar = "board"

    def rtl(self) -> str:
        return board_verilog(self.decoder.design)

    def measure(self) -> Values:
        design = self.decoder.design
        noise = noise_for(design, None, SEED)
        with scratch_folder() as folder:
            noise.shots(0, self.shots).inputs.tofile(folder / "shots")
            with behind_a_bridge(self.rtl()) as port, Host("", design, timeout=600) as host:
                start = port.now
                host.predict(folder / "shots", folder / "found", in_format="b8")
                seconds = port.now - start
            predict(design, folder / "shots", folder / "expected", in_format="b8")
            if (folder / "found").read_text() != (folder / "expected").read_text():
                raise HeliosError("The simulated board's predictions differ from the model's.")
        return {
            "bits": noise.codec.width,
            "shots_a_second": self.shots / seconds,
            "share_of_line": share_of_line(self.shots * noise.codec.width, seconds),
        }
