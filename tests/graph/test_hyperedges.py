import pymatching
import pytest
import stim

from helios_hdl import Design, Graph, HeliosError
from helios_hdl.graph.stim.circuits import model_of_circuit
from helios_sim.noise import noise_for
from tests.support import DATA, graph_of, memory, needs_data, wrong

SQUARE = "error(0.1) D0 D1\nerror(0.1) D2 D3 L0\nerror(0.05) D0 D2\nerror(0.05) D1 D3 L0\n"


@pytest.mark.parametrize(
    ("edges", "whole", "split"),
    [
        (SQUARE, "D0 D1 D2 D3 L0", "D0 D1 ^ D2 D3 L0"),
        # The observables rule out the likelier way.
        (SQUARE.replace("D1 D3 L0", "D1 D3"), "D0 D1 D2 D3", "D0 D2 ^ D1 D3"),
        (SQUARE + "error(0.1) D4\n", "D4 ^ D0 D1 D2 D3 L0", "D4 ^ D0 D1 ^ D2 D3 L0"),
        # By way of a detector that the error does not flip.
        ("error(0.1) D0 D1\nerror(0.1) D1 D2\nerror(0.1) D3\n", "D0 D2 D3", "D0 D1 ^ D1 D2 ^ D3"),
    ],
)
def test_the_likeliest_edges_are_taken(edges, whole, split):
    assert graph_of(f"{edges}error(0.01) {whole}") == graph_of(f"{edges}error(0.01) {split}")


def test_what_remains_is_refused_with_its_count_or_dropped():
    model = SQUARE + "error(0.25) D0 D1 D2\nerror(0.01) D0 D1 D2 D3"
    with pytest.raises(
        HeliosError, match=r"2 of the errors, of total probability 0.26, .*D0 D1 D2\).*--drop-hyp"
    ):
        graph_of(model)
    assert graph_of(model, drop_hyperedges=True) == graph_of(SQUARE)


@pytest.mark.parametrize(
    ("noise", "channel"),
    [
        ("Y_ERROR(0.01) 0", "PAULI_CHANNEL_1(0, 0.01, 0) 0"),
        ("REPEAT 2 {\nE(0.01) Y0\n}", "REPEAT 2 {\nPAULI_CHANNEL_1(0, 0.01, 0) 0\n}"),
        ("E(0.01) Z1 X0", f"PAULI_CHANNEL_2({'0, ' * 12}0.01, 0, 0) 1 0"),
    ],
)
def test_a_lone_pauli_error_is_split_as_its_channel_is(noise, channel):
    checks = "MPP X0*X1*X2*X3 X0*X1*X4*X5 Z0*Z2*Z4*Z6 Z0*Z1*Z7*Z8\n"
    detectors = "".join(f"DETECTOR rec[-{k}] rec[-{k + 4}]\n" for k in range(1, 5))
    ours, theirs = (
        Graph.from_circuit(stim.Circuit(f"{checks}{text}\n{checks}{detectors}")) for text in (noise, channel)
    )
    assert ours == theirs and len(ours.edges) > 1


def test_a_model_that_nobody_split_decodes_as_one_that_stim_split():
    circuit = memory(5, 5)
    split, unsplit = (
        Graph.from_circuit(circuit),
        Graph.from_detector_error_model(circuit.detector_error_model()),
    )
    shots, flips = noise_for(Design(split), None, 0).shots(0, 40_000)
    for correlated in (False, True):
        ours, stims = (
            wrong(Design(graph, correlated=correlated), shots, flips) for graph in (unsplit, split)
        )
        assert ours <= 1.07 * stims


@needs_data
def test_a_transversal_cnot():
    circuit = stim.Circuit.from_file(DATA / "circuits" / "transversal_cnot_d5.stim")
    with pytest.raises(HeliosError, match="26 of the errors"):
        Graph.from_circuit(circuit)
    design = Design(Graph.from_circuit(circuit, drop_hyperedges=True))
    shots, flips = noise_for(design, None, 5).shots(0, 50_000)
    matching = pymatching.Matching.from_detector_error_model(model_of_circuit(circuit))
    theirs = matching.decode_batch(shots, bit_packed_shots=True, bit_packed_predictions=True)
    assert wrong(design, shots, flips) <= 1.3 * (theirs != flips).any(axis=1).sum()
