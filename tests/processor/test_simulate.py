"""`simulate` on a processor: its counts, against ways of counting that share no code with it."""

import json

import numpy as np
import pytest
import stim

from helios_hdl import Design, HeliosError, HeliosWarning
from helios_hdl.cli import main
from helios_sim import simulate
from helios_sim.engines import open_engine
from helios_sim.processor import workloads
from helios_sim.processor.matching import matching_failures
from helios_sim.reference.processor.run import Checked, ProcessorReference
from tests.processor.support import BELL, FLAGS, forbidden, processor, reports_in


def test_the_totals_are_those_of_each_shot_alone():
    design = processor(2, 2, noise="uniform:0.01", length=12)
    workload = workloads.workload_of(design, None, None, 3)
    programs = [batch.rounds for batch in workload.batches(40) for _ in range(batch.shots)]
    wrong, cycles, changed, merged = 0, [], 0, []
    with open_engine(design, "model") as model:
        for words, beats in zip(programs, workload.each_shot(40), strict=True):
            log = model.stream(beats, 150)
            reports = reports_in(log)
            wrong += bool(forbidden(design, [(word, {}) for word in words], reports))
            readouts = [each for each in reports if not each["what"]]
            cycles += [each["edge"] - log.departed[each["round"]] for each in readouts if not each["final"]]
            changed += len({(each["cell"], each["round"], each["value"]) for each in readouts})
            merged += [any(step.sides) for word in words for step in design.machine.grid.steps(word)]
    report = simulate(design, shots=40, seed=3, round_period=150)
    assert (report.shots, report.logical_errors, report.readouts) == (40, wrong, len(cycles))
    assert 0 < wrong < 40 and programs[0] != programs[-1]
    assert sorted(report.histogram.elements()) == sorted(cycles)
    assert report.changed_readouts == changed - len(cycles)
    assert report.merged_share == pytest.approx(np.mean(merged))
    assert (report.cluster_mismatches, report.checked_shots, report.invalid) == (0, 40, 0)


def test_a_shot_that_is_judged_as_it_runs_is_wrong_when_ideal_qubits_forbid_it(monkeypatch):
    monkeypatch.setattr(workloads, "_LONG", 0)
    monkeypatch.setattr("helios_sim.processor.sampling._CHUNK_ROUNDS", 4)
    design = processor(1, 2, noise="uniform:0.005", length=30)
    wrong = 0
    with open_engine(design, "model") as model:
        for batch in workloads.workload_of(design, None, None, 0).batches(20):
            reports = reports_in(model.stream(np.concatenate(list(batch.parts())), 100))
            wrong += bool(forbidden(design, batch._program(), reports))
    assert 0 < simulate(design, shots=20).logical_errors == wrong < 20


@pytest.mark.slow
def test_a_shot_runs_past_the_wrap_of_the_round():
    report = simulate(processor(1, 2, noise="uniform:0.000002", length=2**16 + 2000), shots=1)
    assert (report.logical_errors, report.cluster_mismatches, report.checked_shots) == (0, None, 0)
    assert report.readouts > 2000 and 0 < min(report.histogram) < report.cycles_max < 1000


@pytest.mark.slow
def test_matching_sees_the_same_shots():
    design, bell = processor(2, 2, noise="uniform:0.004"), stim.Circuit(BELL)
    ours = simulate(design, shots=2000, logical_circuit=bell).logical_errors
    theirs = np.hstack(list(matching_failures(workloads.workload_of(design, bell, None, 0), 2000))).sum(
        axis=1
    )
    assert 0.7 * ours < theirs[1] < theirs[0] < 1.1 * ours


def test_a_report_that_differs_from_the_reference_is_a_mismatch(monkeypatch):
    monkeypatch.setattr(ProcessorReference, "check", lambda *_: Checked(False, []))
    with pytest.warns(HeliosWarning, match="first in 0, 1 "):
        assert simulate(processor(2, 2), shots=2).cluster_mismatches == 2


def test_a_run_with_no_readout_has_no_reaction_time():
    facts = simulate(processor(2, 2), shots=2, logical_circuit=stim.Circuit("TICK")).as_dict()
    assert [facts[key] for key in ("shots", "readouts", "cycles_mean", "logical_errors")] == [
        2,
        0,
        None,
        None,
    ]


@pytest.mark.slow
def test_verilator_gives_the_same_totals():
    design = processor(2, 2)
    for period in (100, 3):
        ours, theirs = (
            simulate(design, shots=5, round_period=period, engine=e) for e in ("model", "verilator")
        )
        assert theirs == ours and not theirs.cluster_mismatches


def test_the_command_says_what_would_have_kept_up(capsys):
    assert main(["simulate", *FLAGS, "--shots", "2", "--round-period", "2", "--strict", "--json"]) == 3
    out, err = capsys.readouterr()
    facts = json.loads(out)
    assert [facts[key] for key in ("kept_up", "overflows", "logical_errors", "rounds")] == [False, 2, 2, 30]
    assert "invalid report" in err
    assert not simulate(processor(2, 2), shots=2, round_period=facts["enough_round_period"]).overflows


def test_the_command_says_that_injection_is_not_fault_tolerant(tmp_path, capsys):
    path = tmp_path / "s.stim"
    path.write_text("QUBIT_COORDS(0, 0) 0\nRX 0\nS 0\nS 0\nMX 0\nDETECTOR rec[-1]")
    assert main(["simulate", *FLAGS, "--logical-circuit", str(path), "--shots", "20", "--strict"]) == 0
    assert "not fault tolerant" in capsys.readouterr().out
    assert main(["simulate", *FLAGS, "--logical-circuit", str(path), "--rounds", "20"]) == 1
    assert "Leave out --rounds" in capsys.readouterr().err


def test_what_cannot_apply_is_refused():
    with pytest.raises(HeliosError, match="Leave out -p"):
        simulate(processor(2, 2), p=0.001)
    with pytest.raises(HeliosError, match="Only a processor"):
        simulate(Design.from_distance(3), logical_circuit=stim.Circuit(BELL))
