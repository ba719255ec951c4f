"""`--prior`: the probabilities of a model, on the detectors of a circuit or of a processor."""

import json
from pathlib import Path

import pytest
import stim

from benchmarks.circuits import poor_readout, with_heralds
from helios_hdl import Design, Graph, HeliosError, HeliosWarning, Machine, generate, weight_writes
from helios_hdl.cli import main
from helios_hdl.design.deployed import after_writes
from helios_hdl.design.manifest.making import fingerprint_of
from helios_sim import SimulatedDecoder, plan, read_sweep, simulate
from helios_sim.engines import open_engine
from tests.graph.test_fold import chain
from tests.learning.support import with_fault
from tests.processor.support import bits_of, reports_in
from tests.processor.test_engines import checked_run, varied_runs
from tests.support import memory, no_reset

STREAM = {"folded": True, "incremental": True, "window": 4, "commit": 1, "correlated": True}


def model(circuit):
    return circuit.detector_error_model(decompose_errors=True, approximate_disjoint_errors=True)


def stated(rounds):
    return memory(3, rounds, 0.002)


def real(rounds):
    return poor_readout(3, rounds, 0.001, 0.04)


def poorer(circuit):
    return stim.Circuit(str(circuit).replace("M(0.02)", "M(0.1)"))


def identity(circuit, heralded=False, prior=None, **options):
    graph = Graph.from_circuit(circuit, folded=bool(options), heralded=heralded, prior=prior)
    return fingerprint_of(Design(graph, erasures=heralded, **options).plan)


@pytest.mark.parametrize(
    ("circuit", "truth", "learned_on", "options"),
    [
        (stated(3), real(3), real(3), {}),
        (stated(9), real(9), real(9), STREAM | {"measurements": True}),
        (stated(10**6), real(10**6), real(10**6), STREAM),
        (stated(10**6), real(10**6), real(9), STREAM),
        (stated(7), real(7), real(500), STREAM),
        (stated(30).flattened(), real(30).flattened(), real(11).flattened(), STREAM),
        (no_reset(41), poorer(no_reset(41)), poorer(no_reset(10)), STREAM | {"correlated": False}),
        (
            chain((30, [0.02, 0.1]), (50, [0.05])),
            *[chain((30, [0.04, 0.01]), (50, [0.2]))] * 2,
            STREAM | {"correlated": False},
        ),
        (*(with_heralds(each(6), 0.05, 0.5) for each in (stated, real, real)), STREAM | {"heralded": True}),
    ],
    ids=[
        "block",
        "stream",
        "long",
        "shorter prior",
        "longer prior",
        "flat",
        "no reset",
        "two loops",
        "heralds",
    ],
)
def test_a_prior_gives_the_decoder_of_the_circuit_that_it_describes(circuit, truth, learned_on, options):
    with_prior = identity(circuit, prior=model(learned_on), **options)
    assert with_prior == identity(truth, **options) != identity(circuit, **options)


def test_an_edge_that_the_prior_lacks_keeps_its_own_probability_and_a_foreign_one_is_named():
    circuit = stated(3)
    with pytest.warns(HeliosWarning, match="A part of the prior has no effect"):
        graph = Graph.from_circuit(
            circuit,
            prior=stim.DetectorErrorModel("error(0.3) D0 D8\nerror(0.001) D0 D23\nlogical_observable L0"),
        )
    own = {edge[:2]: edge.probability for edge in Graph.from_circuit(circuit).edges}
    assert {edge[:2]: edge.probability for edge in graph.edges} == own | {(0, 8): 0.3}
    assert graph.joint.keys() == Graph.from_circuit(circuit).joint.keys()


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (memory(3, 6, 0.01, "surface_code:rotated_memory_x"), "of another experiment"),
        (
            with_fault(memory(3, 6, 0.002, "surface_code:rotated_memory_x"), "X_ERROR(0.49) <4,2>"),
            "of another experiment",
        ),
        (memory(4, 6), "no other count of the circuit's loop"),
        (stated(6).without_noise(), "has no errors"),
    ],
)
def test_the_prior_of_another_experiment_is_refused(other, message):
    with pytest.raises(HeliosError, match=message):
        Graph.from_circuit(stated(6), prior=model(other))


def test_shots_still_come_from_the_circuit():
    design = SimulatedDecoder.from_circuit(stated(3), prior=model(real(3))).design
    assert (
        simulate(design, shots=500).logical_errors
        < simulate(design, shots=500, sample_from=real(3)).logical_errors
    )


def test_a_design_file_keeps_its_prior_and_notices_a_change(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    stated(6).to_file("c.stim")
    model(real(6)).to_file("p.dem")
    Path("out").mkdir()
    assert main(["generate", "--circuit", "c.stim", "--prior", "p.dem", "--folded", "-o", "out/d.il"]) == 0
    fingerprint = json.loads(Path("out/d.json").read_text())["fingerprint"]
    assert (
        fingerprint_of(Design.from_file("out/d.toml").plan) == fingerprint == identity(real(6), folded=True)
    )

    model(poor_readout(3, 6)).to_file("p.dem")
    for line, message in {
        "simulate --design out/d.toml": "p.dem has changed since",
        "simulate --dem p.dem --prior p.dem": "--prior has no effect without --circuit or --processor",
        "simulate --circuit c.stim --prior c.stim": "Give --prior a model",
        "predict --circuit c.stim --prior p.dem --in c.stim --out p.dem": "p.dem",
    }.items():
        assert main(line.split()) == 1 and message in capsys.readouterr().err
    assert Design.from_file("out/d.toml", prior="p.dem").source.prior.path.name == "p.dem"


def hot_cell():
    """The model of a program on 1 by 2 cells, in which only the second is used, at another noise."""
    rounds = [{1: "prepare_z"}, *[{1: "idle"}] * 6, {1: "measure_z"}]
    return model(Machine(1, 2, 3, "si1000:0.006").circuit(rounds))


def test_a_processors_prior_gives_each_cell_what_writes_would(tmp_path):
    plain, ours = (
        Design.from_processor(1, 2, 3, "uniform:0.002", **options)
        for options in ({"runtime_weights": True}, {"prior": hot_cell()})
    )
    writes = weight_writes(generate(plain, tmp_path / "d.il"), Graph.from_detector_error_model(hot_cell()))
    unused, hot = ours.plan.cell_weights
    assert unused == plain.plan.table.usual != hot
    assert after_writes(plain.plan, writes).cell_weights == (unused, hot)
    assert simulate(ours, shots=20).cluster_mismatches == 0


@pytest.mark.long
@pytest.mark.parametrize("options", [{"correlated": True, "soft_bits": 1}, {"runtime_weights": True}])
def test_a_processors_verilog_has_its_prior(options):
    design = Design.from_processor(1, 2, 3, "uniform:0.002", prior=hot_cell(), **options)
    with open_engine(design, "model") as modelled, open_engine(design, "verilator") as verilog:
        for beats, period in varied_runs(design, 30):
            ours = checked_run(design, modelled, beats, period)
            assert reports_in(verilog.stream(bits_of(design, beats), period)) == reports_in(ours)


def test_a_sweep_takes_a_design_files_prior_and_soft_bits(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    real(6).to_file("c.stim")
    model(stated(6)).to_file("p.dem")
    flags = "--circuit c.stim --folded --incremental --window 4 --commit 1 --measurements --soft-bits 2"
    assert main(f"generate {flags} --prior p.dem -o d.il".split()) == 0
    for _again in range(2):
        for design in ("--design d.toml", f"{flags} --mode plain"):
            assert main(f"sweep {design} --shots 3000 --workers 1 -o s.csv".split()) == 0
    swept = {"prior" in point.options: totals.report for point, totals in read_sweep("s.csv").items()}
    with_prior = Design.from_file("d.toml")
    without = Design(
        Graph.from_circuit(real(6)), **STREAM | {"correlated": False}, measurements=True, soft_bits=2
    )
    assert [swept[True].logical_errors, swept[False].logical_errors] == [
        simulate(each, shots=3000).logical_errors for each in (with_prior, without)
    ]
    assert swept[True].histogram != swept[False].histogram

    assert (
        main(
            [
                "sweep",
                "--design",
                "d.toml",
                "--circuit",
                "c.stim",
                "--shots",
                "3000",
                "--workers",
                "1",
                "-o",
                "s.csv",
            ]
        )
        == 0
    )
    assert "The prior of d.toml is left out" in capsys.readouterr().err


@pytest.mark.long
def test_a_plan_with_a_prior_and_soft_bits_holds_for_the_noise_that_it_samples():
    asked = {"round_time": "2us", "chip": "ulx3s", "prefer": "area", "prior": model(real(20))}
    asked |= {"measurements": True, "soft_bits": 2}
    with pytest.warns(HeliosWarning, match="Give the machine's own with --sample-from"):
        light = plan(stated(20), **asked)
    heavy = plan(stated(20), **asked, sample_from=real(20))
    assert heavy.design.soft_bits == 2 and heavy.design.source.prior
    assert heavy.as_dict()["chosen"]["logical_errors"] > light.as_dict()["chosen"]["logical_errors"]


def test_a_prior_gives_the_writes_of_a_decoder_that_takes_heralds(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    old, new = (with_heralds(each(6), 0.05, 0.5) for each in (stated, real))
    old.to_file("old.stim")
    new.to_file("new.stim")
    model(new).to_file("new.dem")
    assert (
        main(
            ["generate", "--circuit", "old.stim", "--folded", "--erasures", "--runtime-weights", "-o", "d.il"]
        )
        == 0
    )
    capsys.readouterr()
    writes = []
    for source in ("old.stim --prior new.dem", "new.stim", "old.stim"):
        assert main(f"weights --manifest d.json --circuit {source}".split()) == 0
        writes.append(capsys.readouterr().out)
    assert writes[0] == writes[1] != writes[2]
