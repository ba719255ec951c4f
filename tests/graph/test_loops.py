"""Whatever is inferred from a few iterations of a loop must hold for the whole loop, at any count."""

import json
import re

import numpy as np
import pytest
import stim

from helios_hdl import Design, Graph, HeliosError, generate
from helios_hdl.cli import main
from helios_hdl.design.manifest.making import manifest_of
from helios_hdl.design.manifest.reader import read_manifest
from helios_hdl.graph import sources
from helios_hdl.graph.stim import rolling
from helios_hdl.graph.stim.loops import loops_of
from helios_hdl.graph.stim.rolling import rolled
from helios_hdl.shots.codec import BeatCodec
from helios_sim import SimulatedDecoder, simulate
from tests.graph.test_fold import chain, folded, model_of, with_coordinates
from tests.support import memory, no_reset

W = {"window": 10, "commit": 5}


def with_ring(count, size, *, start="X 5", inside="CX {last} 0", end="", turns=True):
    """A repetition code beside a ring of qubits, whose states move on by one place in each iteration.

    With `turns` false it is a line, and what reaches its end is lost.
    """
    last = 4 + size
    swaps = " ".join(f"{qubit} {qubit - 1}" for qubit in range(last, 5, -1))
    return stim.Circuit(f"""
        {start}
        CX 0 1 2 1 2 3 4 3
        MR(0.01) 1 3
        DETECTOR(1, 0) rec[-2]
        DETECTOR(3, 0) rec[-1]
        REPEAT {count} {{
            SWAP {swaps}
            {inside.format(last=last)}
            {"" if turns else f"R {last}"}
            X_ERROR(0.01) 0 2 4
            CX 0 1 2 1 2 3 4 3
            MR(0.01) 1 3
            SHIFT_COORDS(0, 1)
            DETECTOR(1, 0) rec[-2] rec[-4]
            DETECTOR(3, 0) rec[-1] rec[-3]
        }}
        {end.format(last=last)}
        M(0.01) 0 2 4
        DETECTOR(1, 1) rec[-3] rec[-2] rec[-5]
        DETECTOR(3, 1) rec[-2] rec[-1] rec[-4]
        OBSERVABLE_INCLUDE(0) rec[-3]
    """)


def unrolled(circuit, **options):
    return Design(Graph.from_circuit(circuit), folded=True, **W, **options)


def assert_as_m2d(design, circuit):
    """Against Stim's detectors, decoded on a graph in which no loop was shortened."""
    sweeps = np.ones((40, circuit.num_sweep_bits), np.bool_)
    records = np.random.default_rng(0).random((40, circuit.num_measurements)) < 0.05
    records ^= circuit.reference_sample()
    detectors = circuit.compile_m2d_converter().convert(
        measurements=records, sweep_bits=sweeps, append_observables=False
    )
    found = SimulatedDecoder(design).run(records, sweep_bits=sweeps if sweeps.size else None)
    expected = SimulatedDecoder(unrolled(circuit)).run(detectors)
    np.testing.assert_array_equal(found.observables, expected.observables)
    np.testing.assert_array_equal(found.cycles, expected.cycles)


SLOW = {
    "a period of 20": lambda count: with_ring(count, 20),
    "a period of 5": lambda count: with_ring(count, 5),
    "a period of 11": lambda count: with_ring(count, 11),
    "a period of 50": lambda count: with_ring(count, 50),
    "only with a sweep bit": lambda count: with_ring(count, 20, start="CX sweep[0] 5"),
    "once, after 40 iterations": lambda count: with_ring(count, 41, turns=False),
    "only at the end": lambda count: with_ring(count, 13, inside="", end="CX 5 0 7 0 8 2 11 4 12 0 15 2"),
}


@pytest.mark.slow
@pytest.mark.parametrize("count", [100, 1207])
@pytest.mark.parametrize("name", SLOW)
def test_signs_that_repeat_slowly_are_those_of_the_whole_loop(name, count):
    circuit = SLOW[name](count)
    design = folded(circuit, measurements=True, **W)
    assert design.folding.layout.graph.loops or count == 100
    assert_as_m2d(design, circuit)


def test_an_error_that_comes_late_in_a_loop_is_in_the_graph():
    circuit = with_ring(500, 41, start="X_ERROR(0.2) 5", turns=False)
    found, expected = (manifest_of(design.plan) for design in (folded(circuit, **W), unrolled(circuit)))
    assert (found["kinds"], found["table"]) == (expected["kinds"], expected["table"])
    assert found["kinds"][40] != found["kinds"][300] and Graph.from_circuit(circuit, folded=True).loops


def test_an_observable_that_moves_slowly_is_followed():
    """The code's qubits change places with those of other codes, and only one code has the observable."""

    def rotating(count):
        shift = " ".join(f"{q} {q + 2}" for q in range(8))
        checks = " ".join(f"{q} {q + 1}" for q in range(0, 10, 2))
        detectors = "".join(f"DETECTOR({k}, 0) rec[{k - 5}] rec[{(k + 1) % 5 - 10}]\n" for k in range(5))
        return stim.Circuit(
            f"MZZ {checks}\nREPEAT {count} {{\nSWAP {shift}\n"
            "X_ERROR(0.01) 0 2 4 6 8\nX_ERROR(0.02) 1 3 5 7 9\n"
            f"MZZ {checks}\nSHIFT_COORDS(0, 1)\n{detectors}}}\nM 0\nOBSERVABLE_INCLUDE(0) rec[-1]"
        )

    for count in (100, 103):
        shots = rotating(count).compile_detector_sampler(seed=0).sample(200)
        found, expected = (
            SimulatedDecoder(d) for d in (folded(rotating(count), **W), unrolled(rotating(count)))
        )
        assert found.design.graph.loops
        np.testing.assert_array_equal(found.decode_batch(shots), expected.decode_batch(shots))


def test_a_period_too_slow_to_shorten_is_unrolled_or_named():
    assert_as_m2d(folded(with_ring(400, 70), measurements=True, **W), with_ring(400, 70))
    assert folded(with_ring(10**9, 70), **W).folding.timeline.length == 10**9 + 2
    with pytest.raises(
        HeliosError, match=r"no noise repeat only every 140 iterations.*Leave out --measurements"
    ):
        folded(with_ring(10**9, 70), measurements=True, **W)


def test_a_body_of_many_rounds_repeats():
    inner = chain((40, [0.01]), (2, [0.1]))
    circuit = inner[:1] + inner[1:3] * 1000 + inner[3:]
    assert folded(circuit, **W).folding.timeline.length == 42_001


@pytest.mark.parametrize("options", [{"length": 61}, {"repeat": 59}])
def test_another_length_is_refused_if_the_circuit_would_differ_there(options):
    assert_as_m2d(folded(with_ring(59, 20), measurements=True, **W), with_ring(59, 20))
    with pytest.raises(HeliosError, match="run 59 times, the circuit has rounds that it does not have at 18"):
        folded(with_ring(18, 20), measurements=True, **W, **options)


@pytest.mark.parametrize(("written", "wanted"), [(18, 19), (18, 20), (30, 31), (30, 29), (30, 12), (50, 70)])
def test_a_length_near_a_slow_event_is_right_or_refused(written, wanted):
    try:
        design = folded(with_ring(written, 20), measurements=True, repeat=wanted, **W)
    except HeliosError as error:
        assert wanted != 70 and "repeats more slowly" in str(error)
    else:
        assert_as_m2d(design, with_ring(wanted, 20))


def surface_without_reset(count):
    """Stim's memory at d=3, with the ancillas left as they were measured."""
    head, body, tail = re.split(r"REPEAT 3 {|}", str(memory(3, 4, 0.005)).replace("MR", "M"))
    # An ancilla holds the sum of all its results, so each detector's oldest record moves back or is joined.
    oldest = re.compile(r"(?m)(DETECTOR.*) rec\[(-\d+)\]$")
    second = oldest.sub(r"\1", body)
    later = oldest.sub(lambda line: f"{line[1]} rec[{int(line[2]) - 8}]", body)
    last = oldest.sub(lambda line: f"{line[0]} rec[{int(line[2]) - 8}]", tail)
    return stim.Circuit(f"{head}{second}REPEAT {count} {{{later}}}{last}")


@pytest.mark.slow
@pytest.mark.parametrize(
    "make",
    [
        no_reset,
        surface_without_reset,
        pytest.param(lambda count: memory(3, count + 1), marks=pytest.mark.long),
    ],
)
def test_one_decoder_runs_every_count(make, tmp_path):
    options, texts = W | {"measurements": True}, set()
    for circuit, more in [
        (make(38), {}),
        (make(59), {}),
        (make(38), {"repeat": 59}),
        (make(21).flattened(), {}),
    ]:
        generate(folded(circuit, **options, **more, correlated=True), tmp_path / "d.il")
        texts.add((tmp_path / "d.il").read_text())
    assert len(texts) == 1
    for count in (2, 3, 4, 5, 59, 60):
        design = folded(make(38), repeat=count, **options)
        codec = BeatCodec(read_manifest(generate(design, tmp_path / "d.il")))
        assert codec.width == make(count).num_measurements
        report = simulate(design, shots=300)
        assert report.cluster_mismatches == report.unexplained == 0 and report.logical_errors < 100
        seams, kinds = design.folding.table.seams, codec.listing.kinds().tolist()
        assert [seams.start, *(seams.after[k] for k in kinds)] == [
            *(seams.before[k] for k in kinds),
            seams.end,
        ]


def test_repeat_decodes_records_of_the_other_parity(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    no_reset(38).to_file("c.stim")
    records = no_reset(59).compile_sampler(seed=0).sample(1001)
    stim.write_shot_data_file(data=records, path="in", format="b8", num_measurements=records.shape[1])
    line = "predict --circuit c.stim --measurements --folded --window 10 --commit 5 --in in --out out"
    assert main(f"{line} --repeat 59".split()) == 0
    flips = no_reset(59).compile_m2d_converter().convert(measurements=records, separate_observables=True)[1]
    assert (np.loadtxt("out") != flips[:, 0]).sum() < 0.3 * flips.sum()
    assert main(f"{line} --repeat 58".split()) == 1
    assert "one loop iteration longer, give --repeat 59" in capsys.readouterr().err


@pytest.mark.slow
def test_the_rtl_takes_both_endings():
    for count in (6, 7):
        design = folded(no_reset(38), measurements=True, repeat=count, window=4, commit=2)
        found, expected = (simulate(design, shots=6, engine=name) for name in ("amaranth", "model"))
        assert found == expected and found.cluster_mismatches == 0


def test_repeat_leaves_a_whole_experiments_window_alone():
    designs = (folded(memory(3, 8), repeat=count) for count in (None, 3, 50))
    assert len({manifest_of(design.plan)["fingerprint"] for design in designs}) == 1


def test_repeat_sets_the_longest_loop():
    design = folded(chain((6, [0.01]), (9, [0.1])), repeat=30, **W)
    assert (
        manifest_of(design.plan)["kinds"]
        == manifest_of(unrolled(chain((6, [0.01]), (30, [0.1]))).plan)["kinds"]
    )


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: folded(memory(3, 9), repeat=0), "from 1 to"),
        (lambda: folded(memory(3, 9), repeat=5, length=5), "both set the length"),
        (lambda: Design(Graph.from_circuit(memory(3, 9)), repeat=5), "Add --folded"),
        (lambda: Design.from_distance(3, folded=True, repeat=5), "Give one with --circuit"),
        (lambda: folded(memory(3, 9).flattened(), repeat=5), "written out"),
        (lambda: folded(memory(3, 200).flattened(), repeat=5, **W), "written out"),
        (lambda: folded(memory(3, 3), repeat=9), "too few to show"),
        (
            lambda: folded(with_ring(100, 20), measurements=True, repeat=59, **W),
            "can be 20, 40, 60 and so on",
        ),
    ],
)
def test_a_count_that_cannot_be_run_is_refused(make, message):
    with pytest.raises(HeliosError, match=message):
        make()


def test_damage_to_another_ending_is_named(tmp_path):
    manifest = manifest_of(folded(no_reset(38), **W).plan)
    manifest["other_endings"][0]["kinds"][0] = 99
    (tmp_path / "d.json").write_text(json.dumps(manifest))
    with pytest.raises(HeliosError, match=r"other_endings\[0\].kinds should name"):
        read_manifest(tmp_path / "d.json")


FLAT = {
    "memory": lambda: memory(3, 300).flattened(),
    "with its shifts": lambda: stim.Circuit(re.sub("REPEAT 1 {|}", "", str(chain((1, [0.01] * 300))))),
    "time first, in tenths": lambda: with_coordinates(memory(3, 300), lambda x, y, t: [t / 10, x, y]),
    "no coordinates": lambda: with_coordinates(memory(3, 300), lambda x, y, t: []),
    "three phases": lambda: chain((150, [0.01]), (130, [0.1, 0.03]), (400, [0.2])).flattened(),
    "no reset": lambda: no_reset(301).flattened(),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", FLAT)
def test_a_flat_circuit_is_read_as_a_loop_and_gives_the_same_decoder(name):
    circuit = FLAT[name]()
    short, whole = folded(circuit, measurements=True, **W), unrolled(circuit, measurements=True)
    assert short.graph.num_detectors < circuit.num_detectors / 4
    found, expected = manifest_of(short.plan), manifest_of(whole.plan)
    assert [
        key for key in ("fingerprint", "kinds", "beats", "measurement_beats") if found[key] != expected[key]
    ] == []


def test_rounds_that_only_print_alike_are_no_loop():
    """Stim prints six digits of a probability."""
    circuit = stim.Circuit()
    for k in range(300):
        circuit += chain((1, [0.1 + 1e-8 * (k == 70)]))[1].body_copy()
    circuit = stim.Circuit("MZZ 0 1 1 2") + circuit
    found = rolled(circuit, sources._LEAST_ROLLED)
    assert found.flattened() == circuit.flattened() and all(loop.times < 230 for loop in loops_of(found))


@pytest.mark.slow
@pytest.mark.parametrize("name", FLAT)
@pytest.mark.parametrize("source", ["flattened", "from a flat circuit"])
def test_a_flat_model_is_read_as_a_loop_too(name, source, monkeypatch):
    monkeypatch.setattr(rolling, "LEAST_DETECTORS", 1)
    circuit = FLAT[name]()
    model = model_of(rolled(circuit, 3)).flattened() if source == "flattened" else model_of(circuit)
    model.append("error", 0.9, [stim.target_logical_observable_id(2)])
    short, whole = (Graph.from_detector_error_model(model, folded=each) for each in (True, False))
    assert short.num_detectors < whole.num_detectors / 4
    assert Graph.from_detector_error_model(short.origin).edges == whole.edges
    found, expected = (manifest_of(Design(graph, folded=True, **W).plan) for graph in (short, whole))
    np.testing.assert_array_equal(BeatCodec(found).detectors, BeatCodec(expected).detectors)
    assert found["fingerprint"] == expected["fingerprint"] or name == "no reset"
