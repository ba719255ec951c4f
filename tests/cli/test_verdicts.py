"""A report must not look better than the decoder is, and an option must not be ignored in silence."""

import json
import warnings
from pathlib import Path

import numpy as np
import pytest

from helios_hdl import Design, Graph, HeliosError, HeliosWarning
from helios_hdl.cli import main, synth
from helios_sim import SimulatedDecoder, simulate
from helios_sim.noise import noise_for
from helios_sim.reference.folded.windowed_walk import WindowedWalk
from helios_sim.reference.serial import SerialUnionFind
from tests.support import memory

STREAM = "--circuit c.stim --folded --window 6 --commit 3"


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    memory(3, 8, 0.003).to_file("c.stim")


def run(line, capsys):
    status = main(line.split())
    out, err = capsys.readouterr()
    return status, json.loads(out) if "--json" in line else out, err


def test_a_short_experiment_that_fits_the_fifo_is_no_proof(capsys):
    _, facts, err = run(f"simulate {STREAM} --shots 50 --json", capsys)
    assert facts["kept_up"] and facts["long_run_keeps_up"] and not err
    half = int(facts["cycles_per_round"] / 2)
    status, out, err = run(f"simulate {STREAM} --shots 50 --round-period {half} --strict", capsys)
    assert status == 0 and "but would not in a long run" in out and "but a long run would" in err
    _, facts, _ = run(f"simulate {STREAM} --shots 2 --repeat 300 --round-period {half} --json", capsys)
    assert not facts["kept_up"]


@pytest.mark.parametrize("line", [f"simulate {STREAM}", "plan --circuit c.stim --chip ulx3s"])
def test_a_round_shorter_than_a_cycle(line, capsys):
    status, _, err = run(f"{line} --round-time 5ns --clock 100", capsys)
    assert status == 1 and "less than one cycle at 100 MHz" in err


@pytest.mark.parametrize(
    ("line", "fault"),
    [
        (f"simulate {STREAM} --shots 3 --repeat 100 --round-period 1", "3 experiment(s) that lost a round"),
        (f"sweep {STREAM} --shots 3 --repeat 100 --round-period 1 --mode plain -o out", "3 experiment(s)"),
        ("predict --dem m.dem --in shots --in_format 01 --out out", "1 unexplained shot(s)"),
    ],
)
def test_strict_fails_and_still_writes(line, fault, capsys):
    Path("m.dem").write_text("error(0.1) D0 D1 L0")
    Path("shots").write_text("10\n11\n")
    status, facts, err = run(f"{line} --strict --json", capsys)
    assert status == 3 and facts and f"--strict found {fault}" in err
    assert line.startswith("simulate") or Path("out").read_text()
    assert run(line, capsys)[0] == 0


def test_strict_passes_a_sound_run(capsys):
    assert run("simulate -d 3 --shots 10 --strict", capsys)[0] == 0


@pytest.mark.parametrize(
    ("reference", "flags", "rows", "first"),
    [
        (SerialUnionFind, "", [1, 4], "1, 4"),
        (WindowedWalk, "--folded --window 6 --commit 3", [2, 3, 9], "1, 4"),
    ],
)
def test_a_mismatch_names_its_shots(reference, flags, rows, first, capsys, monkeypatch):
    differing = reference.differing

    def planted(*arguments):
        found = differing(*arguments)
        # The walk's own check of each window has one row.
        found[rows if len(found) > 1 else []] = True
        return found

    monkeypatch.setattr(reference, "differing", planted)
    status, facts, err = run(f"simulate --circuit c.stim {flags} --shots 6 --strict --json", capsys)
    assert status == 3 and facts["first_mismatches"] == [1, 4] and f"2 shot(s), first in {first} " in err


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("generate -d 3 --correlated -o d.il", "--correlated has no effect: no error flips two"),
        (
            "generate --circuit c.stim --correlated --min-hint 1 -o d.il",
            "--correlated has no effect: no hint",
        ),
        ("generate -d 3 --folded --tile 4 -o d.il", "--tile 4 has no effect"),
        ("generate -d 3 --fan-in 12 -o d.il", "--fan-in 12 has no effect"),
        ("generate -d 3 --spread 0 --spread-seed 2 -o d.il", "--spread-seed has no effect"),
        ("generate --circuit c.stim --drop-hyperedges -o d.il", "--drop-hyperedges has no effect"),
        ("simulate --circuit absent.stim --circuit c.stim --shots 1", "--circuit is given more than once"),
        ("sweep -d 5 -d 3 --shots 1 -o s.csv", "List all the values after one flag"),
        ("sweep --circuit c.stim --mode plain --min-hint 0.1 --shots 1 -o s.csv", "--min-hint has no effect"),
        ("show -d 3 --defects 1 --seed 3 -o d.html", "-p and --seed have no effect"),
    ],
)
def test_an_option_with_no_effect_warns(line, said, capsys):
    status, _, err = run(line, capsys)
    assert status == 0 and said in err and err.count("\n") == 1


@pytest.mark.parametrize("flag", ["--seeds 2", "--no-route", "--repeat 3"])
def test_a_flag_that_synth_cannot_use_warns(flag, capsys, monkeypatch):
    def stop(*_, **__):
        raise HeliosError("stopped")

    monkeypatch.setattr(synth, "design_from", stop)
    assert f"{flag.split()[0]} has no effect" in run(f"synth {STREAM} {flag}", capsys)[2]


@pytest.mark.parametrize(
    "option",
    [{"passes": 3}, {"hint_strength": 0}, {"min_hint": 0}, {"confidence_limit": 3}, {"fifo_depth": 4}],
)
def test_python_warns_where_a_flag_is_refused(option):
    with pytest.warns(HeliosWarning, match="has no effect without"):
        Design.from_distance(3, **option)


def test_options_that_have_an_effect_get_no_warning():
    with warnings.catch_warnings(action="error"):
        Design(Graph.from_circuit("c.stim"), correlated=True, passes=3, folded=True, tile=3, fan_in=2)


def test_run_at_a_round_period_agrees_with_simulate():
    options = {
        "folded": True,
        "incremental": True,
        "window": 4,
        "commit": 1,
        "correction": True,
        "fifo_depth": 4,
    }
    design = Design(Graph.from_circuit("c.stim"), **options)
    shots = noise_for(design, None, 0).shots(0, 200).detectors
    decoder = SimulatedDecoder(design)
    at_once, paced, hurried = (
        decoder.run(shots, bit_packed_shots=True, round_period=period) for period in (None, 100, 12)
    )
    assert paced.cycles.mean() == pytest.approx(simulate(design, shots=200).cycles_mean)
    assert paced.cycles.mean() < at_once.cycles.mean() and not paced.overflow.any()
    lost = hurried.overflow
    assert 0 < lost.sum() == simulate(design, shots=200, round_period=12).overflows < 200
    for name in ("correction", "estimates"):
        np.testing.assert_array_equal(getattr(hurried, name)[~lost], getattr(at_once, name)[~lost])
        assert not getattr(hurried, name)[lost].any()
    with pytest.raises(HeliosError, match="paces a streaming decoder"):
        SimulatedDecoder(Design.from_distance(3)).run([[0] * 12], round_period=5)
