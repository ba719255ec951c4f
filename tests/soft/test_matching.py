"""The benchmarks' PyMatching with soft values, against a new graph for each shot."""

import numpy as np
import pymatching

from benchmarks.soft_matching import SoftMatcher
from helios_hdl import Graph
from helios_hdl.base.bits import unpack
from helios_hdl.graph.faults import BOUNDARY
from helios_hdl.graph.weights import log_odds
from helios_sim.noise import noise_for
from helios_sim.reference.matching import circuit_matcher
from tests.soft.support import READOUT, circuit_of, soft


def test_switches_give_what_weights_for_each_shot_give():
    circuit = circuit_of(3)
    noise = noise_for(soft(circuit), None, 0)
    codec, shots = noise.codec, noise.shots(0, 1000)
    values = unpack(shots.inputs, codec.data_width)[:, codec.width :]
    found = SoftMatcher(circuit, codec.levels, correlated=False)(shots.detectors, values)[:, 0]

    alone = np.eye(codec.width, dtype=np.bool_)
    fired = circuit.compile_m2d_converter().convert(measurements=alone, append_observables=False)
    ends = [(*np.flatnonzero(row).tolist(), BOUNDARY)[:2] for row in fired]
    edges = Graph.from_circuit(circuit_of(3, readout=0)).edges
    by_level = np.array(codec.levels.edge_chances((READOUT,), 0))
    expected = []
    for detectors, bits in zip(unpack(shots.detectors, circuit.num_detectors), values, strict=True):
        chances = {edge[:2]: edge.probability for edge in edges}
        for edge, p in zip(ends, by_level[bits[::2] + 2 * bits[1::2]], strict=True):
            chances[edge] += p * (1 - 2 * chances[edge])
        matching = pymatching.Matching()
        for edge, weight in zip(edges, log_odds(list(chances.values())), strict=True):
            add = matching.add_boundary_edge if edge.v == BOUNDARY else matching.add_edge
            add(*(end for end in edge[:2] if end != BOUNDARY), {0} if edge.observables else set(), weight)
        expected.append(matching.decode(detectors)[0])
    # Two doubtful measurements on one edge count as the worse of them, so a few shots may differ.
    hard = circuit_matcher(circuit, correlated=False)(shots.detectors)[:, 0]
    assert 5 * (found != expected).sum() < (hard != expected).sum()
