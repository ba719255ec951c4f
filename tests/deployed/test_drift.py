"""Last week's decoder on today's noise, before and after new writes, and the shots that it gets wrong."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
import stim

from benchmarks.circuits import poor_readout
from examples.patches import patches
from helios_hdl import (
    Design,
    Graph,
    HeliosError,
    HeliosWarning,
    Machine,
    compile_program,
    generate,
    weight_writes,
)
from helios_hdl.cli import main
from helios_hdl.graph.stim.loops import longest_loop
from helios_sim import SimulatedDecoder, predict, simulate
from helios_sim.noise import noise_for
from helios_sim.noise.other_noise import stretched
from tests.processor.support import BELL, processor
from tests.support import memory, slow_except

LAST_WEEK, TODAY = poor_readout(3, 6, 0.01, 0.0005), poor_readout(3, 6, 0.001, 0.04)
STREAM = {"folded": True, "incremental": True, "window": 4, "commit": 1}
CORES = {
    "block": {},
    "windowed": {"folded": True, "window": 6, "commit": 3, "tile": 3},
    "incremental": STREAM,
    "soft": STREAM | {"measurements": True, "soft_bits": 2, "correlated": True},
}


def deployed(core, folder, circuit=LAST_WEEK, today=TODAY):
    design = Design(Graph.from_circuit(circuit), runtime_weights=True, **CORES[core])
    return design, weight_writes(generate(design, folder / "d.il"), Graph.from_circuit(today))


@pytest.mark.parametrize("core", ["block", "windowed", "incremental"])
def test_new_writes_win_back_what_the_drift_cost(core, tmp_path):
    design, writes = deployed(core, tmp_path)
    run = {"shots": 4000, "sample_from": TODAY, "round_period": 2000 if design.streams else None}
    before, after = simulate(design, **run), simulate(design, **run, weights=writes)
    assert before.cluster_mismatches == after.cluster_mismatches == 0
    assert 0 < after.logical_errors < 0.9 * before.logical_errors
    fresh, _ = deployed(core, tmp_path, TODAY)
    assert simulate(fresh, **run).first_failures == after.first_failures


def test_with_soft_bits_new_writes_allow_for_two_hot_qubits(tmp_path):
    clean = poor_readout(3, 6, 0.003, 0.02)
    hot = stim.Circuit(re.sub(r"(?m)^ *MR .*$", r"\g<0>\nDEPOLARIZE1(0.06) 10 3", str(clean)))
    design, writes = deployed("soft", tmp_path, clean, hot)
    run = {"shots": 8000, "sample_from": hot, "round_period": 2000}
    before, after = simulate(design, **run), simulate(design, **run, weights=writes)
    assert after.cluster_mismatches == 0 < after.logical_errors < 0.95 * before.logical_errors


@pytest.mark.parametrize("core", slow_except(CORES, long=list(CORES)))
def test_the_verilog_takes_the_writes_through_its_port(core, tmp_path):
    design, writes = deployed(core, tmp_path)
    model, verilog = (
        simulate(design, shots=200, sample_from=TODAY, weights=writes, engine=each)
        for each in ("model", "verilator")
    )
    assert (
        model == verilog != simulate(design, shots=200, sample_from=TODAY) and not verilog.cluster_mismatches
    )


def facts(line, capfd):
    assert main([*line.split(), "--json"]) == 0
    return json.loads(capfd.readouterr().out)


@pytest.fixture
def files(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    LAST_WEEK.to_file("old.stim")
    TODAY.to_file("new.stim")
    TODAY.detector_error_model(decompose_errors=True).to_file("new.dem")
    poor_readout(3, 20).detector_error_model(decompose_errors=True).to_file("looped.dem")
    facts(
        "generate --circuit old.stim --folded --incremental --window 4 --commit 1 --runtime-weights -o d.il",
        capfd,
    )
    facts("weights --manifest d.json --dem new.dem -o new.hex", capfd)


def test_the_long_run_has_todays_noise_and_the_new_weights(files, capfd):
    line = "simulate --design d.toml --shots 50"
    paces = [
        facts(f"{line} {more}", capfd)["cycles_per_round"]
        for more in ("", "--sample-from new.stim", "--sample-from new.stim --weights new.hex")
    ]
    assert len(set(paces)) == 3
    assert facts(f"{line} --sample-from looped.dem --rounds 40", capfd)["shots"] == 50


def test_predict_takes_the_writes(files, capfd):
    detectors, flips = TODAY.compile_detector_sampler(seed=0).sample(3000, separate_observables=True)
    np.savetxt("shots.01", np.hstack([detectors, flips]), "%d", delimiter="")
    line = "predict --design d.toml --in shots.01 --in_format 01 --in_includes_appended_observables --out out"
    before, after = (facts(f"{line} {more}", capfd)["logical_errors"] for more in ("", "--weights new.hex"))
    fresh = SimulatedDecoder.from_circuit(TODAY, runtime_weights=True, **STREAM).decode_batch(detectors)
    assert before > after == (fresh != flips).sum()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--circuit old.stim --weights new.hex", "has fixed weights"),
        ("--circuit old.stim --runtime-weights --weights new.hex", "A write for this decoder"),
        ("--design d.toml --weights new.stim", "not a hex word"),
        ("--design d.toml --sample-from x.stim", r"has D0 at \(2.0, 0.0, 0.0\)"),
        ("--design d.toml --sample-from wide.stim", "detectors, and the design's shots have 48"),
        ("--design d.toml --measurements --sample-from new.dem", "Give --sample-from a circuit"),
        ("--design d.toml --sample-from new.dem --rounds 40", "serves only at its own length"),
        ("-d 3 --sample-from new.stim", "With -d, give -p"),
        ("--processor 1x1 -d 3 --noise uniform:0.001 --sample-from new.stim", "with --logical-circuit"),
    ],
)
def test_writes_and_noise_for_another_decoder_are_refused(files, capfd, flags, message):
    memory(3, 6, 0.01, "surface_code:rotated_memory_x").to_file("x.stim")
    memory(4, 6).to_file("wide.stim")
    assert main(f"simulate {flags}".split()) == 1
    assert re.search(message, capfd.readouterr().err)


def test_writes_that_are_never_applied_say_so(tmp_path):
    design, writes = deployed("incremental", tmp_path)
    with pytest.warns(HeliosWarning, match="last 5 write.* no effect"):
        assert simulate(design, shots=99, weights=writes[:5]) == simulate(design, shots=99)


def test_a_processor_runs_a_program_on_todays_noise_with_new_writes(tmp_path):
    design, bell = processor(2, 2, runtime_weights=True), stim.Circuit(BELL)
    today = Machine(2, 2, 3, "si1000:0.004").circuit(compile_program(design, bell).rounds)
    noisy = compile_program(processor(2, 2, noise="si1000:0.004"), bell).physical_circuit()
    writes = weight_writes(generate(design, tmp_path / "d.il"), Graph.from_circuit(today, time_axis=2))
    own, before, after = (
        simulate(design, shots=100, logical_circuit=bell, **more)
        for more in ({}, {"sample_from": noisy}, {"sample_from": noisy, "weights": writes})
    )
    assert own.logical_errors < after.logical_errors and after.histogram != before.histogram
    assert after.cluster_mismatches == 0 and len(after.first_failures) == 10


@pytest.mark.parametrize("options", [{}, STREAM], ids=["block", "stream"])
def test_simulate_and_predict_name_the_same_first_failures(options, tmp_path):
    circuit = patches([3, 3], "zx", rounds=3, p=0.004)
    design = Design(Graph.from_circuit(circuit), **options)
    report = simulate(design, shots=3000, seed=5, round_period=2000 if options else None)
    shots = noise_for(design, None, 5).shots(0, 3000)
    wrong = np.unpackbits(
        SimulatedDecoder(design).run(shots.detectors, bit_packed_shots=True).observables ^ shots.observables,
        axis=1,
        count=2,
        bitorder="little",
    )
    expected = (
        wrong.any(axis=1).sum(),
        wrong.sum(axis=0).tolist(),
        np.flatnonzero(wrong.any(axis=1))[:10].tolist(),
    )
    assert (report.logical_errors, report.errors_by_observable, report.first_failures) == expected

    shots.detectors.tofile(tmp_path / "shots")
    for form in ("01", "b8", "dets", "hits", "r8"):
        stim.write_shot_data_file(
            data=shots.observables, path=tmp_path / "flips", format=form, num_observables=2
        )
        found = predict(
            design, tmp_path / "shots", tmp_path / "out", obs_in=tmp_path / "flips", obs_in_format=form
        )
        assert (found.logical_errors, found.errors_by_observable, found.first_failures) == expected
        assert found == (3000, 0)


def test_true_flips_that_do_not_pair_up_are_refused_and_a_summary_keeps_off_the_predictions(files, capfd):
    Path("shots.01").write_text(("0" * 48 + "\n") * 3)
    line = "predict --design d.toml --in shots.01 --in_format 01 --obs_in flips.01"
    for text, message in {"0\n1\n": "fewer rows of observables", "0\n1\n00\n": "--obs_in_format"}.items():
        Path("flips.01").write_text(text)
        assert main(f"{line} --out out".split()) == 1
        assert message in capfd.readouterr().err and not Path("out").exists()
    Path("flips.01").write_text("0\n1\n0\n")
    assert main(line.split()) == 0
    printed = capfd.readouterr()
    assert printed.out == "0\n0\n0\n" and re.search(r"1 of 3 shots.*\n.*First to fail +1 ", printed.err)
    with pytest.raises(HeliosError, match="both give the true flips"):
        predict(Design.from_file("d.toml"), "shots.01", "out", obs_in="flips.01", appended_observables=True)


@pytest.mark.parametrize("rounds", [10, 9, 41])
def test_a_model_whose_loop_has_two_rounds_is_sampled_at_any_length(rounds):
    model, circuit = poor_readout(3, 20).detector_error_model(decompose_errors=True), poor_readout(3, rounds)
    assert longest_loop(model).detectors == 16
    found = stretched(model, circuit.num_detectors)
    assert found.get_detector_coordinates() == circuit.get_detector_coordinates()
    ours, theirs = (
        {edge[:2]: edge.probability for edge in graph.edges}
        for graph in (Graph.from_detector_error_model(found), Graph.from_circuit(circuit))
    )
    assert ours == pytest.approx(theirs)
