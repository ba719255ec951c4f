"""Decoders that take measurements, against `stim m2d` followed by one that takes detectors."""

import json
import re
from contextlib import ExitStack
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import stim
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.circuits import with_flips, with_heralds
from examples.surgery import surgery
from helios_hdl import Design, Graph, HeliosError, generate
from helios_hdl.base.bits import pack
from helios_hdl.cli import main
from helios_hdl.design.manifest.making import manifest_of
from helios_hdl.design.manifest.reader import read_manifest
from helios_hdl.shots.codec import BeatCodec
from helios_sim import SimulatedDecoder, simulate
from helios_sim.engines.amaranth_bench import AmaranthBench
from helios_sim.engines.bench import Stimulus
from helios_sim.engines.verilator_bench import VerilatorBench
from tests.gateware.test_folded import sampled, scrambled
from tests.support import DATA, assert_rtl_streams_as_modelled, memory, needs_data

CIRCUITS = {
    "heralds": lambda: with_heralds(with_flips(memory(3, 9, 0.01)), 0.02, 0.5, gates=True),
    "sycamore": lambda: stim.Circuit.from_file(DATA / "sycamore" / "circuit_noisy.stim"),
    "surgery": lambda: stim.Circuit.from_file(DATA / "circuits" / "lattice_surgery_d5.stim"),
    "heavy_hex": lambda: stim.Circuit.from_file(DATA / "circuits" / "heavy_hex_d5.stim"),
}
FOLDED = {"folded": True, "window": 5, "commit": 2}


def measured(circuit, **options):
    graph = Graph.from_circuit(circuit, heralded="erasures" in options, folded="folded" in options)
    return Design(graph, measurements=True, **options)


@cache
def named(name, folded):
    options = {"erasures": True} if name == "heralds" else {"correlated": True, "passes": 1}
    return measured(CIRCUITS[name](), **options, **(FOLDED if folded else {}))


def drawn(circuit, shots):
    """Measurements and sweep bits. Stim samples with none set, so each pattern gets a circuit of its own."""
    sweeps = np.random.default_rng(0).random((shots // 10, circuit.num_sweep_bits)) < 0.5

    def fixed(bits):
        def gates(line):
            pairs = re.findall(r"sweep\[(\d+)\] (\d+)", line[0])
            return "X " + " ".join(qubit for bit, qubit in pairs if bits[int(bit)])

        return stim.Circuit(re.sub(r"CX sweep.*", gates, str(circuit)))

    if not circuit.num_sweep_bits:
        return circuit.compile_sampler(seed=1).sample(shots), None
    parts = [fixed(bits).compile_sampler(seed=seed).sample(10) for seed, bits in enumerate(sweeps)]
    return np.concatenate(parts), np.repeat(sweeps, 10, axis=0)


def summed(circuit, records):
    """Each observable's records, by a circuit that does nothing but measure."""
    lines = [
        str(item) if item.name == "OBSERVABLE_INCLUDE" else "M" + " 0" * item.num_measurements
        for item in circuit.flattened()
    ]
    converter = stim.Circuit("\n".join(lines)).compile_m2d_converter()
    return converter.convert(measurements=records, separate_observables=True)[1]


def assert_as_m2d(design, circuit, records, sweeps, engine):
    converter = circuit.compile_m2d_converter()
    detectors, _ = converter.convert(measurements=records, sweep_bits=sweeps, separate_observables=True)
    expected = SimulatedDecoder(replace(design, measurements=False)).run(detectors)
    found = SimulatedDecoder(design, engine=engine).run(records, sweep_bits=sweeps)
    for name in ("observables", "unexplained", "cycles", "correction", "confidence", "estimates"):
        np.testing.assert_array_equal(getattr(found, name), getattr(expected, name), err_msg=name)
    np.testing.assert_array_equal(found.outcomes, pack(summed(circuit, records)) ^ expected.observables)
    return found


def cases():
    for name in CIRCUITS:
        for folded in (False, True):
            data = [] if name == "heralds" else [needs_data]
            slow = [] if (name, folded) == ("heralds", True) else [pytest.mark.long]
            yield pytest.param(name, folded, "model", marks=data)
            yield pytest.param(name, folded, "verilator", marks=data + slow)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "folded", "engine"), list(cases()))
def test_it_equals_m2d_and_then_predict(name, folded, engine):
    circuit = CIRCUITS[name]()
    found = assert_as_m2d(named(name, folded), circuit, *drawn(circuit, 2000), engine)
    assert found.observables.any()
    assert name != "heralds" or circuit.reference_detector_and_observable_signs()[0].any()


@st.composite
def random_circuits(draw):
    """Detectors that read any earlier records, with any signs and sweep bits, in any order of time."""
    lines, count, detectors = ["X_ERROR(0.1) 0"], 0, 0
    for _ in range(draw(st.integers(1, 5))):
        qubits = range(count, count := count + draw(st.integers(1, 3)))
        for q in qubits:
            lines.append(draw(st.sampled_from(["", f"X {q}", f"CX sweep[0] {q}", f"CX sweep[2] {q}"])))
            lines.append(draw(st.sampled_from(["", f"X_ERROR(0.05) {q}"])))
        lines.append("M " + " ".join(map(str, qubits)))
        for _ in range(draw(st.integers(not detectors, 2))):
            read = " ".join(f"rec[-{back}]" for back in draw(st.lists(st.integers(1, count), max_size=3)))
            lines.append(f"DETECTOR({draw(st.integers(0, 1))}, {draw(st.integers(0, 3))}) {read}")
            detectors += 1
        if draw(st.booleans()):
            lines.append(f"OBSERVABLE_INCLUDE({draw(st.integers(0, 1))}) rec[-{draw(st.integers(1, count))}]")
    return stim.Circuit("\n".join(lines))


def check_any_circuit(circuit, options, engine):
    graph = Graph.from_circuit(circuit, drop_hyperedges=True)
    random = np.random.default_rng(0)
    records, sweeps = (
        random.random((6, n)) < 0.5 for n in (circuit.num_measurements, circuit.num_sweep_bits)
    )
    design = Design(graph, measurements=True, correction=True, **options)
    assert_as_m2d(design, circuit, records, sweeps if sweeps.size else None, engine)


SMALL = FOLDED | {"window": 2, "commit": 1}
CORES = st.sampled_from([{}, {"erasures": True}, {"folded": True}, SMALL, SMALL | {"incremental": True}])


@settings(max_examples=150)
@given(random_circuits(), CORES)
def test_any_circuit_on_the_model(circuit, options):
    check_any_circuit(circuit, options, "model")


@settings(max_examples=12)
@given(random_circuits(), CORES)
def test_any_circuit_on_amaranth(circuit, options):
    check_any_circuit(circuit, options, "amaranth")


@pytest.mark.slow
@pytest.mark.parametrize("period", [None, 1, 40])
def test_rtl_equals_the_model_with_wrong_kinds_and_lost_rounds(period):
    design = named("heralds", True)
    payloads = np.concatenate([sampled(design, 20), scrambled(design, 300), sampled(design, 20)])
    assert_rtl_streams_as_modelled(design, "verilator", payloads, period)


@pytest.mark.parametrize("folded", [False, True])
def test_a_stalled_sink_gets_each_results_own_outcomes(folded):
    design = named("heralds", True) if folded else measured(memory(3, 2, 0.02, "repetition_code:memory"))
    codec, records = BeatCodec.of(design.plan), drawn(design.graph.origin, 30)[0]
    beats = pack(codec.beats(pack(records)).reshape(-1, codec.beat_width))
    index = np.arange(1, len(beats) + 1)
    stimulus = Stimulus(
        beats=beats,
        delays=np.ones(len(beats), np.int64),
        ends=index % codec.length == 0,
        waits=index == len(beats),
        ready=np.arange(500 if folded else 30) == 0,
    )
    with ExitStack() as cleanup:
        bench = (VerilatorBench if folded else AmaranthBench)(design, cleanup)
        found = codec.results(bench.run(stimulus).payloads)
    outcomes = found["outcomes"][found["last"][:, 0] == 1] if folded else found["outcomes"]
    np.testing.assert_array_equal(outcomes, SimulatedDecoder(design).run(records).outcomes)


@pytest.mark.parametrize("rounds", [7, 40, 201])
def test_one_core_serves_a_loop_of_any_length(rounds, tmp_path):
    design, circuit = measured(with_flips(memory(3, 10**6, 0.005)), **FOLDED), with_flips(memory(3, rounds))
    records = drawn(circuit, 100)[0]
    assert_as_m2d(replace(design, length=rounds + 1), circuit, records, None, "model")
    stored = BeatCodec(read_manifest(generate(design, tmp_path / "d.il")), rounds + 1)
    assert stored.table[stored.table >= 0].tolist() == list(range(circuit.num_measurements))


def test_a_beat_is_one_round_of_the_circuit_and_needs_no_further_kind():
    design = measured(memory(3, 6), **FOLDED)
    manifest = manifest_of(design.plan)
    assert manifest["measurement_beats"][1] == [*range(8, 16), None] and manifest["measurements"] == 57
    assert manifest["kinds"] == manifest_of(replace(design, measurements=False).plan)["kinds"]
    assert list(manifest["syndrome"]["fields"]) == ["measurements", "last", "kind"]


def test_the_phases_of_a_surgery_may_have_any_length():
    short, long = (measured(surgery(merged=rounds), **FOLDED) for rounds in (6, 11))
    assert manifest_of(short.plan)["fingerprint"] == manifest_of(long.plan)["fingerprint"]


def test_an_outcome_is_the_logical_value_and_not_its_flip():
    for rounds in (3, 4):
        circuit = with_flips(memory(3, rounds, 0.002))
        outcomes = SimulatedDecoder(measured(circuit)).run(drawn(circuit, 1000)[0]).outcomes
        assert (outcomes == rounds % 2).mean() > 0.98


def test_other_signs_are_other_hardware():
    plain, flipped = (manifest_of(measured(c).plan)["fingerprint"] for c in (memory(), with_flips(memory())))
    assert plain != flipped


@pytest.mark.parametrize("folded", [False, True])
def test_simulate_checks_the_clusters_against_stims_detectors(folded):
    report = simulate(named("heralds", folded), shots=500, round_period=1000 if folded else None)
    assert report.cluster_mismatches == 0 and 0 < report.logical_errors < 150


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    circuit = stim.Circuit("CX sweep[0] 0 sweep[1] 2") + memory(3, 3, 0.03, "repetition_code:memory")[1:]
    circuit.to_file("c.stim")
    records, sweeps = drawn(circuit, 640)
    for format in ("01", "b8", "dets", "ptb64"):
        for name, bits in (("m", records), ("s", sweeps)):
            path = f"{name}.{format}"
            stim.write_shot_data_file(data=bits, path=path, format=format, num_measurements=bits.shape[1])
    return sweeps


@pytest.mark.parametrize("format", ["01", "b8", "dets", "ptb64"])
def test_predict_reads_what_stim_writes(format, files):
    inputs = f"--circuit c.stim --in m.{format} --in_format {format}"
    inputs += f" --sweep s.{format} --sweep_format {format}"
    assert stim.main(command_line_args=f"m2d {inputs} --out d.01".split()) == 0
    assert main(f"predict {inputs} --measurements --out found --outcomes_out outcomes".split()) == 0
    assert main(["predict", "--circuit", "c.stim", "--in", "d.01", "--in_format", "01", "--out", "then"]) == 0
    assert np.loadtxt("found").tolist() == np.loadtxt("then").tolist()
    # The observable is a qubit that no sweep bit flips, so its corrected value is nearly always 0.
    assert np.loadtxt("outcomes").mean() < np.loadtxt("found").mean()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("-d 3 --measurements --in m.b8", "Only a circuit"),
        ("--circuit c.stim --measurements --window 4 --commit 2 --in m.b8", "Add --folded"),
        ("--circuit c.stim --in m.b8 --sweep s.b8", "takes no sweep bits"),
        ("--circuit c.stim --in m.b8 --outcomes_out o", "Add --measurements"),
        ("--circuit c.stim --measurements --in m.b8 --sweep s.01", "Give --sweep_format 01"),
        ("--circuit c.stim --measurements --in m.b8 --sweep few", "fewer rows of sweep bits.*first 5"),
        ("--circuit c.stim --measurements --in m.b8 --sweep many", "more rows of sweep bits"),
        ("--circuit c.stim --measurements --in s.01 --in_format 01", "shots of 9 measurements"),
        ("--circuit c.stim --measurements --in m.b8 --sweep s.b8 --outcomes_out s.b8", "overwrite the input"),
    ],
)
def test_bad_input_is_refused(line, message, files, tmp_path, capsys):
    pack(files[:5]).tofile("few")
    pack(np.tile(files, (2, 1))).tofile("many")
    assert main(f"predict {line} --out found".split()) == 1
    assert re.search(message, capsys.readouterr().err) and not (tmp_path / "found").exists()


def test_a_damaged_manifest_is_refused(tmp_path):
    path = generate(measured(memory()), tmp_path / "d.il")
    manifest = read_manifest(path)
    manifest["measurement_beats"][0][0] = 1
    path.write_text(json.dumps(manifest))
    with pytest.raises(HeliosError, match="measurement_beats should list each of the 33 measurements once"):
        read_manifest(path)
