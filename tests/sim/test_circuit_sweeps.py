import csv
import json
import os
import re
import shutil
from pathlib import Path

import pytest

from helios_hdl import Design, Graph, HeliosError, HeliosWarning
from helios_hdl.cli import main
from helios_sim import read_sweep, simulate, sweep
from helios_sim.sweeps import plot, run, worker
from tests.sim.test_sweeps import FORMAT_1
from tests.support import memory

GRID = {"circuits": ["a.stim", "b.stim"], "shots": 1500, "seed": 3, "workers": 1}
FOLDED = {"folded": True, "window": 6, "commit": 2}
# As the release that brought it wrote it. Every later one must read it.
FORMAT_2 = (
    "format,seed,matching,circuit,digest,mode,pe,max_weight,options,first_shot,shots,logical_errors,"
    "cluster_mismatches,unexplained,overflows,max_backlog,matching_errors,cycles_mean,histogram\n"
    "2,0,1,'=a.stim,sha256:0123456789e12345,one-pass,fast,16,folded window=6 commit=3,"
    "0,10,2,0,1,1,4,1,4.2,3=6 6=4\n"
    "2,0,1,'=a.stim,sha256:0123456789e12345,one-pass,fast,16,folded window=6 commit=3,"
    "10,5,1,0,0,2,3,1,8,8=5\n"
)


@pytest.fixture(autouse=True)
def circuits(tmp_path, monkeypatch):
    monkeypatch.setattr(run, "CHUNK_SHOTS", 1000)
    monkeypatch.chdir(tmp_path)
    memory(3, 3, 0.01).to_file("a.stim")
    memory(3, 9, 0.008).to_file("b.stim")
    memory(3, 10**6).to_file("long.stim")


@pytest.mark.parametrize("options", [{}, FOLDED])
def test_each_point_is_what_simulate_gives(options):
    totals = sweep("s.csv", matching=True, **GRID, **options)
    assert totals == read_sweep("s.csv") and len(totals) == 6
    for point, found in totals.items():
        hints = {"correlated": point.mode != "plain", "passes": 1 if point.mode == "one-pass" else 2}
        design = Design(Graph.from_circuit(point.circuit), **hints, **options)
        assert found.report == simulate(design, shots=1500, seed=3)
        assert 0.7 < found.matching_errors / found.report.logical_errors < 1.3
    assert len({found.matching_errors for found in totals.values()}) == 4


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_a_dask_cluster_gives_the_same_file():
    from distributed import LocalCluster

    with LocalCluster(n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None) as cluster:
        sweep("dask.csv", scheduler=cluster.scheduler_address, **GRID)
    sweep("local.csv", **GRID)
    assert Path("dask.csv").read_text() == Path("local.csv").read_text()


def test_it_resumes_with_more_shots_modes_and_circuits_under_any_name():
    sweep("s.csv", **GRID | {"circuits": ["a.stim"], "shots": 1000, "modes": ["plain"]})
    Path("moved.stim").write_bytes(
        ("# Monday\n" + Path("a.stim").read_text()).replace("\n", "\r\n").encode("utf-16")
    )
    sweep("s.csv", **GRID | {"circuits": ["moved.stim", "b.stim"]})
    sweep("whole.csv", **GRID)
    whole = Path("whole.csv").read_text()
    assert Path("s.csv").read_text() == whole
    for length in range(whole.rindex("\n", 0, -1), len(whole), 23):
        Path("s.csv").write_text(whole[:length])
        sweep("s.csv", **GRID)
        assert Path("s.csv").read_text() == whole


@pytest.mark.parametrize("name", ["=cmd.stim", '@a,b".stim', "-1", "1e5", "'q"])
def test_a_name_stays_text(name):
    shutil.copy("a.stim", name)
    (point,) = sweep("s.csv", **GRID | {"circuits": [name], "modes": ["plain"], "shots": 10}, plot="s.svg")
    assert point.circuit == name and [*read_sweep("s.csv")] == [point]
    assert next(csv.DictReader(Path("s.csv").read_text().splitlines()))["circuit"] == f"'{name}"


@pytest.mark.parametrize(
    "save",
    [
        str.encode,
        lambda text: f"Monday's run\r\n{text}".replace(",", "\t").encode("utf-16"),
        lambda text: (
            text.replace("'=", "=")
            .replace(",", ";")
            .replace("window=6 commit=3", "Commit=3 window=6")
            .encode()
        ),
    ],
)
def test_format_2_opens_however_it_was_saved(save):
    Path("s.csv").write_bytes(save(FORMAT_2))
    ((point, totals),) = read_sweep("s.csv").items()
    assert point == ("=a.stim", "sha256:0123456789e12345", "one-pass", "fast", 16, "folded window=6 commit=3")
    report = totals.report
    assert (report.shots, report.logical_errors, totals.matching_errors) == (15, 3, 2)
    assert (report.unexplained, report.overflows, report.max_backlog) == (1, 3, 4)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (FORMAT_1, {}, "holds a sweep of distances"),
        (FORMAT_2, {"circuits": [], "distances": [3]}, "holds a sweep of circuits"),
        (FORMAT_2.replace("'=a", "a"), {}, "a.stim has changed"),
        (FORMAT_2.replace("one-pass", "best"), {}, "Line 2 .* its mode is 'best'"),
        (FORMAT_2.replace("folded", "folded=no"), {}, "Line 2 .* its options"),
        (FORMAT_2, {"ps": [0.1]}, "Leave out -p"),
        (FORMAT_2, {"circuits": [], "distances": [3], "folded": True}, "--folded is for a sweep of circuits"),
        (FORMAT_2, {"window": 4}, "a.stim: --window and --commit go together"),
        (FORMAT_2, {"round_period": 50}, "paces a streaming decoder"),
        (FORMAT_2, {"windows": 4}, "no option 'windows'"),
        (FORMAT_2, {"circuits": ["s.csv"]}, "not a Stim circuit"),
        (FORMAT_2, {"circuits": ["long.stim"], **FOLDED}, r"^PyMatching cannot decode long.*,000. Leave out"),
        (FORMAT_2, {"plot": "s.txt"}, "Cannot tell what to draw"),
    ],
    ids=range(13),
)
def test_bad_input_is_refused_and_the_file_is_kept(content, options, message):
    Path("s.csv").write_text(content)
    with pytest.raises(HeliosError, match=message):
        sweep("s.csv", **{"circuits": ["a.stim"], "matching": True} | options)
    assert Path("s.csv").read_text() == content


def test_a_caution_names_its_circuit():
    with pytest.warns(HeliosWarning, match=r"b\.stim: The look-ahead"):
        sweep("s.csv", **GRID | {"circuits": ["b.stim"], "shots": 5}, folded=True, window=3, commit=2)


def test_the_command_draws_all_that_the_file_holds(capsys):
    line = "sweep --circuit a.stim b.stim --shots 200 --workers 1 --matching -o s.csv --mode"
    assert main(f"{line} plain".split()) == 0
    assert re.search(r"b\.stim +plain +fast +16 +200", capsys.readouterr().out)
    assert main(f"{line} one-pass --folded --plot s.png --json".split()) == 0
    points, totals = json.loads(capsys.readouterr().out)["points"], read_sweep("s.csv")
    series = plot._series(totals, ["a.stim", "b.stim"])
    assert [*series] == ["plain", "one-pass, folded", "PyMatching", "correlated PyMatching"]
    assert [mark.errors for mark in series["one-pass, folded"]] == [
        point["logical_errors"] for point in points
    ]
    assert Path("s.png").read_bytes().startswith(b"\x89PNG")


def test_an_incremental_sweep_has_a_second_pass_only_if_asked_and_its_file_opens_again():
    options = {"circuits": ["a.stim"], "shots": 50, "workers": 1, "incremental": True, **FOLDED}
    totals = sweep("s.csv", **options)
    assert [point.mode for point in totals] == ["plain", "one-pass"] and totals == read_sweep("s.csv")
    assert all(each.report.cluster_mismatches == 0 for each in totals.values())
    sweep("s.csv", **options, modes=["two-pass"])
    assert {point.mode for point in read_sweep("s.csv")} == {"plain", "one-pass", "two-pass"}


def test_an_old_file_is_drawn_too():
    Path("s.csv").write_text(FORMAT_1)
    sweep("s.csv", distances=[3], ps=[0, 0.01], shots=25, matching=True, workers=1, plot="s.pdf")
    assert Path("s.pdf").read_bytes().startswith(b"%PDF") and Path("s.csv").read_text().endswith(
        FORMAT_1.partition("\n")[2]
    )


def test_a_circuit_may_come_through_a_pipe():
    reading, writing = os.pipe()
    os.write(writing, Path("a.stim").read_bytes())
    os.close(writing)
    found = sweep("pipe.csv", **GRID | {"circuits": [f"/dev/fd/{reading}"]}, modes=["plain"])
    os.close(reading)
    expected = sweep("file.csv", **GRID | {"circuits": ["a.stim"]}, modes=["plain"])
    assert list(found.values()) == list(expected.values())


@pytest.mark.parametrize(
    "options", [{}, FOLDED | {"round_period": 9}, {"window": 6, "commit": 2, "round_period": 3}]
)
def test_a_point_builds_one_model_and_its_chunks_do_not_affect_each_other(options, monkeypatch):
    built, model_of = [], worker.model_of
    monkeypatch.setattr(run, "CHUNK_SHOTS", 3)
    monkeypatch.setattr(worker, "model_of", lambda plan: built.append(plan) or model_of(plan))
    memory(3, 8, 0.02).to_file("c.stim")
    grid = GRID | {"circuits": ["c.stim"], "modes": ["plain"], "shots": 60} | options
    sweep("kept.csv", **grid)
    assert len(built) == 1
    monkeypatch.setattr(worker, "_this_thread", Forgetful())
    sweep("fresh.csv", **grid)
    assert len(built) == 21 and Path("kept.csv").read_text() == Path("fresh.csv").read_text()


class Forgetful:
    def __setattr__(self, name, value):
        pass


def test_a_csv_is_drawn_without_sweeping_again(capsys):
    Path("old.csv").write_text(FORMAT_2)
    Path("empty.csv").touch()
    assert main(["sweep", "-o", "old.csv", "--plot", "old.svg"]) == 0
    assert Path("old.csv").read_text() == FORMAT_2 and "<svg" in Path("old.svg").read_text()
    for line, message in [
        ("-o old.csv", "nothing to sweep"),
        ("-o old.csv --plot new.svg --shots 5", "nothing to sweep"),
        ("-o none.csv --plot new.svg", "Cannot read"),
        ("-o empty.csv --plot new.svg", "no results yet"),
    ]:
        assert main(f"sweep {line}".split()) == 1 and message in capsys.readouterr().err
    assert not Path("new.svg").exists() and not Path("none.csv").exists()


def test_repeat_sweeps_the_circuit_at_that_count():
    memory(3, 8, 0.01).to_file("short.stim")
    memory(3, 15, 0.01).to_file("long.stim")
    grid = GRID | FOLDED | {"modes": ["plain"], "matching": True}
    found = sweep("a.csv", **grid | {"circuits": ["short.stim"]}, repeat=14)
    assert list(found.values()) == list(sweep("b.csv", **grid | {"circuits": ["long.stim"]}).values())
