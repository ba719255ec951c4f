"""Sampled machines, with and without faults."""

import re

import numpy as np
import stim

from helios_hdl import learn
from helios_hdl.graph.stim.circuits import model_of_circuit
from helios_sim.reference.matching import model_matcher


def learned_from(machine, circuit, folder, shots=20_000, seed=0, **options):
    machine.compile_detector_sampler(seed=seed).sample_write(shots, filepath=str(folder / "b8"), format="b8")
    return learn(circuit, folder / "b8", **options)


def qubit_at(circuit, *place):
    return next(q for q, point in circuit.get_final_qubit_coordinates().items() if tuple(point) == place)


def with_fault(circuit, text):
    """With some instructions before each round's measurements. "<3,5>" stands for the qubit at (3, 5)."""
    text = re.sub(r"<(\d+),(\d+)>", lambda at: str(qubit_at(circuit, int(at[1]), int(at[2]))), text)
    return stim.Circuit(re.sub(r"(?m)^ *MR ", f"{text}\nMR ", str(circuit)))


def named(learned, kind):
    """The places of each finding of a kind."""
    return {frozenset(finding.coordinates) for finding in learned.findings if finding.kind == kind}


def alone(*places):
    return {frozenset([place]) for place in places}


def errors_of(model):
    """Each error's targets and probability, with the loops unrolled."""
    errors = [item for item in model.flattened() if item.type == "error"]
    return [item.targets_copy() for item in errors], np.array([item.args_copy()[0] for item in errors])


def matching_errors(machine, *models, shots=5000):
    """Correlated PyMatching's, on the same shots. A circuit stands for its own model."""
    sampler = machine.compile_detector_sampler(seed=1)
    detectors, flips = sampler.sample(shots, separate_observables=True, bit_packed=True)
    models = (model_of_circuit(each) if isinstance(each, stim.Circuit) else each for each in models)
    return [int((model_matcher(model, True)(detectors) != flips).sum()) for model in models]
