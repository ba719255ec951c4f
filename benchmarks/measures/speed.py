"""Cycles, simulated on the cycle-exact model."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from helios_hdl import Design
from helios_hdl.base.bits import Bits, Packed
from helios_hdl.design.plans.bound import most_cycles
from helios_hdl.shots.codec import BeatCodec
from helios_sim import simulate
from helios_sim.engines import model_of
from helios_sim.pacing import cycles_a_round, shortest_period

from ..decoders import SEED
from .case import Case, Values

_ROUNDS_AT_ONCE = 5000


def _payloads(design: Design, detectors: Packed, length: int) -> Iterator[Bits]:
    """Experiments of `length` rounds as one stream, some whole experiments at a time."""
    codec = BeatCodec(design.plan.ports.description, length)
    at_once = max(1, _ROUNDS_AT_ONCE // length)
    for start in range(0, len(detectors), at_once):
        yield codec.beats(detectors[start : start + at_once], None).reshape(-1, codec.beat_width)


@dataclass(frozen=True)
class Pace(Case):
    """How fast a decoder takes rounds, in experiments that follow each other. `p` replaces its own noise."""

    p: float | None = None
    length: int = 5000
    experiments: int = 20
    #: Finding the shortest period takes about ten more runs.
    finds_period: bool = True

    def measure(self) -> Values:
        design = self.decoder.design
        detectors = self.decoder.source.detectors(design, self.length, self.experiments, self.p)
        stream = list(_payloads(design, detectors, self.length))
        mean = cycles_a_round(design.plan, stream)
        width = BeatCodec(design.plan.ports.description, self.length).width
        values: Values = {
            "cycles": mean,
            "fired": int(np.unpackbits(detectors).sum()) / (self.experiments * width),
        }
        if self.finds_period:
            values["shortest_period"] = shortest_period(design.plan, stream.copy, int(0.9 * mean))
        return values


@dataclass
class _Run:
    latencies: list[int]
    loses_rounds: bool = False
    most_backlog: int = 0


@dataclass(frozen=True)
class Latency(Case):
    """The cycles from an experiment's last round to its final result, with a round every `period` cycles.

    That depends on how full the last window is. So the experiments have three look-aheads of rounds or a few
    more, with every length modulo the commit as often as any other.
    """

    p: float | None = None
    period: int = 100
    experiments: int = 2000

    def measure(self) -> Values:
        design = self.decoder.design
        assert design.window and design.commit
        found = self._run(3 * (design.window - design.commit), self.experiments, design.commit)
        return {
            "mean": float(np.mean(found.latencies)),
            "worst": max(found.latencies),
            "loses_rounds": found.loses_rounds,
            "bound": most_cycles(design.plan),
        }

    def _run(self, shortest: int, experiments: int, lengths: int) -> _Run:
        """Share the experiments between so many `lengths`, from the `shortest` up."""
        design = self.decoder.design
        model, found = model_of(design.plan), _Run([])
        for length in range(shortest, shortest + lengths):
            detectors = self.decoder.source.detectors(design, length, -(-experiments // lengths), self.p)
            for payloads in _payloads(design, detectors, length):
                log = model.stream(payloads, self.period)
                finals = log.results.edges[log.results.flag("last")]
                found.latencies += (finals - log.departed[length - 1 :: length]).tolist()
                found.loses_rounds |= not log.taken.all()
                found.most_backlog = max(found.most_backlog, log.max_backlog)
        return found


@dataclass(frozen=True)
class Reaction(Latency):
    """The same for experiments of `ROUNDS` rounds or a few more, with its tail. Longer ones try the FIFO.

    `tail[k]` is the latency that one experiment in 10 ** (k + 1) exceeds.
    """

    ROUNDS: ClassVar = 25
    #: The rounds of all the longer experiments together.
    LONG_RUN: ClassVar = 100_000

    def measure(self) -> Values:
        commit = self.decoder.design.commit
        assert commit
        # The last measurement of the data qubits takes a beat of its own.
        short = self._run(self.ROUNDS + 1, self.experiments, commit)
        long = self._run(_ROUNDS_AT_ONCE, self.LONG_RUN // _ROUNDS_AT_ONCE, 1)
        ordered = sorted(short.latencies, reverse=True)
        return {
            "mean": float(np.mean(ordered)),
            "tail": [ordered[len(ordered) // 10**k] for k in range(1, len(str(len(ordered))))],
            "loses_rounds": short.loses_rounds or long.loses_rounds,
            "most_backlog": max(short.most_backlog, long.most_backlog),
        }


@dataclass(frozen=True)
class Blocks(Case):
    """The cycles of whole blocks, each of which is also checked against serial Union-Find."""

    p: float = 0.001
    shots: int = 1_000_000

    def measure(self) -> Values:
        report = simulate(self.decoder.design, p=self.p, shots=self.shots, seed=SEED)
        return {
            "mean": report.cycles_mean,
            "p9999": report.cycles_p9999,
            "mismatches": report.cluster_mismatches,
        }
