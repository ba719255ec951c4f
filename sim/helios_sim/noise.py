"""Sampling shots for a design. A shot depends on the seed and its own number, and not on the decoder."""

from collections.abc import Iterator
from functools import singledispatch
from typing import Any, NamedTuple

import numpy as np
import stim

from helios_hdl.base import limits
from helios_hdl.base.bits import Bits, Packed, byte_count, pack, unpack
from helios_hdl.base.errors import HeliosError, require_integer, require_probability
from helios_hdl.design.design import Design
from helios_hdl.design.payloads.listing import FoldedListing
from helios_hdl.design.plans.folded import FoldedPlan
from helios_hdl.design.plans.plan import Plan
from helios_hdl.graph.stim.circuits import pauli_observables
from helios_hdl.graph.stim.loops import as_listed, recounted
from helios_hdl.graph.surface_code import NOMINAL_P, SurfaceCode
from helios_hdl.mapping.fold.endings import loop_behind
from helios_hdl.shots.codec import BeatCodec

from . import long_shots
from .compiling import compiled
from .long_shots import Tape

_ROUNDS_AT_ONCE = 4096
#: A shot of more detectors is sampled in pieces. No dedicated array has as many.
_LONG_SHOT = limits.DETECTORS

# Stim's first sample imports a part of numpy while it holds a lock of its own, so two threads that both take
# their first sample can deadlock. A module is imported by one thread only, so that first sample is here.
stim.Circuit().compile_detector_sampler().sample(1, bit_packed=True)


class Shots(NamedTuple):
    """Packed rows of detectors, and the observables that really flipped."""

    detectors: Packed
    observables: Packed

    @property
    def inputs(self) -> Packed:
        """What the decoder is given."""
        return self.detectors


class MeasuredShots(NamedTuple):
    """Measurements, with no sweep bit set, and what Stim makes of them."""

    detectors: Packed
    observables: Packed
    inputs: Packed


class SampledRounds(NamedTuple):
    """Consecutive `payloads` of a stream, and the true `observables` of each experiment that ends among them.

    `detected` are the same rounds as the core should get them. They differ only if the decoder takes
    measurements.
    """

    payloads: Bits
    detected: Bits
    observables: Packed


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
        return _as_rounds(self.codec, shots)

    def rounds(self, shot: int) -> Iterator[SampledRounds]:
        walk = _begin(self._key, shot, 1, self._rate)
        spill, flips = np.zeros(self._per_round, np.bool_), np.zeros((1, 1), np.uint8)
        for start in range(0, self._length, _ROUNDS_AT_ONCE):
            count = min(_ROUNDS_AT_ONCE, self._length - start)
            out = self._empty(1, count + 1)
            self._apply(walk, start, start + count, out)
            rounds = unpack(out.detectors[0], (count + 1) * self._per_round).reshape(count + 1, -1)
            rounds[0] ^= spill
            spill = rounds[-1]
            flips = flips ^ out.observables
            payloads = self.codec.payloads(rounds[:-1], start=start)
            yield SampledRounds(payloads, payloads, flips[: start + count == self._length])


class StimNoise:
    """Shots from a circuit or a detector error model."""

    def __init__(self, origin: Any, codec: BeatCodec, seed: int) -> None:
        self._origin = origin
        self.codec = codec
        self._seed = seed
        # Stim is seeded anew for each batch, and must draw a whole one even for a single shot.
        self._at_once = 4096 if codec.width <= 2**15 else 256 if codec.width <= limits.DETECTORS else 8
        self._held: tuple[int, Any] | None = None

    def _draw(self, seed: int) -> Any:
        if isinstance(self._origin, stim.Circuit):
            sampler = self._origin.compile_detector_sampler(seed=seed)
            drawn = sampler.sample(self._at_once, bit_packed=True, separate_observables=True)
        else:
            drawn = self._origin.compile_sampler(seed=seed).sample(self._at_once, bit_packed=True)
        return Shots(drawn[0], drawn[1])

    def _seed_of(self, batch: int) -> int:
        return int(np.random.SeedSequence([self._seed, batch]).generate_state(1, np.uint64)[0])

    def _batch(self, number: int) -> Any:
        if self._held is None or self._held[0] != number:
            self._held = number, self._draw(self._seed_of(number))
        return self._held[1]

    def shots(self, first: int, count: int) -> Any:
        batches = [
            self._batch(n) for n in range(first // self._at_once, (first + count - 1) // self._at_once + 1)
        ]
        rows = slice(first % self._at_once, first % self._at_once + count)
        whole = batches[0] if len(batches) == 1 else map(np.concatenate, zip(*batches, strict=True))
        return type(batches[0])(*(part[rows] for part in whole))

    def as_rounds(self, shots: Any) -> SampledRounds:
        return _as_rounds(self.codec, shots)

    def rounds(self, shot: int) -> Iterator[SampledRounds]:
        payloads, detected, truth = self.as_rounds(self.shots(shot, 1))
        for start in range(0, len(payloads), _ROUNDS_AT_ONCE):
            stop = start + _ROUNDS_AT_ONCE
            yield SampledRounds(payloads[start:stop], detected[start:stop], truth[: stop >= len(payloads)])


class MeasuredNoise(StimNoise):
    """Measurements from a circuit. `core` is the codec for its detectors."""

    def __init__(self, circuit: stim.Circuit, codec: BeatCodec, core: BeatCodec, seed: int) -> None:
        super().__init__(circuit, codec, seed)
        self._core = core
        self._converter = circuit.compile_m2d_converter()
        self._reference = circuit.reference_sample(bit_packed=True)
        self._has_paulis = bool(pauli_observables(circuit))

    def _draw(self, seed: int) -> MeasuredShots:
        if self._has_paulis:
            # Stim's conversion of measurements leaves out an observable's Pauli targets.
            simulator = stim.FlipSimulator(batch_size=self._at_once, seed=seed)
            simulator.do(self._origin)
            *_, flips, detectors, observables = simulator.to_numpy(
                bit_packed=True,
                transpose=True,
                output_measure_flips=True,
                output_detector_flips=True,
                output_observable_flips=True,
            )
            return MeasuredShots(detectors, observables, flips ^ self._reference)
        sampler = self._origin.compile_sampler(seed=seed, reference_sample=self._reference)
        drawn = sampler.sample(self._at_once, bit_packed=True)
        detectors, flips = self._converter.convert(
            measurements=drawn, separate_observables=True, bit_packed=True
        )
        return MeasuredShots(detectors, flips, drawn)

    def as_rounds(self, shots: MeasuredShots) -> SampledRounds:
        payloads = self.codec.beats(shots.inputs)
        return _as_rounds(self._core, shots)._replace(payloads=payloads.reshape(-1, payloads.shape[2]))


class LongNoise(StimNoise):
    """For a folded core, shots with more detectors than any graph has. `rounds` never holds a whole one.

    `codec` is the decoder's, and `core` the same for detectors, where the decoder takes measurements.
    """

    def __init__(self, origin: Any, codec: BeatCodec, core: BeatCodec, seed: int) -> None:
        super().__init__(origin, codec, seed)
        self._core = core
        self._at_once = 1

    def _tape(self, seed: int) -> Tape:
        random = np.random.default_rng(seed)
        if isinstance(self._origin, stim.Circuit):
            pieces = long_shots.of_circuit(self._origin, random, measured=self.codec.measured)
        else:
            pieces = long_shots.of_model(self._origin, random)
        return Tape(pieces, self.codec.observables)

    def _draw(self, seed: int) -> MeasuredShots:
        tape = self._tape(seed)
        tape.finish()
        detectors = tape.detectors(np.arange(self._core.width))
        inputs = tape.measurements(self.codec.width) if self.codec.measured else detectors
        return MeasuredShots(*(pack(bits[None]) for bits in (detectors, tape.observables, inputs)))

    def rounds(self, shot: int) -> Iterator[SampledRounds]:
        tape = self._tape(self._seed_of(shot))
        listing = self._core.listing
        assert isinstance(listing, FoldedListing) and isinstance(self.codec.listing, FoldedListing)
        for start in range(0, self.codec.length, _ROUNDS_AT_ONCE):
            stop = min(start + _ROUNDS_AT_ONCE, self.codec.length)
            stretch = listing.stretch(start, stop)
            erased = None
            numbers = listing.detectors_in(stretch)
            if "erasures" in self._core.fields:
                heralds, edges = listing.heralds_in(stretch).T
                erased = np.isin(listing.erasures_in(stretch), edges[tape.detectors(heralds)])
            payloads = detected = self._core.payloads(tape.detectors(numbers), erased, start=start)
            if self.codec.measured:
                records = self.codec.listing.measured_in(stretch)
                records[records.copy()] = tape.measurements(records.sum())
                payloads = self.codec.payloads(records, start=start)
            # No round's detectors are further out of order than the listing is long.
            tape.forget(numbers.max() - limits.DETECTORS)
            if stop == self.codec.length:
                tape.finish()
            yield SampledRounds(payloads, detected, pack(tape.observables[None])[: stop == self.codec.length])


Noise = SurfaceNoise | StimNoise


def _as_rounds(codec: BeatCodec, shots: Shots | MeasuredShots) -> SampledRounds:
    payloads = codec.beats(shots.detectors, codec.heralded(shots.detectors)).reshape(-1, codec.beat_width)
    return SampledRounds(payloads, payloads, shots.observables)


def batched(noise: Noise, shots: int, at_once: int, start: int = 0) -> Iterator[Any]:
    """So many shots from number `start`, up to `at_once` at a time."""
    stop = start + shots
    return (noise.shots(first, min(at_once, stop - first)) for first in range(start, stop, at_once))


def streamed(noise: Noise, shots: int, start: int = 0) -> Iterator[SampledRounds]:
    """So many shots from number `start`, in turn: many short ones at once, or a part of a long one."""
    if at_once := _ROUNDS_AT_ONCE // noise.codec.length:
        yield from map(noise.as_rounds, batched(noise, shots, at_once, start))
    else:
        for shot in range(start, start + shots):
            yield from noise.rounds(shot)


@singledispatch
def _with_detectors(plan: Plan, origin: Any, detectors: int) -> Any:
    """The design's Stim program `origin` with so many detectors, or None if its loop cannot give that."""
    return origin if origin.num_detectors == detectors else None


@_with_detectors.register
def _(plan: FoldedPlan, origin: Any, detectors: int) -> Any:
    origin = plan.ending.source.origin
    if origin.num_detectors == detectors:
        return origin
    found = loop_behind(plan.ending, plan.timeline.repeats[0])
    if found and (count := found.count_with(detectors - origin.num_detectors)) is not None:
        return recounted(origin, {found.loop.item: count})
    return None


def at_length(design: Design, codec: BeatCodec) -> Any:
    """The design's Stim file, with its loop repeated as often as a shot needs."""
    program = _with_detectors(design.plan, design.source.origin, codec.width)
    if program is None:
        raise HeliosError(
            "Stim samples a file at its own length, unless the design is --folded and the file has a loop "
            "that gives those rounds. Leave out --rounds, and give the circuit at that length."
        )
    return program


def noise_for(design: Design, p: float | None, seed: int, length: int | None = None) -> Noise:
    """The sampler for a design's source. `length` takes the place of a streaming design's own."""
    require_integer("The seed", seed, 0, 2**64 - 1)
    length = length or design.length
    codec = BeatCodec(design.plan.ports.core_description, length)
    if isinstance(design.source.origin, SurfaceCode):
        return SurfaceNoise(design.source.origin, codec, NOMINAL_P if p is None else p, seed)
    if design.source.origin is None:
        raise HeliosError("This graph has no noise to sample. Build it with one of Graph's constructors.")
    if p is not None:
        raise HeliosError("A Stim file sets its own noise. Leave out -p.")
    origin = at_length(design, codec)
    outer = BeatCodec(design.plan.ports.description, length)
    if codec.width > _LONG_SHOT and codec.length > _ROUNDS_AT_ONCE:
        return LongNoise(origin, outer, codec, seed)
    return (
        MeasuredNoise(origin, outer, codec, seed) if design.measurements else StimNoise(origin, codec, seed)
    )


def listed_noise(design: Design, seed: int) -> Noise:
    """For a folded design of a Stim file: shots with only the few iterations that its graph lists."""
    assert isinstance(design.plan, FoldedPlan)
    graph = design.plan.ending.source
    origin = as_listed(graph.origin, graph.loops)
    ports = design.plan.ports
    outer, core = (
        BeatCodec(keys | {"streaming": keys["streaming"] | {"repeats": []}})
        for keys in (ports.description, ports.core_description)
    )
    return MeasuredNoise(origin, outer, core, seed) if design.measurements else StimNoise(origin, core, seed)
