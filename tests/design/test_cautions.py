import re
import warnings

import pytest
import stim

from benchmarks.circuits import with_heralds
from helios_hdl import Design, Graph, HeliosWarning, generate
from helios_hdl.cli import main
from helios_hdl.graph.distance import distance_across
from tests.support import graph_of, memory

pytestmark = pytest.mark.filterwarnings("error")

LINE = "repetition_code:memory"
UNREAD_HERALD = stim.Circuit("HERALDED_ERASE(0.1) 0\nM 0\nDETECTOR rec[-1]\nOBSERVABLE_INCLUDE(0) rec[-1]")
STABILITY = """
    error(0.05) D0 L0
    repeat 8 {
        error(0.05) D0 D1
        detector(0, 0) D0
        shift_detectors(0, 1) 1
    }
    error(0.05) D0
    detector(0, 0) D0
"""


def without_coordinates(**options):
    circuit = stim.Circuit(re.sub(r"DETECTOR\(.*?\)", "DETECTOR", str(memory(5, 20))))
    return Design(Graph.from_circuit(circuit), folded=True, **options)


def heralded(strength, **options):
    circuit = with_heralds(memory(), 0.1, strength)
    return Design(Graph.from_circuit(circuit, heralded=options.get("erasures", False)), **options)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Design(Graph.from_circuit(memory(11, 5, code=LINE)), window=6, commit=3), "is 3.*is 11.*14"),
        (lambda: Design.from_distance(5, window=9, commit=5), "look-ahead"),
        (lambda: Design(graph_of(STABILITY), window=4, commit=2), "L0 lies along time"),
        (lambda: Design(graph_of(STABILITY), folded=True, window=4, commit=2), "L0 lies along time"),
        (lambda: without_coordinates(window=6, commit=5), "look-ahead, window minus commit, is 1"),
        (lambda: Design.from_distance(5, 1000, folded=True), "all 1,000 rounds.*--window 10 --commit 5"),
        (lambda: Design(Graph.from_circuit(memory(3, 100)), folded=True), "all 101 rounds as one window"),
        (lambda: Design(Graph.from_circuit(memory(p=0))), "no noise"),
        (lambda: Design.from_distance(3, runtime_weights=True), "Add --max-weight"),
        (lambda: heralded(0.5), "nothing uses them. Add --correlated, or --erasures"),
        (lambda: heralded(0.001, correlated=True), "say too little"),
        (lambda: heralded(0.01, erasures=True), "false alarms"),
        (lambda: Design(Graph.from_circuit(UNREAD_HERALD)), "Put a"),
    ],
)
def test_one_warning(make, message):
    with pytest.warns(HeliosWarning, match=message) as caught:
        make()
    assert len(caught) == 1


@pytest.mark.parametrize(
    "make",
    [
        lambda: Design.from_distance(5, window=10, commit=5),
        lambda: Design(Graph.from_circuit(memory(5, 5)), window=6, commit=1),
        lambda: Design(graph_of(STABILITY)),
        lambda: Design(graph_of(STABILITY.replace("repeat 8", "repeat 80")), folded=True),
        lambda: Design.from_distance(5, 15, folded=True),
        lambda: without_coordinates(window=10, commit=5),
        lambda: Design.from_distance(3, max_weight=3, runtime_weights=True),
        lambda: heralded(0.5, erasures=True),
        lambda: heralded(0.5, correlated=True),
    ],
)
def test_an_ordinary_design_is_quiet(make):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        make()
    assert caught == []


@pytest.mark.parametrize("code", [LINE, "surface_code:rotated_memory_x", "surface_code:unrotated_memory_z"])
@pytest.mark.parametrize("d", [3, 4, 7])
def test_the_distance_is_stims(code, d):
    circuit = memory(d, 5, code=code)
    lattice = Design(Graph.from_circuit(circuit), window=d + 1, commit=1).sliding.lattice
    slots = [(slot, edge.observables) for slot, edge in lattice.middle.items()]
    assert distance_across(slots) == len(circuit.shortest_graphlike_error())


def test_hardware_for_a_bare_check_matrix_needs_its_correction(tmp_path):
    graph = Graph.from_check_matrix([[1, 1, 0], [0, 1, 1]])
    generate(Design(graph, correction=True), tmp_path / "d.il")
    with pytest.warns(HeliosWarning, match="Set correction=True"):
        generate(Design(graph), tmp_path / "d.il")


def test_a_command_gives_a_warning_one_line(tmp_path, capsys):
    assert main(["generate", "-d", "3", "--runtime-weights", "-o", str(tmp_path / "d.il")]) == 0
    said = capsys.readouterr().err
    assert said.startswith("helios: warning: Run-time weights") and said.count("\n") == 1
