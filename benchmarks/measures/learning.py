"""What a learned prior gains, on the cycle-exact model and on PyMatching, and how long learning takes."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np
import stim

from helios_hdl import Design, Graph, learn
from helios_hdl.base.bits import Bits, Packed
from helios_hdl.base.files import scratch_folder
from helios_hdl.graph.stim.circuits import model_of_circuit
from helios_sim import SimulatedDecoder
from helios_sim.reference.matching import model_matcher

from ..circuits import with_uneven_qubits
from ..decoders import SEED
from .accuracy import paired_ratio, recorded_shots
from .case import Case, Values
from .software import metered


class _Trial(NamedTuple):
    """Shots to decode with each of some `models`, none of which has seen them."""

    models: dict[str, stim.DetectorErrorModel]
    detectors: Packed
    observables: Packed


def _learned(circuit: stim.Circuit, detectors: Packed) -> stim.DetectorErrorModel:
    with scratch_folder() as folder:
        detectors.tofile(folder / "shots")
        return learn(circuit, folder / "shots").model


def _compared(options: dict[str, Any], trials: Iterable[_Trial], baseline: str) -> Values:
    """The errors of Helios and of correlated PyMatching with each model, and over the `baseline`'s."""
    parts: dict[str, dict[str, list[Bits]]] = {"helios": defaultdict(list), "matching": defaultdict(list)}
    shots = 0
    for models, detectors, observables in trials:
        shots += len(detectors)
        for name, model in models.items():
            decoder = SimulatedDecoder(Design(Graph.from_detector_error_model(model), **options))
            ours = decoder.decode_batch(detectors, bit_packed_shots=True, bit_packed_predictions=True)
            for who, predicted in (("helios", ours), ("matching", model_matcher(model, True)(detectors))):
                parts[who][name].append((predicted != observables).any(axis=1))
    values: Values = {"shots": shots}
    for who, by_model in parts.items():
        wrong = {name: np.concatenate(own) for name, own in by_model.items()}
        values[who] = {
            name: {"errors": int(own.sum()), "ratio": paired_ratio(own, wrong[baseline])}
            for name, own in wrong.items()
        }
    return values


@dataclass(frozen=True)
class UnevenQubits(Case):
    """On each of some `chips`, learn from so many shots, and decode so many others."""

    chips: int
    learned_from: int
    decoded: int

    #: Each qubit's noise is the circuit's times a factor, whose logarithm is uniform up to this one's.
    WIDEST: ClassVar = 5.0

    def _trials(self) -> Iterator[_Trial]:
        circuit, random = self.decoder.source.circuit(), np.random.default_rng(SEED)
        for _ in range(self.chips):
            factors = self.WIDEST ** random.uniform(-1, 1, circuit.num_qubits)
            chip = with_uneven_qubits(circuit, dict(enumerate(factors)))
            sampler = chip.compile_detector_sampler(seed=int(random.integers(2**32)))
            models = {
                "circuit": model_of_circuit(circuit),
                "learned": _learned(circuit, sampler.sample(self.learned_from, bit_packed=True)),
                "true": model_of_circuit(chip),
            }
            yield _Trial(models, *sampler.sample(self.decoded, bit_packed=True, separate_observables=True))

    def measure(self) -> Values:
        return _compared(dict(self.decoder.options), self._trials(), "true")


@dataclass(frozen=True)
class RecordedHalves(Case):
    """Each half of the Sycamore shots is decoded with what the other half taught."""

    def further_inputs(self) -> object:
        return [each.tobytes() for each in recorded_shots()]

    def _trials(self) -> Iterator[_Trial]:
        circuit = self.decoder.source.circuit()
        detectors, observables = (np.array_split(each, 2) for each in recorded_shots())
        for half in (0, 1):
            models = {"circuit": model_of_circuit(circuit), "learned": _learned(circuit, detectors[1 - half])}
            yield _Trial(models, detectors[half], observables[half])

    def measure(self) -> Values:
        return _compared(dict(self.decoder.options), self._trials(), "circuit")


@dataclass(frozen=True)
class LearningCommand(Case):
    """The time and the memory of `helios learn`, on a b8 file of so many shots."""

    shots: int

    def rtl(self) -> str:
        """No hardware has a part in this figure."""
        return ""

    def measure(self) -> Values:
        circuit = self.decoder.source.circuit()
        with scratch_folder() as folder:
            circuit.to_file(folder / "circuit.stim")
            sampler = circuit.compile_detector_sampler(seed=SEED)
            sampler.sample_write(self.shots, filepath=str(folder / "shots.b8"), format="b8")
            return metered(
                ["learn", "--circuit", "circuit.stim", "--in", "shots.b8", "-o", "out.dem"], folder
            )
