"""Logical errors, simulated on the cycle-exact model, beside PyMatching's on the same shots."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any, ClassVar

import numpy as np
import stim

from helios_hdl.base.bits import Bits, Packed
from helios_sim import SimulatedDecoder
from helios_sim.noise import noise_for
from helios_sim.reference.matching import circuit_matcher, matcher

from ..circuits import fault_pairs
from ..data import outside
from ..decoders import SEED, Outside, Source
from .case import Case, Values

SYCAMORE = Outside("sycamore/circuit_noisy.stim")
_RECORDED = ("sycamore/detection_events.b8", "sycamore/obs_flips_actual.b8")
_SHOTS_AT_ONCE = 10_000


def _wrong(predicted: Packed, observables: Packed) -> Bits:
    return (predicted != observables).any(axis=1)


def recorded_shots() -> tuple[Packed, Packed]:
    """The detectors and the observables that were recorded for `SYCAMORE`."""
    detectors, observables = (np.fromfile(outside(path), np.uint8) for path in _RECORDED)
    return detectors.reshape(len(observables), -1), observables[:, None]


def _shots_of(source: Source, circuit: stim.Circuit, shots: int | None) -> tuple[Packed, Packed]:
    if shots is None:
        return fault_pairs(circuit)
    if source == SYCAMORE:
        detectors, observables = recorded_shots()
        return detectors[:shots], observables[:shots]
    sampler = circuit.compile_detector_sampler(seed=SEED)
    return sampler.sample(shots, bit_packed=True, separate_observables=True)


@lru_cache(maxsize=1)
def _experiment(source: Source, shots: int | None) -> tuple[Packed, Packed, Bits, Bits]:
    """The detectors and the observables, and the shots that plain and correlated PyMatching get wrong."""
    circuit = source.circuit()
    detectors, observables = _shots_of(source, circuit, shots)
    plain, correlated = (circuit_matcher(circuit, each)(detectors) for each in (False, True))
    return detectors, observables, _wrong(plain, observables), _wrong(correlated, observables)


def paired_ratio(wrong: Bits, baseline: Bits) -> list[float]:
    """The ratio of errors on the same shots, and its 95% margin by the delta method."""
    ratio = wrong.sum() / baseline.sum()
    return [float(ratio), float(1.96 * np.sqrt(((wrong - ratio * baseline) ** 2).sum()) / baseline.sum())]


@dataclass(frozen=True)
class Errors(Case):
    """On so many `shots`, which for `SYCAMORE` are recorded ones. With None, on every pair of faults."""

    shots: int | None

    #: The share of the shots that a decoder with a confidence discards. They do not count in the `rate`.
    DISCARDED: ClassVar = 0.05

    def further_inputs(self) -> object:
        if self.decoder.source == SYCAMORE:
            return [outside(path).read_bytes() for path in _RECORDED]
        return None

    def measure(self) -> Values:
        detectors, observables, plain, correlated = _experiment(self.decoder.source, self.shots)
        decoder = SimulatedDecoder(self.decoder.design)
        starts = range(0, len(detectors), _SHOTS_AT_ONCE)
        parts = [decoder.run(detectors[at : at + _SHOTS_AT_ONCE], bit_packed_shots=True) for at in starts]

        def joined(name: str) -> Any:
            return np.concatenate([getattr(part, name) for part in parts])

        wrong = _wrong(joined("observables"), observables)
        kept = wrong
        if self.decoder.design.confidence:
            kept = wrong[np.argsort(joined("confidence"), kind="stable")[int(self.DISCARDED * len(wrong)) :]]
        bits = len(detectors) * self.decoder.source.circuit().num_detectors
        return {
            "shots": len(wrong),
            "errors": int(wrong.sum()),
            "rate": float(kept.mean()),
            "plain_matching": int(plain.sum()),
            "correlated_matching": int(correlated.sum()),
            "over_correlated": paired_ratio(wrong, correlated),
            "cycles": float(joined("cycles").mean()),
            "fired": int(np.unpackbits(detectors).sum()) / bits,
        }


@dataclass(frozen=True)
class Threshold(Case):
    """Logical errors under phenomenological noise, at each of some error rates."""

    with_matching: bool
    ps: tuple[float, ...] = (0.020, 0.023, 0.026, 0.029, 0.032)
    shots: int = 20_000

    def measure(self) -> Values:
        design = self.decoder.design
        decoder = SimulatedDecoder(design)
        values: Values = {"errors": [], "matching": []}
        for p in self.ps:
            detectors, observables = noise_for(design, p, SEED).shots(0, self.shots)
            ours = decoder.run(detectors, bit_packed_shots=True).observables
            values["errors"].append(int(_wrong(ours, observables).sum()))
            if self.with_matching:
                theirs = matcher(design.source.origin, p)(detectors)
                values["matching"].append(int(_wrong(theirs, observables).sum()))
        return values
