"""The Python interface, as a user of PyMatching expects it."""

import pickle

import numpy as np
import pymatching
import pytest

from helios_boards import Host, build_bitstream
from helios_hdl import Decoder, Design, Graph, HeliosError, generate, synthesize, weight_writes
from helios_hdl.base.bits import unpack
from helios_sim import ReferenceDecoder, SimulatedDecoder, decode_staged, predict, show, simulate
from helios_sim.noise import noise_for
from tests.support import assert_explained, flipped_by, memory

CIRCUIT = memory(rounds=5, p=0.01)
SHOTS = CIRCUIT.compile_detector_sampler(seed=0).sample(300)


@pytest.mark.parametrize(
    "call",
    [
        *(Decoder, SimulatedDecoder, ReferenceDecoder, simulate, synthesize, predict),
        lambda design: generate(design, "d.v"),
        lambda design: show(design, "d.html"),
        lambda design: build_bitstream(design, "ulx3s", "build"),
        lambda design: Host("port", design),
    ],
)
def test_what_is_no_design_is_told_how_to_become_one(call):
    for given, remedy in [
        (CIRCUIT, r"Design\(Graph.from_circuit\(circuit\)\)"),
        (CIRCUIT.detector_error_model(), "from_detector_error_model"),
        (Graph.from_surface_code(3), r"Design\(graph\)"),
    ]:
        with pytest.raises(HeliosError, match=remedy):
            call(given)


@pytest.mark.parametrize(
    "call", [Design, lambda g: weight_writes("d.json", g), lambda g: decode_staged(g, [])]
)
def test_what_is_no_graph(call):
    with pytest.raises(HeliosError, match=r"Expected a Graph, not a Circuit. Pass Graph.from_circuit"):
        call(CIRCUIT)


@pytest.mark.parametrize("options", [{"correlated": True}, {"window": 6, "commit": 3}])
def test_decoders_can_be_pickled(options):
    decoder = SimulatedDecoder.from_circuit(CIRCUIT, **options)
    for each in (decoder, ReferenceDecoder(decoder.design)):
        before = [each.decode(shot) for shot in SHOTS[:50]]
        copy = pickle.loads(pickle.dumps(each))
        np.testing.assert_array_equal([copy.decode(shot) for shot in SHOTS[:50]], before)


def test_a_check_matrix_with_no_observables_gives_its_columns():
    checks = np.array([[0, 1, 1, 0, 0, 1], [1, 1, 0, 0, 0, 1], [1, 0, 0, 1, 0, 0]])
    chances = np.array([0.1, 0.02, 0.1, 0.1, 0.1, 0.1])
    decoder = SimulatedDecoder(Design(Graph.from_check_matrix(checks, probabilities=chances)))
    matching = pymatching.Matching(checks, weights=np.log((1 - chances) / chances))
    shots = checks.T
    np.testing.assert_array_equal(decoder.decode_batch(shots), matching.decode_batch(shots))
    assert decoder.decode_batch(shots, bit_packed_predictions=True)[:, 0].tolist() == [1, 32, 4, 8, 0, 32]


def test_enable_correlations():
    plain, correlated = (SimulatedDecoder.from_circuit(CIRCUIT, correlated=on) for on in (False, True))
    model = CIRCUIT.detector_error_model(decompose_errors=True)
    named = SimulatedDecoder.from_detector_error_model(model, enable_correlations=True)
    assert named.num_detectors == CIRCUIT.num_detectors
    assert (plain.decode_batch(SHOTS) != correlated.decode_batch(SHOTS)).any()
    for flag, expected in ((None, correlated), (True, correlated), (False, plain)):
        np.testing.assert_array_equal(
            named.decode_batch(SHOTS, enable_correlations=flag), expected.decode_batch(SHOTS)
        )


@pytest.mark.parametrize("options", [{}, {"window": 4, "commit": 1}])
def test_the_edges_of_a_correction_end_on_its_defects(options):
    decoder = SimulatedDecoder.from_circuit(CIRCUIT, **options)
    for shot in SHOTS[:40]:
        edges = decoder.decode_to_edges_array(shot)
        assert edges.shape[1] == 2 and (np.bincount(edges[edges >= 0], minlength=len(shot)) % 2 == shot).all()


@pytest.mark.slow
@pytest.mark.parametrize(("engine", "rounds"), [*(("model", r) for r in range(3, 13)), ("amaranth", 8)])
def test_a_streams_correction_is_over_the_experiments_edges(engine, rounds):
    whole = Graph.from_circuit(memory(rounds=rounds, p=0.01))
    design = Design(Graph.from_circuit(CIRCUIT), window=6, commit=3, length=rounds + 1, correction=True)
    shots = noise_for(Design(whole), None, 0).shots(0, 100 if engine == "model" else 3).detectors
    found = SimulatedDecoder(design, engine=engine).run(shots, bit_packed_shots=True)
    assert_explained(whole, shots, found)
    np.testing.assert_array_equal(
        flipped_by(whole, unpack(found.correction, len(whole.edges)))[1], found.observables
    )
