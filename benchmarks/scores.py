"""Experiments, and our logical errors on them beside PyMatching's on the same shots."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import stim

from helios_hdl import Design, Graph, HeliosWarning
from helios_hdl.graph.stim.circuits import model_of_circuit
from helios_sim import SimulatedDecoder
from helios_sim.matching import model_matcher

from .data import DATA

#: No setting was chosen on the shots of this seed, or on the recorded ones.
SEED = 2
SHOTS = {"si1000_d7_p0.002": 1_000_000, "si1000_d9_p0.002": 300_000, "lattice_surgery_d5": 2_000_000}
MAIN = {"sycamore": "`sycamore`", "si1000_d5_p0.002": "SI1000 d=5", "si1000_d7_p0.002": "SI1000 d=7"}
OTHERS = {name: f"`{name}`" for name in ("heavy_hex_d5", "cnot_by_surgery_d3")}
ONE_PASS: dict[str, Any] = {"correlated": True, "passes": 1}


@dataclass(frozen=True, eq=False)
class Experiment:
    model: stim.DetectorErrorModel
    detectors: Any
    observables: Any

    def wrong(self, predictions: Any) -> Any:
        return (predictions != self.observables).any(axis=1)

    def matching(self, correlated: bool = False) -> Any:
        """Which shots PyMatching gets wrong."""
        return self.wrong(model_matcher(self.model, correlated)(self.detectors))

    def helios(self, **options: Any) -> Any:
        """Which shots we get wrong, given the model alone."""
        decoder = SimulatedDecoder.from_detector_error_model(self.model, **options)
        return self.wrong(decoder.run(self.detectors, bit_packed_shots=True).observables)


def sampled(circuit: stim.Circuit, shots: int, seed: int = SEED) -> Experiment:
    drawn = circuit.compile_detector_sampler(seed=seed).sample(
        shots, bit_packed=True, separate_observables=True
    )
    return Experiment(model_of_circuit(circuit), *drawn)


class Score(NamedTuple):
    errors: int
    ratio: float
    margin: float
    cycles: float

    def __str__(self) -> str:
        return f"{self.ratio:.3f} ± {self.margin:.3f}"


@cache
def experiment(name: str) -> Experiment:
    if name == "sycamore":
        model = model_of_circuit(stim.Circuit.from_file(DATA / name / "circuit_noisy.stim"))
        files = ("detection_events.b8", "obs_flips_actual.b8")
        return Experiment(
            model, *(np.fromfile(DATA / name / file, np.uint8).reshape(50_000, -1) for file in files)
        )
    source = DATA / "circuits" / f"{name}.stim"
    if source.exists():
        return sampled(stim.Circuit.from_file(source), SHOTS.get(name, 500_000))
    model = stim.DetectorErrorModel.from_file(DATA / "pymatching" / f"{name}.dem")
    recorded = DATA / "pymatching" / f"{name}_1000.b8"
    if not recorded.exists():
        return Experiment(model, *model.compile_sampler(seed=SEED).sample(100_000, bit_packed=True)[:2])
    sizes = {"num_detectors": model.num_detectors, "num_observables": model.num_observables}
    shots = stim.read_shot_data_file(
        path=str(recorded), format="b8", bit_packed=True, separate_observables=True, **sizes
    )
    return Experiment(model, *shots)


@cache
def matching(name: str, correlated: bool = False) -> Any:
    return experiment(name).matching(correlated)


def compare(wrong: Any, baseline: Any, cycles: float = 0.0) -> Score:
    """The ratio of errors on the same shots, with the 95% margin of a paired ratio (delta method)."""
    if not baseline.any():
        return Score(int(wrong.sum()), np.nan, np.nan, cycles)
    ratio = wrong.sum() / baseline.sum()
    margin = 1.96 * np.sqrt(((wrong - ratio * baseline) ** 2).sum()) / baseline.sum()
    return Score(int(wrong.sum()), ratio, margin, cycles)


@cache
def design(name: str, max_weight: int = 16, **options: Any) -> Design:
    graph = Graph.from_detector_error_model(
        experiment(name).model, max_weight=max_weight, drop_hyperedges=True
    )
    return Design(graph, **options)


@cache
def score_of(name: str, chosen: Design) -> Score:
    data = experiment(name)
    found = SimulatedDecoder(chosen).run(data.detectors, bit_packed_shots=True)
    return compare(data.wrong(found.observables), matching(name), found.cycles.mean())


def score(name: str, max_weight: int = 16, **options: Any) -> Score:
    return score_of(name, design(name, max_weight, **options))


def run(*parts: Callable[[], None]) -> None:
    warnings.filterwarnings("ignore", ".*heralds", HeliosWarning)
    for part in parts:
        part()
