"""Designs with soft bits, and analog shots that are made without any of Helios's code."""

from statistics import NormalDist

import numpy as np

from benchmarks.circuits import poor_readout
from helios_hdl import Design, Graph

READOUT = 0.05
CORES = {
    "windowed": {"window": 5, "commit": 2},
    "incremental": {"window": 4, "commit": 1, "incremental": True},
}


def circuit_of(rounds=6, readout=READOUT):
    return poor_readout(3, rounds, 0.004, readout)


def soft(circuit=None, core="incremental", max_weight=16, **options):
    circuit = circuit_of() if circuit is None else circuit
    graph = Graph.from_circuit(
        circuit, folded=True, max_weight=max_weight, heralded=bool(options.get("erasures"))
    )
    return Design(graph, **{"folded": True, "measurements": True, "soft_bits": 2} | CORES[core] | options)


def analog_shots(exact, shots, readout=READOUT, seed=0):
    """The chance that each measurement is 1, and the true flips. `exact` has no readout error."""
    bits = exact.compile_sampler(seed=seed).sample(shots)
    mean = -NormalDist().inv_cdf(readout)
    signal = np.where(bits, mean, -mean) + np.random.default_rng(seed).standard_normal(bits.shape)
    _, flips = exact.compile_m2d_converter().convert(measurements=signal > 0, separate_observables=True)
    return 1 / (1 + np.exp(-2 * mean * signal)), flips
