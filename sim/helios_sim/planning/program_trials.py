"""Measuring a processor's designs on the cycle-exact model. All of them decode the same random programs."""

from collections.abc import Iterator
from functools import cache, cached_property
from math import ceil
from typing import Any

import numpy as np
from numpy.typing import NDArray

from helios_hdl.base.bits import Bits, pack, unpack
from helios_hdl.base.errors import HeliosError
from helios_hdl.design.plans.plan import Plan
from helios_hdl.graph.processor.machine import Machine
from helios_hdl.graph.soft.levels import Levels

from ..engines import model_of
from ..processor.arrivals import Arrivals, readout_latencies
from ..processor.matching import matching_failures
from ..processor.workloads import RandomPrograms, failures
from .trials import StreamTrials

#: A round's work grows with the chip, so each run is bounded by its rounds times the checks of the whole
#: chip.
_PROOF_CHECKS = 60_000_000
_ERROR_CHECKS = 4_000_000
#: A program that is timed has so many rounds, and one whose errors are counted so many for each unit of
#: distance.
_TIMED_LENGTH = 200
_ERROR_LENGTH = 6
_TIMED_ROUNDS = 1000


class ProgramTrials(StreamTrials):
    """Random programs on one machine, and what a design makes of them. It has the methods of `Trials`."""

    def __init__(self, machine: Machine, seed: int, levels: Levels | None) -> None:
        self._checks = machine.grid.count * len(machine.grid.cell.checks)
        self.own_length = _TIMED_LENGTH
        self.runs_on = True
        self.error_length = _ERROR_LENGTH * machine.distance
        self.error_shots = ceil(_ERROR_CHECKS / self._checks / self.error_length)
        self._for_errors = RandomPrograms(
            machine, self.error_length, seed, levels, each=ceil(self.error_shots / 4)
        )
        self._batches = cache(lambda: list(self._for_errors.batches(self.error_shots)))
        timed = RandomPrograms(machine, self.own_length, seed, levels)
        self._packed = cache(lambda shots: list(map(pack, timed.payloads(shots))))

    @property
    def proof_rounds(self) -> int:
        return min(
            super().proof_rounds, ceil(_PROOF_CHECKS / self._checks / self.own_length) * self.own_length
        )

    def stream_length(self, plan: Plan) -> int:
        return self.own_length

    def _stream(self, plan: Plan, rounds: int) -> Iterator[Bits]:
        shots = ceil(min(rounds, self.proof_rounds) / self.own_length)
        return (unpack(part, plan.ports.syndrome.size) for part in self._packed(shots))

    def long_lengths(self, plan: Plan) -> list[int]:
        return [self.own_length]

    def long_reactions(self, plan: Plan, period: int, count: int = _TIMED_ROUNDS) -> NDArray[Any]:
        """The cycles from each readout's beat to its early report, in about `count` rounds."""
        model, arrivals = model_of(plan), Arrivals(self.own_length)
        found = np.concatenate(
            [arrivals.of(model.stream(part, period)) for part in self._stream(plan, count)]
        )
        return readout_latencies(found)

    def reaction(self, plan: Plan, period: int) -> float:
        return float(self.long_reactions(plan, period).mean())

    def logical_errors(self, plan: Plan) -> int:
        model = model_of(plan)
        return sum(int(failures(batch, model, self.error_length).sum()) for batch in self._batches())

    @cached_property
    def matching_errors(self) -> int | None:
        """Correlated PyMatching's on those shots, or None if it is not installed or they are too large."""
        try:
            return sum(int(wrong.sum()) for _, wrong in matching_failures(self._for_errors, self.error_shots))
        except HeliosError:
            return None
