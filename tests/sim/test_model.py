"""What the model decodes, and how fast. `tests/gateware` holds the RTL equal to it."""

from dataclasses import replace
from itertools import combinations, product

import numpy as np
import pymatching
import pytest
import stim

from benchmarks.circuits import fault_pairs, with_heralds
from helios_hdl import Design, Graph, HeliosError
from helios_hdl.base.bits import unpack
from helios_hdl.graph.stim.circuits import model_of_circuit
from helios_sim import SimulatedDecoder, simulate
from helios_sim.noise import noise_for
from tests.support import DATA, flipped_by, graph_of, memory, needs_data, sycamore, wrong


def rows_of(sets, width):
    rows = np.zeros((len(sets), width), np.bool_)
    for row, chosen in zip(rows, sets, strict=True):
        row[list(chosen)] = True
    return rows


def assert_corrected(design, errors, erasures=None):
    detectors, observables = flipped_by(design.graph, errors)
    found = SimulatedDecoder(design).run(unpack(detectors, design.graph.num_detectors), erasures=erasures)
    np.testing.assert_array_equal(found.observables, observables)


@pytest.mark.parametrize("pe", ["fast", "paper"])
@pytest.mark.parametrize("d", [3, 5])
def test_every_error_within_half_the_distance(d, pe):
    design = Design.from_distance(d, pe=pe)
    edges = len(design.graph.edges)
    assert_corrected(
        design, rows_of([c for t in range(d // 2 + 1) for c in combinations(range(edges), t)], edges)
    )


@pytest.mark.parametrize("pe", ["fast", "paper"])
def test_every_mix_of_erasures_and_errors_at_distance_3(pe):
    design = Design.from_distance(3, pe=pe, erasures=True)
    edges = range(len(design.graph.edges))
    cases = [((), (edge,)) for edge in edges]
    for erased in [*combinations(edges, 1), *combinations(edges, 2)]:
        cases += [
            (erased, np.array(erased)[list(flips)]) for flips in product([False, True], repeat=len(erased))
        ]
    erasures, errors = (rows_of(sets, len(edges)) for sets in zip(*cases, strict=True))
    assert_corrected(design, errors, erasures)


@pytest.mark.parametrize("d", [5, 7])
def test_sampled_erasures_and_errors(d):
    """Faults are drawn along walks, since scattered ones are easy."""
    design, random = Design.from_distance(d, erasures=True), np.random.default_rng(d)
    graph, cases = design.graph, []
    for _ in range(15_000):
        t = int(random.integers(d // 2 + 1))
        walk, vertex = {}, int(random.integers(graph.num_detectors))
        while len(walk) < d - 1 - t:
            index = graph.incident[vertex][random.integers(len(graph.incident[vertex]))]
            walk[index] = None
            u, v = graph.edges[index][:2]
            vertex = u + v - vertex if v >= 0 else vertex
        chosen = random.permutation(list(walk))
        cases.append((chosen[t:], [*chosen[:t], *chosen[t:][random.random(len(chosen) - t) < 0.5]]))
    erasures, errors = (rows_of(sets, len(graph.edges)) for sets in zip(*cases, strict=True))
    assert_corrected(design, errors, erasures)


def heralded_memory(p):
    circuit = memory(5, 3, p=0.002).flattened()
    # Erasing after the first reset shifts no later measurement record.
    start = next(index for index, item in enumerate(circuit) if item.name == "R") + 1
    qubits = circuit[start - 1].targets_copy()
    erase = stim.Circuit(f"HERALDED_ERASE({p}) " + " ".join(str(q.value) for q in qubits))
    erase += stim.Circuit("\n".join(f"DETECTOR rec[-{k + 1}]" for k in range(len(qubits))))
    return circuit[:start] + erase + circuit[start:], len(qubits)


def test_heralds_become_erasures():
    circuit, heralds = heralded_memory(0.25)
    decoder = SimulatedDecoder.from_circuit(circuit, erasures=True)
    assert list(decoder.design.graph.heralds) == list(range(heralds))
    shots, flips = circuit.compile_detector_sampler(seed=0).sample(4000, separate_observables=True)
    told = (decoder.decode_batch(shots) != flips).sum()
    shots[:, :heralds] = False
    assert 5 * told < (decoder.decode_batch(shots) != flips).sum()


@pytest.mark.parametrize(("d", "mean"), [(13, 6.5), (21, 8)])
def test_cycles_at_a_tenth_of_a_percent(d, mean):
    report = simulate(Design.from_distance(d), shots=100_000)
    assert report.cycles_mean <= mean and report.cluster_mismatches == 0
    assert d != 13 or report.cycles_p9999 <= 30


@pytest.mark.slow
@pytest.mark.parametrize("pe", ["fast", "paper"])
def test_time_per_round_falls_and_the_threshold_is_in_range(pe):
    designs = [Design.from_distance(d, pe=pe) for d in (5, 9, 13)]
    per_round = [simulate(design).cycles_mean / len(design.graph.rounds) for design in designs]
    assert per_round == sorted(per_round, reverse=True)
    below, above = (
        [simulate(design, p=p, shots=6000).logical_errors for design in designs[::2]] for p in (0.023, 0.029)
    )
    assert below[0] > below[1] and above[0] < above[1]


def test_a_second_pass_finds_what_the_syndrome_does_not_show_and_is_skipped_where_it_would_repeat():
    # The edge D2 D3 hints at D0 D1. On the path from D2 to D4 it is corrected, but does not show.
    graph = graph_of("""
        error(0.001) D2 D3 ^ D0 D1 L0
        error(0.01) D3 D4
        error(0.0001) D2
        error(0.1) D0
        error(0.1) D1
    """)
    shots = [[1, 1, 0, 0, 0], [0, 0, 1, 1, 0], [1, 1, 1, 1, 0], [1, 1, 1, 0, 1]]
    one, two = (
        SimulatedDecoder(Design(graph, correlated=True, passes=passes, correction=True)).run(shots)
        for passes in (1, 2)
    )
    assert (one.observables[:, 0].tolist(), two.observables[:, 0].tolist()) == ([0, 0, 1, 0], [0, 0, 1, 1])
    one, two = (SimulatedDecoder(Design(graph, correlated=True, passes=n)).run(shots[:1]) for n in (1, 2))
    assert two.cycles == one.cycles


@pytest.mark.slow
@pytest.mark.parametrize("passes", [1, 2])
def test_every_pair_of_faults_at_distance_5(passes):
    circuit = memory(5, 3, 0.001)
    graph, (shots, flips) = Graph.from_circuit(circuit), fault_pairs(circuit)
    assert len(shots) == 370_230
    usual, careful = (Design(graph, correlated=True, passes=passes, hint_strength=a) for a in (None, 0.02))
    assert wrong(careful, shots, flips) == 0 < wrong(usual, shots, flips) <= 550


@pytest.mark.parametrize(("rate", "strength"), [(0.03, 0.5), (0.1, 0.03)])
def test_heralds_as_hints_from_a_model_alone(rate, strength):
    model = model_of_circuit(with_heralds(memory(3, 3, 0.003), rate, strength, gates=True))
    shots, flips, _ = model.compile_sampler(seed=0).sample(30_000, bit_packed=True)
    theirs = pymatching.Matching.from_detector_error_model(model, enable_correlations=True).decode_batch(
        shots, bit_packed_shots=True, enable_correlations=True
    )
    design = Design(Graph.from_detector_error_model(model), correlated=True, passes=1)
    assert len(design.vertices) == 16
    assert 100 < wrong(design, shots, flips) <= 1.3 * (theirs != flips).sum()


@pytest.mark.parametrize(
    "circuit", [memory(4, 4), memory(3, 1), memory(5, 5, 0.05, "repetition_code:memory")], ids=range(3)
)
def test_generated_circuits_decode_about_as_well_as_matching(circuit):
    shots, flips = circuit.compile_detector_sampler(seed=0).sample(20_000, separate_observables=True)
    theirs = pymatching.Matching.from_detector_error_model(model_of_circuit(circuit)).decode_batch(shots)
    assert (SimulatedDecoder.from_circuit(circuit).decode_batch(shots) != flips).sum() < 1.35 * (
        theirs != flips
    ).sum()


@needs_data
def test_more_resolution_is_no_worse_on_sycamore():
    graph, shots, flips = sycamore()
    coarse, finer = (
        wrong(Design(Graph.from_circuit(graph.origin, max_weight=w)), shots, flips) for w in (2, 8)
    )
    assert finer <= coarse


@needs_data
def test_si1000_against_matching():
    design = Design(Graph.from_circuit(DATA / "circuits" / "si1000_d5_p0.002.stim"))
    shots, flips = noise_for(design, None, 3).shots(0, 200_000)
    matching = pymatching.Matching.from_detector_error_model(model_of_circuit(design.graph.origin))
    theirs = (matching.decode_batch(shots, bit_packed_shots=True) != flips).sum()
    assert wrong(design, shots, flips) <= 1.25 * theirs
    for passes, most in ((1, 0.85), (2, 0.79)):
        assert wrong(replace(design, correlated=True, passes=passes), shots, flips) <= most * theirs


@needs_data
def test_every_outside_model_decodes():
    graphs = [Graph.from_circuit(path, drop_hyperedges=True) for path in DATA.glob("circuits/*.stim")]
    graphs += map(Graph.from_detector_error_model, DATA.glob("pymatching/*.dem"))
    assert len(graphs) >= 13
    for graph in graphs:
        report = simulate(Design(graph, correlated=True), shots=1000)
        assert (report.cluster_mismatches, report.unexplained) == (0, 0)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("make", "p"),
    [
        (lambda **o: Design.from_distance(5, 50, **o), 0.015),
        (lambda **o: Design(Graph.from_circuit(memory(3, 30)), **o), None),
    ],
)
def test_a_window_of_2d_costs_little(make, p):
    shots, flips = noise_for(make(), p, 0).shots(0, 3000)
    assert 100 < wrong(make(window=10, commit=5), shots, flips) <= 1.15 * wrong(make(), shots, flips)


def test_a_forced_overrun_is_counted():
    design = Design.from_distance(5, 500, window=10, commit=5, fifo_depth=4)
    calm, rushed = (simulate(design, p=0.01, shots=5, round_period=period) for period in (100, 1))
    assert (calm.overflows, calm.max_backlog, calm.cluster_mismatches) == (0, 1, 0)
    assert (rushed.overflows, rushed.max_backlog, rushed.cluster_mismatches) == (5, 4, 0)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda d: d.decode([1, 0, 0]), "2 detectors, not an array of shape"),
        (lambda d: d.decode([2, 0]), "zeros and ones"),
        (lambda d: d.decode([1, 0]), "No correction explains shot 0"),
        (lambda d: d.decode([1, 1], erasures=[1]), "no erasure input"),
        (lambda d: d.decode_batch([[3]], bit_packed_shots=True), "uint8"),
    ],
)
def test_bad_arrays(call, message):
    with pytest.raises(HeliosError, match=message):
        call(SimulatedDecoder(Design(graph_of("error(0.1) D0 D1"))))


@pytest.mark.parametrize("engine", ["model", "amaranth"])
@pytest.mark.parametrize("options", [{}, {"window": 2, "commit": 1}])
def test_an_empty_batch(engine, options):
    decoder = SimulatedDecoder(Design.from_distance(3, **options), engine=engine)
    assert decoder.decode_batch(np.zeros((0, 12))).shape == (0, 1)
