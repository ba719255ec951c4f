"""Parts that flip no observable get no PEs, and nothing that a user sees changes but the cycles."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings

from helios_hdl import Design, Graph
from helios_hdl.design.manifest.making import manifest_of
from helios_sim import SimulatedDecoder
from tests.support import graph_of, memory, mixed_shots, random_graphs

# D0 D8 flip the observable, D1 D2 hint at it, D3 D4 hint at those, D5 D6 have no boundary, and D7 is idle.
CHAIN = """
    error(0.001) D0 L0 ^ D1 D2
    error(0.001) D1 ^ D3 D4
    error(0.0001) D3
    error(0.001) D0 L0
    error(0.1) D5 D6
    error(0.1) D7
    error(0.001) D0 D8
    error(0.001) D8
"""


@pytest.mark.parametrize(
    ("options", "vertices"),
    [
        ({}, (0, 5, 6, 8)),
        ({"correlated": True, "passes": 1}, (0, 5, 6, 8)),
        ({"correlated": True}, (0, 1, 2, 5, 6, 8)),
        ({"correlated": True, "passes": 3}, (0, 1, 2, 3, 4, 5, 6, 8)),
        ({"correction": True}, tuple(range(9))),
    ],
)
def test_which_vertices_have_pes(options, vertices):
    assert Design(graph_of(CHAIN), **options).vertices == vertices


def test_a_graph_with_no_observables_keeps_its_pes():
    assert Design(graph_of("error(0.1) D0\nerror(0.1) D1")).vertices == (0, 1)


def assert_spared_pes_change_no_answer(design, shots):
    few, every = (
        SimulatedDecoder(each).run(shots, bit_packed_shots=True)
        for each in (design, replace(design, correction=True))
    )
    np.testing.assert_array_equal(few.observables, every.observables)
    np.testing.assert_array_equal(few.unexplained, every.unexplained)
    return few.cycles.mean() / every.cycles.mean()


@settings(max_examples=40)
@given(random_graphs())
def test_random_graphs_give_the_same_answers(graph):
    for options in ({}, {"correlated": True}, {"correlated": True, "passes": 1}):
        assert_spared_pes_change_no_answer(Design(graph, **options), mixed_shots(graph, 40))


@pytest.mark.parametrize(
    "options", [{}, {"correlated": True}, {"window": 5, "commit": 2, "correlated": True, "passes": 1}]
)
def test_a_memory_gives_the_same_answers_sooner(options):
    circuit = memory(3, 9)
    shots = circuit.compile_detector_sampler(seed=0).sample(500, bit_packed=True)
    assert assert_spared_pes_change_no_answer(Design(Graph.from_circuit(circuit), **options), shots) < 0.95


def test_the_ports_keep_every_detector_and_edge():
    design = Design(Graph.from_circuit(memory()), runtime_weights=True)
    manifest = manifest_of(design.plan)
    assert (len(design.vertices), manifest["detectors"]) == (16, 24)
    assert sorted(d for beat in manifest["beats"] for d in beat if d is not None) == list(range(24))
    assert len(manifest["edges"]) == len(design.graph.edges) > len(design.edges)
