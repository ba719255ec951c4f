"""Rounds, sites and kinds, from circuits of many shapes."""

import json

import numpy as np
import pytest
import stim
from hypothesis import given

from benchmarks.circuits import with_heralds
from examples.surgery import surgery
from helios_hdl import Design, Graph, HeliosError, generate
from helios_hdl.design.manifest.making import manifest_of
from helios_hdl.design.manifest.reader import read_manifest
from helios_hdl.graph.layout.layout import Layout
from helios_hdl.graph.layout.rounds import merged_rounds
from helios_hdl.graph.layout.sites import cheapest_sites
from helios_hdl.mapping.fold.table import Seams
from helios_hdl.shots.codec import BeatCodec
from helios_sim import simulate
from tests.support import graph_of, memory, random_graphs

W = {"window": 6, "commit": 3}


def folded(circuit, **options):
    graph = Graph.from_circuit(circuit, folded=True, heralded=options.get("erasures", False))
    return Design(graph, folded=True, **options)


def model_of(circuit):
    return circuit.detector_error_model(decompose_errors=True, approximate_disjoint_errors=True)


def with_coordinates(circuit, change):
    """`change` gets a detector's coordinates, with time last."""
    result = stim.Circuit()
    for item in circuit.flattened():
        moved = item.name == "DETECTOR"
        result.append(
            item.name, item.targets_copy(), change(*item.gate_args_copy()) if moved else item.gate_args_copy()
        )
    return result


def chain(*loops, heralded=False):
    """A repetition code, with a loop for each count and list of its rounds' noises."""

    def one(p):
        herald = f"HERALDED_ERASE({p}) 1\nDETECTOR rec[-1]" if heralded else "M 3"
        return f"""X_ERROR({p}) 0 1 2\n{herald}\nMZZ({p}) 0 1 1 2
            DETECTOR(0, 0) rec[-2] rec[-5]\nDETECTOR(1, 0) rec[-1] rec[-4]\nSHIFT_COORDS(0, 1)\n"""

    body = "".join(f"REPEAT {count} {{\n{''.join(map(one, noises))}}}\n" for count, noises in loops)
    end = "M 0 1 2\nDETECTOR(0, 0) rec[-3] rec[-2] rec[-5]\nDETECTOR(1, 0) rec[-2] rec[-1] rec[-4]"
    return stim.Circuit(f"MZZ 0 1 1 2\n{body}{end}\nOBSERVABLE_INCLUDE(0) rec[-1]")


@given(random_graphs(12))
def test_the_slots_of_the_rounds_are_the_graphs_edges(graph):
    layout = Layout(graph, cheapest_sites(graph, merged_rounds(graph)))
    assert sorted(layout.detectors[layout.detectors >= 0].tolist()) == list(range(graph.num_detectors))
    for edge, (k, slot) in zip(graph.edges, layout.located, strict=True):
        near, step, far = layout.slots[slot]
        ends = {layout.detectors[k, near], far if far < 0 else layout.detectors[k + step, far]}
        assert step in (0, 1) and ends == {edge.u, edge.v}
    assert len(set(layout.located)) == len(graph.edges)


@pytest.mark.parametrize(
    "change",
    [
        lambda x, y, t: [],
        lambda x, y, t: [x, y],
        lambda x, y, t: [x, y, 0],
        lambda x, y, t: [0, 0, t],
        lambda x, y, t: [t, x, y],
        lambda x, y, t: [x + 2 * t, y + 2 * t, t],
        lambda x, y, t: [x + t % 2 / 2, y, t],
        lambda x, y, t: [x, y, 3 * t + y // 4 / 2],
    ],
    ids=["none", "no time", "one time", "one place", "time first", "walking", "period two", "half rounds"],
)
@pytest.mark.parametrize("as_model", [False, True])
def test_a_memory_folds_alike_under_any_coordinates(change, as_model):
    circuit = with_coordinates(memory(3, 12), change)
    graph = Graph.from_detector_error_model(model_of(circuit)) if as_model else Graph.from_circuit(circuit)
    folding = Design(graph, folded=True, **W).folding
    assert folding.layout.sites <= 10 and len(folding.layout.slots) <= 48 and len(folding.kinds) <= 6
    assert len(folding.sites) <= 6 and folding.timeline.length in (12, 13)


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"correlated": True}, {"runtime_weights": True}])
def test_a_loops_count_changes_no_hardware(options, tmp_path):
    texts = set()
    for rounds in (6, 9, 10**9):
        manifest = read_manifest(generate(folded(memory(3, rounds), **W, **options), tmp_path / "d.il"))
        assert BeatCodec(manifest).length == rounds + 1 and BeatCodec(manifest).width == 8 * rounds
        texts.add((tmp_path / "d.il").read_text())
    assert len(texts) == 1


def test_the_length_of_a_phase_changes_no_hardware():
    circuits = surgery(idle=4), surgery(idle=9, merged=6, split=20), surgery(merged=14)
    assert (
        len({manifest_of(folded(circuit, correlated=True, **W).plan)["fingerprint"] for circuit in circuits})
        == 1
    )


LISTED = ("detectors", "beats", "kinds", "erasure_beats", "heralds", "table", "fingerprint")
LOOPS = {
    "memory": lambda count: memory(3, count),
    "period three": lambda count: chain((count, [0.01, 0.01, 0.1])),
    "three loops": lambda count: chain((40, [0.01]), (count, [0.1, 0.03]), (31, [0.2])),
    "one body twice": lambda count: chain((30, [0.01]), (count, [0.01])),
    "heralds": lambda count: chain((count, [0.01]), (30, [0.1]), heralded=True),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", LOOPS)
def test_a_shortened_loop_and_rounds_list_the_unrolled_experiment(name, tmp_path):
    make, options = LOOPS[name], W | {"erasures": name == "heralds"}
    whole = read_manifest(generate(folded(make(77).flattened(), **options), tmp_path / "d.il"))
    length = len(whole["beats"])
    short, longer = folded(make(77), **options), folded(make(50), length=length, **options)
    assert short.graph.loops and len(short.graph.rounds) < length - 40
    for design in (short, longer):
        found = read_manifest(generate(design, tmp_path / "d.il"))
        assert [key for key in LISTED if found[key] != whole[key]] == []
    stored = BeatCodec(read_manifest(generate(folded(make(50), **options), tmp_path / "d.il")), length)
    shots = make(77).compile_detector_sampler(seed=0).sample(9, bit_packed=True)
    np.testing.assert_array_equal(*(w.beats(shots, w.heralded(shots)) for w in (stored, BeatCodec(whole))))


@pytest.mark.parametrize("as_model", [False, True])
@pytest.mark.parametrize(("rounds", "length"), [(3, 40), (30, 8), (1000, 61)])
def test_rounds_samples_the_loop_that_often(rounds, length, as_model):
    def simulated(count, **options):
        circuit = memory(3, count, 0.01, "repetition_code:memory")
        if as_model:
            return simulate(
                Design(Graph.from_detector_error_model(model_of(circuit), folded=True), **options),
                shots=2000,
            )
        return simulate(Design(Graph.from_circuit(circuit, folded=True), **options), shots=2000)

    rounds = max(rounds, 12) if as_model else rounds
    found, expected = (
        simulated(rounds, folded=True, length=length, **W),
        simulated(length - 1, folded=True, **W),
    )
    assert found.cluster_mismatches == 0 and found.cycles_mean == pytest.approx(expected.cycles_mean, rel=0.1)
    assert abs(found.logical_errors - expected.logical_errors) < 5 * expected.logical_errors**0.5


def test_a_loop_that_something_reaches_over_is_kept_whole():
    circuit = (
        stim.Circuit("M(0.1) 9") + chain((40, [0.01])) + stim.Circuit("M 9\nOBSERVABLE_INCLUDE(1) rec[-127]")
    )
    assert not Graph.from_circuit(circuit, folded=True).loops


def test_heralds_with_no_time_stay_beside_their_edges():
    folding = folded(with_heralds(memory(3, 8), 0.01, 0.5, gates=True), correlated=True, passes=1).folding
    assert (folding.layout.sites, len(folding.sites), folding.timeline.length) == (56, 4, 9)
    assert (
        sum(len(folding.layout.ports[folding.layout.slots[w.source].near]) == 1 for w in folding.early) > 40
    )


def test_what_may_follow_is_completed_and_no_more():
    seams = Seams.of([0, 1, 1, 2, 3, 3, 4])
    pairs = {(a, b) for a in range(5) for b in range(5) if seams.after[a] == seams.before[b]}
    assert pairs == {(0, 1), (1, 1), (0, 2), (1, 2), (2, 3), (3, 3), (2, 4), (3, 4)}
    assert [seam == seams.start for seam in seams.before] == [True, False, False, False, False]
    assert [seam == seams.end for seam in seams.after] == [False, False, False, False, True]


def drifting(rounds):
    noise = 10 ** np.random.default_rng(0).uniform(-5, -1, (rounds, 4))
    return graph_of(
        "".join(
            f"error({a}) D0 L0\nerror({b}) D0 D1\nerror({c}) D1\nerror({d}) D0 D2\n"
            "detector(0, 0) D0\ndetector(1, 0) D1\nshift_detectors(0, 1) 2\n"
            for a, b, c, d in noise
        )
    )


def test_each_round_may_have_its_own_noise():
    design = Design(drifting(200), folded=True, **W)
    assert len(design.folding.kinds) > 190 and simulate(design, shots=500).cluster_mismatches == 0
    assert len(Design.from_distance(3, 400, spread=0.5, folded=True, **W).folding.kinds) == 2


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Design(drifting(300), folded=True, **W), "kinds of round, and the table holds 256. Give"),
        (lambda: folded(memory(3, 2000)), "2,001 rounds, and a window holds 1,024. Add --window"),
        (
            lambda: folded(surgery(idle=1, merged=1, split=1), length=9),
            "None of this experiment's 4 rounds repeat",
        ),
        (lambda: folded(LOOPS["period three"](9), length=30), "cannot have 30 rounds.* in steps of 3"),
        (lambda: folded(memory(), pe="paper"), "only the fast PE"),
        (lambda: Design(Graph.from_circuit(memory(3, 99), folded=True)), "design folded=True"),
        (lambda: Design(Graph.from_circuit(surgery()), **W), "--folded"),
        (lambda: Design(Graph.from_circuit(LOOPS["period three"](9)), **W), "period of 3.*--folded"),
        (lambda: Design.from_distance(3, runtime_weights=True, **W), "--folded"),
        (lambda: Design.from_distance(3, erasures=True, **W), "--folded"),
        (lambda: Design.from_distance(3, spread=0.1, **W), "--folded"),
        (lambda: Graph.from_circuit(memory(3, 10**6)), "--folded"),
    ],
)
def test_a_refusal_names_its_remedy(make, message):
    with pytest.raises(HeliosError, match=message):
        make()


@pytest.mark.parametrize(
    ("damage", "where"),
    [
        (lambda manifest: manifest["kinds"].pop(), "kinds should name an entry for each beat"),
        (lambda manifest: manifest["table"].pop(), "kinds should name an entry for each beat"),
        (lambda manifest: manifest.pop("kinds"), "kinds is missing"),
        (lambda manifest: manifest["table"][1]["weights"].pop(), r"table\[1\] should have a weight"),
        (lambda manifest: manifest["streaming"]["repeats"][0].update(period=0), "should lie among the beats"),
    ],
)
def test_a_damaged_manifest_is_refused(damage, where, tmp_path):
    manifest = manifest_of(Design.from_distance(3, 9, folded=True).plan)
    damage(manifest)
    (tmp_path / "d.json").write_text(json.dumps(manifest))
    with pytest.raises(HeliosError, match=where):
        read_manifest(tmp_path / "d.json")
