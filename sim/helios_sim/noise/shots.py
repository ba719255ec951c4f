"""What a sampler gives: whole shots, or the rounds of a stream."""

from typing import NamedTuple

from helios_hdl.base.bits import Bits, Packed
from helios_hdl.shots.codec import BeatCodec

ROUNDS_AT_ONCE = 4096


class Shots(NamedTuple):
    """Packed rows of detectors, and the observables that really flipped."""

    detectors: Packed
    observables: Packed

    @property
    def inputs(self) -> Packed:
        """What the decoder is given."""
        return self.detectors


class MeasuredShots(NamedTuple):
    """Measurements with any soft values, and with no sweep bit set, and what Stim makes of them."""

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


def rounds_of(codec: BeatCodec, shots: Shots | MeasuredShots) -> SampledRounds:
    payloads = codec.beats(shots.detectors, codec.heralded(shots.detectors)).reshape(-1, codec.beat_width)
    return SampledRounds(payloads, payloads, shots.observables)


def with_soft_values(detected: Bits, core: BeatCodec, payloads: Bits, codec: BeatCodec) -> Bits:
    """The core's rounds, with the soft values that pass to it unchanged from the decoder's `payloads`."""
    if codec.levels.bits:
        detected[:, core.names == "soft"] = payloads[:, codec.names == "soft"]
    return detected
