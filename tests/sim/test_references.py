import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from helios_hdl import Design, Graph
from helios_hdl.base.bits import unpack
from helios_sim import ReferenceDecoder, SimulatedDecoder, decode_staged
from helios_sim.model.dedicated.block import BlockModel
from helios_sim.noise import noise_for
from helios_sim.reference.serial import SerialUnionFind
from tests.support import flipped_by, memory, mixed_shots, random_graphs


def clusters(graph, grown):
    lowest = np.arange(graph.num_detectors)
    for edge in (graph.edges[index] for index in grown):
        if edge.v >= 0:
            low, high = sorted(lowest[[edge.u, edge.v]])
            lowest[lowest == high] = low
    return lowest.tolist()


def check_staged(graph, shot, seed, fan_in):
    design, detectors = Design(graph), unpack(shot, graph.num_detectors)
    found = decode_staged(graph, detectors, seed=seed, fan_in=fan_in)
    assert clusters(graph, found.grown) == ReferenceDecoder(design).clusters(detectors).tolist()
    explained = (
        flipped_by(graph, np.isin(range(len(graph.edges)), list(found.correction))[None])[0] == shot
    ).all()
    assert explained != BlockModel(design.plan).decode(shot[None]).unexplained[0]
    return found


@settings(max_examples=60)
@given(random_graphs(), st.integers(0, 999), st.integers(2, 5))
def test_the_staged_algorithm_on_random_graphs(graph, seed, fan_in):
    check_staged(graph, mixed_shots(graph, 6, seed)[4], seed, fan_in)


def test_the_order_of_steps_changes_trees_and_never_clusters():
    graph = Graph.from_surface_code(3)
    corrections = [
        {check_staged(graph, shot, seed, 3).correction for seed in range(6)}
        for shot in mixed_shots(graph, 12)
    ]
    assert max(map(len, corrections)) > 1


def test_the_cluster_check_notices_any_wrong_edge():
    design = Design.from_distance(5)
    graph, shot = design.graph, noise_for(design, 0.03, 0).shots(0, 1).detectors
    trace = BlockModel(design.plan).decode(shot, trace=True).trace
    right = set(np.flatnonzero(unpack(trace.grown[0], len(graph.edges))).tolist())
    verdicts = []
    for index in range(len(graph.edges)):
        grown = trace.grown.copy()
        grown[0, index // 8] ^= 1 << index % 8
        verdicts.append(SerialUnionFind(design.plan).differing(shot, None, trace._replace(grown=grown))[0])
        assert verdicts[-1] == (clusters(graph, right ^ {index}) != clusters(graph, right))
    assert any(verdicts) and not all(verdicts)


@pytest.mark.parametrize(
    "options", [{}, {"correlated": True}, {"correlated": True, "window": 6, "commit": 3}]
)
def test_the_reference_decoder_is_as_accurate_as_the_model(options):
    design = Design(Graph.from_circuit(memory(3, 9)), **options)
    drawn = noise_for(design, None, 0).shots(0, 1000)
    shots, flips = unpack(drawn.detectors, design.graph.num_detectors), unpack(drawn.observables, 1)
    reference = ReferenceDecoder(design)
    ours, theirs = (
        SimulatedDecoder(design).decode_batch(shots),
        np.array([reference.decode(shot) for shot in shots]),
    )
    # The two differ only where a cluster holds corrections of both kinds.
    assert (ours != theirs).sum() < (ours != flips).sum() / 2 < flips.sum() / 6
