import numpy as np
import pytest

from helios_hdl import Graph, HeliosError
from helios_hdl.graph.surface_code import SurfaceCode
from helios_sim.reference.matching import surface_code_model


@pytest.mark.parametrize(("d", "rounds"), [(3, 1), (5, 5), (7, 2)])
def test_sizes_and_distance(d, rounds):
    graph, per_round = Graph.from_surface_code(d, rounds), (d * d - 1) // 2
    assert [len(detectors) for detectors in graph.rounds] == [per_round] * rounds
    # On each side, all but one of the d boundary qubits pair up on a detector.
    assert len(graph.edges) == rounds * (d * d - (d - 1)) + (rounds - 1) * per_round
    assert {edge.weight for edge in graph.edges} == {2}
    assert len(surface_code_model(graph.origin, 0.01).shortest_graphlike_error()) == d


@pytest.mark.parametrize("d", [1, 2, 4, -3, 3.5, True, "5"])
def test_bad_distances(d):
    with pytest.raises(HeliosError, match="odd number, 3 or more" if type(d) is int else "a whole number"):
        Graph.from_surface_code(d)


def test_a_huge_distance_is_refused_before_anything_is_built():
    with pytest.raises(HeliosError, match="limit is 500,000"):
        Graph.from_surface_code(10**9 + 1)


def test_non_identical_noise_is_a_normal_cut_at_zero():
    chances = np.array(
        [fault.probability for fault in SurfaceCode(distance=21, rounds=21, spread=0.5).faults()]
    )
    # The moments of N(0.001, 0.0005), given that it is positive.
    assert chances.min() > 0
    assert chances.mean() == pytest.approx(0.0010276, rel=0.015)
    assert chances.std() == pytest.approx(0.0004708, rel=0.03)
    weights = {edge.weight for edge in Graph.from_surface_code(9, max_weight=16, spread=0.5).edges}
    assert len(weights) > 3 and min(weights) >= 2 and max(weights) == 16
