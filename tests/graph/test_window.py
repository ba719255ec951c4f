import numpy as np
import pytest
import stim

from helios_hdl import Design, Graph, HeliosError
from helios_hdl.flow.convert import to_rtlil
from helios_hdl.flow.manifest import manifest_of
from helios_hdl.flow.wiring import Wiring
from helios_hdl.graph.window import View
from tests.support import DATA, graph_of, memory, needs_data

CODES = ["surface_code:rotated_memory_z", "surface_code:unrotated_memory_x", "repetition_code:memory"]


def streaming(circuit, **options):
    return Design(Graph.from_circuit(circuit), **{"window": 6, "commit": 3} | options)


@pytest.mark.parametrize("code", CODES)
def test_a_short_circuit_gives_the_hardware_of_a_long_one(code):
    short = streaming(memory(rounds=5, code=code), correlated=True, length=41)
    long = streaming(memory(rounds=40, code=code), correlated=True)
    assert to_rtlil(short) == to_rtlil(long)
    assert manifest_of(short) == manifest_of(long)


@pytest.mark.parametrize("rounds", [3, 4, 9])
def test_a_window_over_a_whole_experiment_is_that_experiments_graph(rounds):
    design = streaming(memory(rounds=6), window=10, length=rounds + 1)
    window, detector = design.sliding, np.append(Wiring.of(design).detectors.ravel(), -1)
    found = {
        frozenset(detector[[edge.u, edge.v]].tolist()): variant
        for edge, variant in zip(window.graph.edges, window.seen_from(View(0, rounds + 1, True)), strict=True)
        if variant
    }
    whole = Graph.from_circuit(memory(rounds=rounds))
    assert {ends: v.observables for ends, v in found.items()} == {
        frozenset(e[:2]): e.observables for e in whole.edges
    }
    for edge in whole.edges:
        ideal = window.graph.scale * np.log((1 - edge.probability) / edge.probability)
        assert abs(found[frozenset(edge[:2])].weight - min(ideal, 16)) <= 1


def test_what_does_not_repeat_is_refused():
    drifting = "".join(f"error({0.01 * (k + 1)}) D{k} D{k + 1}\ndetector(0, {k}) D{k}\n" for k in range(8))
    with pytest.raises(HeliosError, match="middle rounds do not repeat"):
        Design(graph_of(drifting + "detector(0, 8) D8"), window=4, commit=2)
    with pytest.raises(HeliosError, match="over a round apart"):
        Design(graph_of(drifting + "detector(0, 8) D8\nerror(0.1) D0 D2"), window=4, commit=2)
    with pytest.raises(HeliosError, match="too few to see what repeats"):
        Design(graph_of("error(0.1) D0 D1"), window=4, commit=2)


@needs_data
def test_outside_circuits():
    with pytest.raises(HeliosError, match="rounds do not repeat"):
        streaming(DATA / "circuits" / "lattice_surgery_d5.stim")
    assert streaming(stim.Circuit.from_file(DATA / "circuits" / "si1000_d7_p0.002.stim")).sliding.sites == 48
