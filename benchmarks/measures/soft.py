"""What soft bits gain in logical errors and cost in cycles, beside the same decoder with hard bits."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from helios_hdl.base.bits import pack, unpack
from helios_sim.engines import model_of
from helios_sim.noise import batched, noise_for, streamed
from helios_sim.pacing import cycles_a_round
from helios_sim.reference.matching import circuit_matcher

from ..decoders import SEED, Decoder
from ..soft_matching import SoftMatcher
from .accuracy import paired_ratio
from .case import Case, Values

_SHOTS_AT_ONCE = 4096


def with_hard_bits(decoder: Decoder) -> Decoder:
    """It still takes measurements."""
    return Decoder(decoder.source, tuple(option for option in decoder.options if option[0] != "soft_bits"))


@dataclass(frozen=True)
class SoftErrors(Case):
    """Four decoders on the same analog shots: ours and correlated PyMatching, each soft and hard."""

    shots: int

    def measure(self) -> Values:
        designs = {"soft": self.decoder.design, "hard": with_hard_bits(self.decoder).design}
        noises = {name: noise_for(design, None, SEED, analog=True) for name, design in designs.items()}
        models = {name: model_of(design.plan) for name, design in designs.items()}
        circuit, codec = self.decoder.source.circuit().flattened(), noises["soft"].codec
        hard_matcher = circuit_matcher(circuit, correlated=True)
        soft_matcher = SoftMatcher(circuit, codec.levels, correlated=True)

        parts = defaultdict(list)
        for shots in batched(noises["soft"], self.shots, _SHOTS_AT_ONCE):
            measurements, values = np.hsplit(unpack(shots.inputs, codec.data_width), [codec.width])
            predicted = {
                "hard_matching": hard_matcher(shots.detectors),
                "soft_matching": soft_matcher(shots.detectors, values),
            }
            for name, own in {"soft": shots, "hard": shots._replace(inputs=pack(measurements))}.items():
                results = models[name].stream(noises[name].as_rounds(own).payloads, None).results
                predicted[name] = results.fields["observables"][results.flag("last")]
            for name, flips in predicted.items():
                parts[name].append((flips != shots.observables).any(axis=1))
        wrong = {name: np.concatenate(own) for name, own in parts.items()}
        return {
            "errors": {name: int(own.sum()) for name, own in wrong.items()},
            "over": {name: paired_ratio(wrong["soft"], own) for name, own in wrong.items() if name != "soft"},
            "matchings_own": paired_ratio(wrong["soft_matching"], wrong["hard_matching"]),
        }


@dataclass(frozen=True)
class AnalogPace(Case):
    """The mean cycles a round in each of some long experiments, whose readout is Gaussian."""

    length: int = 5000
    experiments: int = 20

    def measure(self) -> Values:
        design = self.decoder.design
        noise = noise_for(design, None, SEED, self.length, analog=True)
        streams = ([part.payloads for part in streamed(noise, 1, shot)] for shot in range(self.experiments))
        return {"cycles": [round(cycles_a_round(design.plan, stream), 3) for stream in streams]}
