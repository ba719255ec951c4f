import csv
import json
import re
from pathlib import Path

import numpy as np
import pytest
import sinter
import stim

from helios_hdl import Design, Graph, HeliosError
from helios_hdl.cli import main
from helios_sim import Report, fit_lambda, read_sweep, simulate, sweep
from helios_sim.sweeps import pools
from helios_sim.sweeps.experiment import Experiment, experiment_of
from helios_sim.sweeps.points import CircuitPoint, Point
from helios_sim.sweeps.rates import Count, fitted
from helios_sim.sweeps.store import Totals
from tests.support import CASES, DATA, memory, needs_data, no_reset


def examined(circuit, repeat=None, **reading):
    return experiment_of(Graph.from_circuit(circuit, **reading), repeat)


def generated(task, distance=3, rounds=4, p=0.01):
    return stim.Circuit.generated(task, distance=distance, rounds=rounds, after_clifford_depolarization=p)


@pytest.mark.parametrize(
    ("circuit", "options", "expected"),
    [
        (memory(3, 1), {}, (3, 1)),
        (memory(3, 25), {}, (3, 25)),
        (memory(3, 10**6), {"folded": True}, (3, 10**6)),
        (memory(3, 25), {"folded": True, "repeat": 99}, (3, 100)),
        (stim.Circuit(re.sub(r"DETECTOR\(.*?\)", "DETECTOR", str(memory(3, 7)))), {}, (3, 7)),
        (no_reset(23), {"folded": True}, (5, 25)),
        (CASES / "unprotected.stim", {}, (None, 6)),
        (CASES / "floquet.stim", {}, (4, None)),
    ],
    ids=range(8),
)
def test_the_distance_and_the_syndrome_cycles(circuit, options, expected):
    assert examined(circuit, **options)[:2] == expected


@needs_data
@pytest.mark.parametrize(("name", "expected"), [("si1000_d3_p0.002", (3, 3)), ("heavy_hex_d5", (5, 15))])
def test_other_peoples_circuits(name, expected):
    assert examined(DATA / "circuits" / f"{name}.stim")[:2] == expected


def test_a_family_spans_distances_and_lengths_but_not_bases_or_noise():
    z, x = "surface_code:rotated_memory_z", "surface_code:rotated_memory_x"
    circuits = [generated(z), generated(z, 5, 2), generated(x), generated(z, p=0.02)]
    first, *others = (examined(circuit).family for circuit in circuits)
    assert [family == first for family in others] == [True, False, False]


@pytest.mark.parametrize("observables", [1, 3])
def test_the_rate_per_round_is_sinters(observables):
    rate = Count(300, 1000, 25, observables).per_round()
    assert rate.low < rate.value < rate.high
    assert rate.value == pytest.approx(
        sinter.shot_error_rate_to_piece_error_rate(0.3, pieces=25, values=observables)
    )


@pytest.mark.parametrize(("shots", "first"), [(2000, 0.02), (1500, 0.001)])
def test_the_interval_holds_the_true_lambda_19_times_in_20(shots, first):
    """In one case the shots are near saturation, and in the other d=7 often has no error."""
    chances = (1 - (1 - 2 * first / 4.0 ** np.arange(3)) ** 25) / 2
    drawn = np.random.default_rng(0).binomial(shots, chances, (400, 3)).tolist()
    found = [fitted([3, 5, 7], [Count(errors, shots, 25, 1) for errors in row]).factor for row in drawn]
    assert 365 <= sum(each.low < 4 < each.high for each in found) <= 395
    assert np.median([each.value for each in found]) == pytest.approx(4, rel=0.07)


def point(name, distance, errors, rounds=1, family="a", mode="plain", lost=None):
    report = Report(logical_errors=errors, overflows=lost)
    report.histogram[1] = 10_000
    totals = Totals(report, 900 // (distance or 1) ** 2, Experiment(distance, rounds, 1, family))
    return CircuitPoint(name, name, mode, "fast", 16, ""), totals


D3, D5 = point("d3", 3, 400), point("d5", 5, 100)


@pytest.mark.parametrize(
    ("points", "lambdas", "note"),
    [
        ([D3, D5], [4], "^$"),
        ([D3, point("d7", 7, 25)], [4], "^$"),
        ([D3, D5, point("d7", 7, 100)], [2.31], "do not fall by one factor"),
        ([D3, D5, point("x3", 3, 200, family="b"), point("x5", 5, 100, family="b")], [4, 2], "^$"),
        ([D3, D5, point("long", 5, 99, rounds=2)], [8.04], "2 circuits of distance 5, the fit takes long"),
        ([D3, D5, point("long", 5, 5000, rounds=999)], [4], "the fit takes d5"),
        ([point("d3", 3, 400, family="uneven-"), point("d5", 5, 100, family="uneven-")], [4], "one machine"),
        ([D3], [None], "needs a second distance beside the 3 of d3.$"),
        ([D3, point("d5", 5, 100, family="b")], [None, None], "differ in their gates, their noise"),
        ([D3, point("d4", 4, 300)], [None, None], "parity"),
        ([D3, point("d5", 5, 100, mode="one-pass")], [None, None], "second distance"),
        ([D3, D5, point("x5", 5, 90)], [None], "d5 and x5 have the same distance and rounds"),
        ([D3, point("d5", 5, 0)], [None], "its Lambda is above 2[01]"),
        ([point("d3", 3, 0), D5], [None], "its Lambda is below 0.019"),
        ([point("d3", 3, 0), point("d5", 5, 0)], [None], "no error at any distance"),
        ([point("d3", 3, 4950), D5], [None], "not clearly better than a guess on d3"),
        ([D3, point("d5", 5, 100, lost=1)], [None], "lost rounds of d5"),
        ([D3, D5, point("odd", None, 9)], [4, None], "odd has no distance"),
        ([D3, D5, point("odd", 7, 9, rounds=None)], [4, None], "odd has no clear number of rounds"),
    ],
    ids=range(19),
)
def test_what_is_fitted_together_and_why_there_is_no_lambda(points, lambdas, note):
    fits = fit_lambda(dict(points))
    expected = [value and pytest.approx(value, rel=0.01) for value in lambdas]
    assert [fit.helios and fit.helios.value for fit in fits] == expected
    assert re.search(note, " ".join(note for fit in fits for note in fit.notes))


def test_matching_keeps_its_lambda_when_helios_loses_rounds():
    lossy = point("d5", 5, 100, lost=1)
    assert lossy[1].error_per_round is None
    assert fit_lambda(dict([D3, lossy]))[0].matching.value == pytest.approx(100 / 36)


def test_a_sweep_of_distances_is_refused():
    with pytest.raises(HeliosError, match="sweep of circuits"):
        fit_lambda({Point(3, 0.01, "fast", 2): D3[1]})


@pytest.fixture
def two_circuits(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for distance in (3, 5):
        generated("repetition_code:memory", distance, 8, 0.04).to_file(f"d{distance}.stim")


def rows_of(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


def write_rows(path, rows):
    with Path(path).open("w", newline="") as stream:
        writer = csv.DictWriter(stream, rows[0])
        writer.writeheader()
        writer.writerows(rows)


GRID = {"circuits": ["d3.stim", "d5.stim"], "modes": ["plain"], "shots": 2000, "workers": 1}


@pytest.mark.usefixtures("two_circuits")
def test_the_summary_the_json_and_the_plot_give_the_same_lambda(capsys):
    line = "sweep --circuit d3.stim d5.stim --mode plain --shots 2000 --workers 1 --matching -o s.csv"
    assert main(f"{line} --plot s.svg".split()) == 0
    summary = capsys.readouterr().out
    assert main(f"{line} --json".split()) == 0
    facts = json.loads(capsys.readouterr().out)
    (fit,), (d3, d5) = facts["lambdas"], facts["points"]
    assert [(each["distance"], each["rounds"]) for each in (d3, d5)] == [(3, 8), (5, 8)]
    for who in ("", "matching_"):
        value, (low, high) = fit[f"{who}lambda"], fit[f"{who}lambda_interval"]
        assert value == pytest.approx(d3[f"{who}error_per_round"] / d5[f"{who}error_per_round"])
        words = f"{value:.2f} ({low:.2f} to {high:.2f})"
        assert 1 < low < value < high and words in summary and words in Path("s.svg").read_text()


@pytest.mark.usefixtures("two_circuits")
def test_an_older_file_gives_lambda_once_its_circuits_are_given_again(monkeypatch):
    expected = sweep("s.csv", **GRID)
    added = ("graph_distance", "syndrome_rounds", "observable_count", "circuit_family")
    older = [{name: row[name] for name in row if name not in added} for row in rows_of("s.csv")]
    write_rows("s.csv", [row | {"distance": "mine"} for row in older])
    assert all("older release" in fit.notes[0] for fit in fit_lambda(read_sweep("s.csv")))
    monkeypatch.delattr(pools, "here")
    assert sweep("s.csv", **GRID) == expected == read_sweep("s.csv")
    assert fit_lambda(expected)[0].helios and rows_of("s.csv")[0]["distance"] == "mine"


@pytest.mark.usefixtures("two_circuits")
def test_a_user_may_group_circuits_in_the_csv():
    generated("repetition_code:memory", 5, 8, 0.041).to_file("d5.stim")
    assert [fit.helios for fit in fit_lambda(sweep("s.csv", **GRID))] == [None, None]
    write_rows("s.csv", [row | {"circuit_family": "our chip"} for row in rows_of("s.csv")])
    assert fit_lambda(sweep("s.csv", **GRID | {"shots": 2100}))[0].helios.low > 1
    first, *others = rows_of("s.csv")
    for cells, message in [
        ({"circuit_family": "=1"}, "starts with a letter"),
        ({"syndrome_rounds": 9}, "differs"),
    ]:
        write_rows("s.csv", [first | cells, *others])
        with pytest.raises(HeliosError, match=message):
            read_sweep("s.csv")


DESIGN = 'dem = "gone.dem"\nfolded = true\nincremental = true\nwindow = 9\ncommit = 2\n'


def swept(flags, capsys):
    """The options of each point of a sweep of a design file, and its warnings."""
    assert main(f"sweep --design d.toml --shots 200 --workers 1 --json {flags}".split()) == 0
    printed = capsys.readouterr()
    return {point["options"] for point in json.loads(printed.out)["points"]}, printed.err


@pytest.mark.usefixtures("two_circuits")
def test_a_design_files_look_ahead_follows_each_distance(capsys):
    Path("d.toml").write_text(DESIGN)
    following, fixed = {"folded commit=2 incremental"}, {"folded window=9 commit=2 incremental"}
    assert swept("--circuit d3.stim d5.stim -o a.csv", capsys) == (following, "")
    for (point, totals), window in zip(read_sweep("a.csv").items(), (5, 7), strict=True):
        design = Design.from_file("d.toml", circuit=point.circuit, window=window)
        assert totals.report == simulate(design, shots=200)
    assert swept("--circuit d3.stim -o a.csv", capsys) == (following, "")
    assert swept("--circuit d3.stim -o b.csv", capsys) == (fixed, "")
    assert swept("--circuit d3.stim d5.stim --window 9 -o b.csv", capsys) == (fixed, "")
    options, warning = swept("--circuit d3.stim d5.stim -o b.csv", capsys)
    assert options == fixed and "this run keeps that" in warning


@pytest.mark.usefixtures("two_circuits")
def test_a_design_with_run_time_weights_and_a_confidence_is_swept_as_it_is(capsys):
    Path("d.toml").write_text('circuit = "d3.stim"\nruntime_weights = true\nconfidence = true\n')
    assert swept("-o s.csv", capsys)[0] == {"runtime_weights confidence"}
    (totals,) = read_sweep("s.csv").values()
    assert totals.report == simulate(Design.from_file("d.toml"), shots=200)


def test_a_look_ahead_needs_a_distance_to_follow(tmp_path):
    (tmp_path / "c.stim").write_text("X_ERROR(0.1) 0\nM 0\nDETECTOR rec[-1]")
    with pytest.raises(HeliosError, match=r"c\.stim: It has no distance .* Give --window"):
        sweep(tmp_path / "s.csv", circuits=[tmp_path / "c.stim"], folded=True, commit=1)
    assert not (tmp_path / "s.csv").exists()
