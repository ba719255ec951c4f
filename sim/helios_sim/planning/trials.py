"""Measuring designs on the cycle-exact model. Every design of one circuit decodes the same shots."""

from collections.abc import Iterator
from functools import cache, cached_property
from math import ceil
from typing import Any

import numpy as np
import stim
from numpy.typing import NDArray

from helios_hdl.base import limits
from helios_hdl.base.bits import Bits, Packed
from helios_hdl.design.design import Design
from helios_hdl.design.plans.plan import Plan
from helios_hdl.graph.stim.circuits import model_of_circuit
from helios_hdl.shots.codec import BeatCodec

from ..engines import model_of
from ..lengths import length_near
from ..noise import at_length, noise_for
from ..noise.other_noise import in_place_of
from ..pacing import cycles_a_round, deepest_backlog, shortest_period, with_fifo
from ..reference.matching import model_matcher

#: The rounds in which the chosen design must lose none, and those on which every design is first screened.
PROOF_ROUNDS = 100_000
_SCREENING_ROUNDS = 3000
#: The most rounds of one experiment in a stream.
_STREAM_LENGTH = 1000
#: The experiments on which every design is timed, and those for the chosen one's slowest reactions.
_REACTIONS = 300
TAIL_REACTIONS = 3000
#: A long experiment has so many windows' worth of rounds at least. A large commit gets only so many lengths.
_LONG_WINDOWS = 3
_MOST_LENGTHS = 32
#: The shots for logical errors have this many detectors in all, which bounds the time of a search. It is a
#: count and not a time limit, so that the same input gives the same choice on any machine.
_ERROR_DETECTORS = 12_000_000
_MOST_ERROR_ROUNDS = 1_000_000
_ROUNDS_AT_ONCE = 4096


class StreamTrials:
    """Whether a streaming design keeps up. A subclass gives the rounds, and the other figures of a design."""

    @property
    def proof_rounds(self) -> int:
        """The rounds in which the chosen design must lose none."""
        return PROOF_ROUNDS

    def _stream(self, plan: Plan, rounds: int) -> Iterator[Bits]:
        raise NotImplementedError

    def cycles_a_round(self, plan: Plan) -> float:
        return cycles_a_round(plan, self._stream(plan, _SCREENING_ROUNDS))

    def loses_no_round(self, plan: Plan, period: int, rounds: int = _SCREENING_ROUNDS) -> bool:
        return deepest_backlog(plan, self._stream(plan, rounds), period) is not None

    def backlog(self, design: Design, period: int, rounds: int = _SCREENING_ROUNDS) -> int | None:
        """The most rounds that wait in the deepest FIFO that can be built, or None if even that loses one."""
        deepest = with_fifo(design.plan, limits.FIFO_DEPTH)
        return deepest_backlog(deepest, self._stream(design.plan, rounds), period)

    def shortest_period(self, plan: Plan) -> int | None:
        """The least period at which the design keeps up on average, and loses none of the `proof_rounds`."""
        too_short = ceil(self.cycles_a_round(plan)) - 1
        return shortest_period(plan, lambda: self._stream(plan, self.proof_rounds), too_short)


class Trials(StreamTrials):
    """Shots of one circuit, and what a design makes of them.

    Parameters
    ----------
    baseline
        A folded design of the circuit, which serves only to sample it at various lengths.
    distance, seed
        A long experiment is cut to a few times the distance.
    other
        A circuit or a model whose noise is sampled, if not the baseline's own.
    lengthens
        Whether errors are counted on longer experiments than a short circuit's own, so that a window slides.
    """

    def __init__(self, baseline: Design, distance: int, seed: int, other: Any, *, lengthens: bool) -> None:
        self._baseline, self._other = baseline, other
        self._listing = BeatCodec.of(baseline.plan).listing
        self._noise = cache(lambda length: noise_for(baseline, None, seed, length, other=other))
        self._shots = cache(lambda length, count: self._noise(length).shots(0, count))
        self.length_near = cache(lambda wanted: length_near(baseline, wanted))
        self.own_length: int = self._listing.length
        #: Whether the circuit has rounds that repeat, so that it can be sampled at any greater length.
        self.runs_on = self.length_near(2 * _STREAM_LENGTH) != self.length_near(_STREAM_LENGTH)
        self.is_short = self.own_length <= 6 * distance
        self.error_length = (
            self.own_length if self.is_short and not lengthens else self.length_near(6 * distance)
        )
        detectors = self._noise(self.error_length).codec.listing.width
        self.error_shots = ceil(min(_ERROR_DETECTORS / detectors, _MOST_ERROR_ROUNDS / self.error_length))

    def _parts(self, plan: Plan, length: int, count: int) -> Iterator[tuple[Packed, Packed | None]]:
        """Packed shots as the decoder takes them, and the edges that their heralds erase."""
        codec = BeatCodec(plan.ports.description, length)
        rows = self._shots(length, count).inputs
        at_once = max(1, _ROUNDS_AT_ONCE // length)
        for start in range(0, count, at_once):
            part = rows[start : start + at_once]
            yield part, codec.heralded(part)

    def _payloads(self, plan: Plan, length: int, count: int) -> Iterator[Bits]:
        codec = BeatCodec(plan.ports.description, length)
        for rows, erased in self._parts(plan, length, count):
            yield codec.beats(rows, erased).reshape(-1, codec.beat_width)

    def _finals(self, plan: Plan, length: int, count: int, period: int | None) -> tuple[Packed, NDArray[Any]]:
        """The predicted flips of so many experiments, and the cycles from each last round to its result."""
        model = model_of(plan)
        if not plan.streams:
            blocks = [model.decode(*part) for part in self._parts(plan, length, count)]
            return np.concatenate([b.observables for b in blocks]), np.concatenate([b.cycles for b in blocks])
        flips = []
        cycles = []
        for payloads in self._payloads(plan, length, count):
            log = model.stream(payloads, period)
            finals = log.results.rows(log.results.flag("last"))
            flips.append(finals.fields["observables"])
            cycles.append(finals.edges - log.departed[length - 1 :: length])
        return np.concatenate(flips), np.concatenate(cycles)

    def stream_length(self, plan: Plan) -> int:
        """The length of the experiments that follow each other in a stream.

        They are long, if the design has a window and the circuit can run on. Otherwise they are as written.
        """
        return self.length_near(_STREAM_LENGTH) if plan.config.window else self.own_length

    def _stream_shape(self, plan: Plan, rounds: int) -> tuple[int, int]:
        """The length and the number of the experiments that make a stream of so many rounds."""
        length = self.stream_length(plan)
        return length, ceil(rounds / length)

    def _stream(self, plan: Plan, rounds: int) -> Iterator[Bits]:
        return self._payloads(plan, *self._stream_shape(plan, rounds))

    def _block_cycles(self, plan: Plan, rounds: int) -> NDArray[Any]:
        """For each block, the cycles that it takes for each of its rounds. A beat takes at least one."""
        return np.maximum(1, self._finals(plan, *self._stream_shape(plan, rounds), None)[1] / self.own_length)

    def cycles_a_round(self, plan: Plan) -> float:
        if plan.streams:
            return super().cycles_a_round(plan)
        return float(self._block_cycles(plan, _SCREENING_ROUNDS).mean())

    def loses_no_round(self, plan: Plan, period: int, rounds: int = _SCREENING_ROUNDS) -> bool:
        """A block decoder has no FIFO, so each block must be decoded within the time of the next."""
        if plan.streams:
            return super().loses_no_round(plan, period, rounds)
        return bool(self._block_cycles(plan, rounds).max() <= period)

    def shortest_period(self, plan: Plan) -> int | None:
        if plan.streams:
            return super().shortest_period(plan)
        return ceil(self._block_cycles(plan, self.proof_rounds).max())

    def reaction(self, plan: Plan, period: int) -> float:
        """The mean cycles from an experiment's last round to its final result."""
        length = self.own_length
        if plan.config.window and length > 4 * plan.config.window:
            # Whole commits are left out, so that the final window is as full as the whole experiment's.
            step = 2 * plan.rounds_to_result[1]
            length = self.length_near(length - (length - 2 * plan.config.window) // step * step)
        count = min(max(_REACTIONS, _SCREENING_ROUNDS // length), ceil(PROOF_ROUNDS / length))
        return float(self._finals(plan, length, count, period)[1].mean())

    def long_lengths(self, plan: Plan) -> list[int]:
        """Lengths at which the window has slid for a while, with each remainder of the commit that can occur.

        The rounds of the final window depend on that remainder, and so does the reaction. There are none if
        the design has no window, or the circuit cannot run on.
        """
        if not plan.config.window or not self.runs_on:
            return []
        window, commit = plan.window_sizes
        least = _LONG_WINDOWS * window
        wanted = range(least, least + commit, ceil(commit / _MOST_LENGTHS))
        return sorted(set(map(self.length_near, wanted)))

    def long_reactions(self, plan: Plan, period: int, count: int = _REACTIONS) -> NDArray[Any] | None:
        """The reactions of about `count` experiments of the `long_lengths`, if there are any."""
        if not (lengths := self.long_lengths(plan)):
            return None
        each = ceil(count / len(lengths))
        return np.concatenate([self._finals(plan, length, each, period)[1] for length in lengths])

    def _wrong(self, flips: Packed) -> int:
        return int((flips != self._shots(self.error_length, self.error_shots).observables).any(axis=1).sum())

    def logical_errors(self, plan: Plan) -> int | None:
        """None if there is no observable that a shot could get wrong."""
        if not plan.graph.num_observables:
            return None
        return self._wrong(self._finals(plan, self.error_length, self.error_shots, None)[0])

    @cached_property
    def matching_errors(self) -> int | None:
        """Correlated PyMatching's logical errors on those shots, or None if it cannot decode them."""
        core = BeatCodec(self._baseline.plan.ports.core_description, self.error_length)
        program = at_length(self._baseline, core)
        if self._other is not None:
            program = in_place_of(program, self._other, measured=False)
        model = model_of_circuit(program) if isinstance(program, stim.Circuit) else program
        try:
            decode = model_matcher(model, correlated=True)
            return self._wrong(decode(self._shots(self.error_length, self.error_shots).detectors))
        except ValueError:
            # PyMatching is not installed, or it refuses a hyperedge or an error that is likelier than not.
            return None
