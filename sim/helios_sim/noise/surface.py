"""Sampling the paper's noise on the surface code."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from helios_hdl.base.bits import byte_count, unpack
from helios_hdl.base.errors import require_probability
from helios_hdl.graph.surface_code import SurfaceCode
from helios_hdl.shots.codec import BeatCodec

from ..compiling import compiled
from .shots import ROUNDS_AT_ONCE, SampledRounds, Shots, rounds_of


@compiled(inline="always")
def _mix(z: Any) -> Any:
    """The output function of SplitMix64."""
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@compiled(inline="always")
def _uniform(state: Any, shot: int) -> float:
    """The next random number of one shot, from above 0 to 1."""
    state[shot] += np.uint64(0x9E3779B97F4A7C15)
    return ((_mix(state[shot]) >> np.uint64(11)) + 1) / 2.0**53


@compiled(inline="always")
def _gap(state: Any, shot: int, rate: float) -> int:
    """How many faults do not happen before the next that does."""
    return int(min(np.log(_uniform(state, shot)) / np.log1p(-rate), 2.0**61)) if rate > 0 else 2**61


@compiled()
def _begin(key: Any, first_shot: int, count: int, rate: float) -> tuple[Any, Any]:
    """For each of `count` shots: the state of its random numbers, and the number of its first fault."""
    state, following = np.empty(count, np.uint64), np.empty(count, np.int64)
    for shot in range(count):
        state[shot] = _mix(key + _mix(np.uint64(first_shot + shot)))
        following[shot] = _gap(state, shot, rate)
    return state, following


@compiled()
def _flip(
    state: Any,
    following: Any,
    rate: float,
    keep: Any,
    faults: Any,
    per_round: int,
    origin: int,
    stop: int,
    out: Shots,
) -> None:
    """Apply each shot's faults up to number `stop`, with round `origin` at bit 0."""
    detectors, observables = out
    for shot in range(len(state)):
        while following[shot] < stop:
            if len(keep) == 0 or _uniform(state, shot) <= keep[following[shot]]:
                k, fault = divmod(following[shot], len(faults))
                for end in range(2):
                    if faults[fault, end] >= 0:
                        bit = faults[fault, end] + (k - origin) * per_round
                        detectors[shot, bit >> 3] ^= 1 << (bit & 7)
                observables[shot, 0] ^= faults[fault, 2]
            following[shot] += 1 + _gap(state, shot, rate)


class SurfaceNoise:
    """The paper's phenomenological noise. It skips from fault to fault, so sparse shots cost little.

    Every sampler has the same three methods. `shots` gives whole shots, `as_rounds` turns those into a
    stream, and `rounds` gives one long shot as a stream, a part at a time.
    """

    def __init__(self, code: SurfaceCode, codec: BeatCodec, p: float, seed: int) -> None:
        require_probability(p)
        self._key = np.random.SeedSequence(seed).generate_state(1, np.uint64)[0]
        self.codec = codec
        self._length = self.codec.length
        self._per_round = code.per_round
        self._faults = np.array(code.round_faults(), np.int64)
        self._total = self._length * len(self._faults) - code.per_round
        # Unequal faults are drawn at the highest rate, then thinned.
        self._rate = float(p)
        self._keep = np.zeros(0)
        if code.spread and p:
            chances = np.array([fault.probability for fault in code.faults(p)])
            self._rate = chances.max()
            self._keep = chances / chances.max()

    def _apply(self, walk: tuple[Any, Any], start: int, stop: int, out: Shots) -> None:
        last = min(self._total, stop * len(self._faults))
        _flip(*walk, self._rate, self._keep, self._faults, self._per_round, start, last, out)

    def _empty(self, shots: int, rounds: int) -> Shots:
        return Shots(
            np.zeros((shots, byte_count(rounds * self._per_round)), np.uint8), np.zeros((shots, 1), np.uint8)
        )

    def shots(self, first: int, count: int) -> Shots:
        out = self._empty(count, self._length)
        self._apply(_begin(self._key, first, count, self._rate), 0, self._length, out)
        return out

    def as_rounds(self, shots: Shots) -> SampledRounds:
        return rounds_of(self.codec, shots)

    def rounds(self, shot: int) -> Iterator[SampledRounds]:
        walk = _begin(self._key, shot, 1, self._rate)
        spill, flips = np.zeros(self._per_round, np.bool_), np.zeros((1, 1), np.uint8)
        for start in range(0, self._length, ROUNDS_AT_ONCE):
            count = min(ROUNDS_AT_ONCE, self._length - start)
            out = self._empty(1, count + 1)
            self._apply(walk, start, start + count, out)
            rounds = unpack(out.detectors[0], (count + 1) * self._per_round).reshape(count + 1, -1)
            rounds[0] ^= spill
            spill = rounds[-1]
            flips = flips ^ out.observables
            payloads = self.codec.payloads(rounds[:-1], start=start)
            yield SampledRounds(payloads, payloads, flips[: start + count == self._length])
