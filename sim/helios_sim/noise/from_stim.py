"""Sampling a Stim circuit or a detector error model."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import stim

from helios_hdl.base import limits
from helios_hdl.base.bits import pack, unpack
from helios_hdl.design.payloads.listing import FoldedListing
from helios_hdl.graph.stim.circuits import pauli_observables
from helios_hdl.graph.stim.readout import ReadoutErrors
from helios_hdl.shots.codec import BeatCodec

from . import long_shots
from .long_shots import Tape
from .readout import misread, misread_pieces
from .shots import ROUNDS_AT_ONCE, MeasuredShots, SampledRounds, Shots, rounds_of, with_soft_values

# Stim's first sample imports a part of numpy while it holds a lock of its own, so two threads that both take
# their first sample can deadlock. A module is imported by one thread only, so that first sample is here.
stim.Circuit().compile_detector_sampler().sample(1, bit_packed=True)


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
        return rounds_of(self.codec, shots)

    def rounds(self, shot: int) -> Iterator[SampledRounds]:
        payloads, detected, truth = self.as_rounds(self.shots(shot, 1))
        for start in range(0, len(payloads), ROUNDS_AT_ONCE):
            stop = start + ROUNDS_AT_ONCE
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
        payloads = self.codec.beats(shots.inputs).reshape(-1, self.codec.beat_width)
        _, detected, truths = rounds_of(self._core, shots)
        return SampledRounds(payloads, with_soft_values(detected, self._core, payloads, self.codec), truths)


class AnalogNoise(MeasuredNoise):
    """The same, with Gaussian readout. The measurements do not depend on whether `codec` has soft values."""

    def __init__(self, circuit: stim.Circuit, codec: BeatCodec, core: BeatCodec, seed: int) -> None:
        errors = ReadoutErrors(circuit)
        super().__init__(errors.removed(), codec, core, seed)
        self._chances = errors.chances()
        self._effects = circuit.compile_m2d_converter(skip_reference_sample=True)

    def _draw(self, seed: int) -> MeasuredShots:
        exact = super()._draw(seed)
        wrong, soft = misread(self._chances, self._at_once, self.codec.levels, np.random.default_rng(seed))
        detectors, flips = self._effects.convert(
            measurements=pack(wrong), separate_observables=True, bit_packed=True
        )
        inputs = pack(np.hstack([unpack(exact.inputs, self.codec.width) ^ wrong, soft]))
        return MeasuredShots(exact.detectors ^ detectors, exact.observables ^ flips, inputs)


class LongNoise(StimNoise):
    """For a folded core, shots with more detectors than any graph has. `rounds` never holds a whole one.

    `codec` is the decoder's, and `core` the same for detectors, where the decoder takes measurements. With
    `analog`, its readout is Gaussian.
    """

    def __init__(self, origin: Any, codec: BeatCodec, core: BeatCodec, seed: int, *, analog: bool) -> None:
        self._errors = ReadoutErrors(origin) if analog else None
        super().__init__(self._errors.removed() if self._errors else origin, codec, seed)
        self._core = core
        self._at_once = 1

    def _tape(self, seed: int) -> Tape:
        random = np.random.default_rng(seed)
        if isinstance(self._origin, stim.Circuit):
            pieces = long_shots.of_circuit(self._origin, random, measured=self.codec.measured)
        else:
            pieces = long_shots.of_model(self._origin, random)
        if self._errors:
            pieces = misread_pieces(self._errors, pieces, self.codec.levels, random)
        return Tape(pieces, self.codec.observables)

    def _draw(self, seed: int) -> MeasuredShots:
        tape = self._tape(seed)
        tape.finish()
        detectors = tape.detectors(np.arange(self._core.width))
        inputs = tape.measurements(self.codec.width) if self.codec.measured else detectors
        inputs = np.append(inputs, tape.soft(self.codec.data_width - self.codec.width))
        return MeasuredShots(*(pack(bits[None]) for bits in (detectors, tape.observables, inputs)))

    def rounds(self, shot: int) -> Iterator[SampledRounds]:
        tape = self._tape(self._seed_of(shot))
        listing = self._core.listing
        assert isinstance(listing, FoldedListing) and isinstance(self.codec.listing, FoldedListing)
        for start in range(0, self.codec.length, ROUNDS_AT_ONCE):
            stop = min(start + ROUNDS_AT_ONCE, self.codec.length)
            stretch = listing.stretch(start, stop)
            erased = None
            numbers = listing.detectors_in(stretch)
            if "erasures" in self._core.fields:
                heralds, edges = listing.heralds_in(stretch).T
                erased = np.isin(listing.erasures_in(stretch), edges[tape.detectors(heralds)])
            payloads = detected = self._core.payloads(tape.detectors(numbers), erased, start=start)
            if self.codec.measured:
                records = self.codec.listing.measured_in(stretch)
                soft = np.repeat(records, self.codec.levels.bits, axis=1)
                records[records.copy()] = tape.measurements(records.sum())
                soft[soft.copy()] = tape.soft(soft.sum())
                payloads = self.codec.payloads(records, start=start)
                payloads[:, self.codec.names == "soft"] = soft
                detected = with_soft_values(detected, self._core, payloads, self.codec)
            # No round's detectors are further out of order than the listing is long.
            tape.forget(numbers.max() - limits.DETECTORS)
            if stop == self.codec.length:
                tape.finish()
            yield SampledRounds(payloads, detected, pack(tape.observables[None])[: stop == self.codec.length])
