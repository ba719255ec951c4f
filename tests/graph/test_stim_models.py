"""Models as they really come."""

from itertools import permutations

import numpy as np
import pytest
import scipy.sparse
import stim

from helios_hdl import Design, Graph, HeliosError
from helios_sim import SimulatedDecoder
from tests.support import graph_of, memory


@pytest.mark.parametrize(
    ("model", "answers"),
    [
        ("error[tag](0.1) D0 L0\ndetector[other](1, 2) D0", {"0": "0", "1": "1"}),
        ("repeat 2 {\nerror(0.1) D0 D1\nshift_detectors 1\n}\nerror(0.1) D0 L0", {"100": "1", "101": "0"}),
        ("error(0.1) D0 D1 L0\nerror(0.1) D2 L1\ndetector D3", {"1110": "11", "0010": "01"}),
        # Parallel edges: the likelier observable wins, and two faults can outweigh one.
        ("error(0.1) D0 D1\nerror(0.2) D0 D1 L0", {"11": "1"}),
        ("error(0.15) D0\nerror(0.15) D0\nerror(0.2) D0 L0", {"1": "0"}),
        # An error that is likelier than not is assumed.
        ("error(0.9) D0 L0\nerror(0.01) D0 D1\nerror(0.01) D1", {"10": "1", "00": "0"}),
        ("error(0.9) D0 D1 L0\nerror(0.2) D0\nerror(0.2) D1", {"11": "1", "00": "0"}),
        ("error(0.999) D0 D1 L0\nerror(0.4) D0\nerror(0.4) D1", {"00": "1"}),
        ("error(1) D0 L0", {"1": "1"}),
        ("error(0.5) D0 L0\nerror(0.1) D0 D1\nerror(0.1) D1", {"10": "1"}),
        ("error(0) D0 L0\nerror(0.1) D0 D1\nerror(0.1) D1", {"10": "0"}),
        ("error(0) D0 D1 D2\nerror(0.1) D0 L0", {"100": "1"}),
        ("error(0.1) L0\nerror(0.8) L1\nerror(0.1) D0", {"0": "01", "1": "01"}),
        ("error(0.1) D0 D0 D1 L0 L0 L1", {"01": "01"}),
        ("error(0.1) D0 D1", {"11": ""}),
        ("error(0.1) D0 L69", {"1": "0" * 69 + "1"}),
        ("detector D0\nlogical_observable L0", {"0": "0"}),
    ],
)
def test_answers(model, answers):
    decoder = SimulatedDecoder.from_detector_error_model(stim.DetectorErrorModel(model))
    assert {shot: "".join(map(str, decoder.decode([*map(int, shot)]))) for shot in answers} == answers


def test_the_order_of_errors_does_not_matter():
    errors = [
        "error(0.1) D0 D1",
        "error(0.1) D1 D0 L0",
        "error(0.07) D0 L1",
        "error(0.03) D0 L1 ^ D1",
        "error(0.6) D0",
    ]
    first, *others = (graph_of("\n".join(order)) for order in permutations(errors))
    assert all(graph == first for graph in others)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ("error(0.1) D4000000000", "4,000,000,001 detectors"),
        ("error(0.1) D0 L4000000000", "4,000,000,001 observables"),
        ("repeat 1000000000000 {\nerror(0.1) D0\n}", "errors, and the limit"),
        ("detector D0\nrepeat 1000 {\nrepeat 1000 {\nshift_detectors 0\n}\n}", "1,000,000 repetitions"),
        (
            "\n".join(f"error(0.1) D0 D{v}" for v in range(1, 65)),
            "D0 has 64 edges or more, and the limit is 63",
        ),
        ("", "no detectors"),
    ],
)
def test_limits(model, message):
    with pytest.raises(HeliosError, match=message):
        graph_of(model)


def test_a_long_circuit_is_refused_before_stim_unrolls_it():
    with pytest.raises(HeliosError, match="the limit is"):
        Graph.from_circuit(memory(rounds=10**12))


def test_the_highest_degree_decodes():
    graph = graph_of("\n".join(f"error(0.1) D0 D{v} L{v - 1}" for v in range(1, 64)))
    assert SimulatedDecoder(Design(graph)).decode(np.isin(range(64), [5, 63])).nonzero()[0].tolist() == [
        4,
        62,
    ]


@pytest.mark.parametrize("form", [np.array, scipy.sparse.csc_matrix])
def test_check_matrix(form):
    checks, observables = form([[1, 1, 0], [0, 1, 1], [0, 0, 0]]), form([[1, 0, 0]])
    graph = Graph.from_check_matrix(checks, probabilities=[0.1, 0.2, 0.3], observables=observables)
    assert graph == graph_of("error(0.1) D0 L0\nerror(0.2) D0 D1\nerror(0.3) D1\ndetector D2")
    with pytest.raises(HeliosError, match="3 columns"):
        Graph.from_check_matrix(checks, probabilities=[0.1, 0.2])
    with pytest.raises(HeliosError, match="zeros and ones"):
        Graph.from_check_matrix(form([[2, 0]]))


def test_one_rare_edge_does_not_flatten_the_others():
    weights = [edge.weight for edge in graph_of("error(0.1) D0\nerror(0.01) D1\nerror(1e-30) D2").edges]
    assert weights[2] == 16 and weights[1] / weights[0] == pytest.approx(2.09, abs=0.1)
    assert {edge.weight for edge in graph_of("error(0.01) D0\nerror(0.01) D0 D1").edges} == {2}
