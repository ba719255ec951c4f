import re
import subprocess
import sys
import time
import warnings

import filelock
import pytest

from helios_hdl import Design, HeliosError, HeliosWarning
from helios_sim import read_sweep, simulate, sweep
from helios_sim.sweeps import run
from helios_sim.sweeps.store import Point
from tests.support import helios

GRID = {"distances": [3, 5], "ps": [0.02], "pes": ["fast", "paper"], "shots": 2500, "seed": 4}
# As the first release wrote it. Every later one must read it.
FORMAT_1 = (
    "format,seed,spread,matching,distance,p,pe,max_weight,first_shot,shots,"
    "logical_errors,cluster_mismatches,matching_errors,cycles_mean,histogram\n"
    "1,0,0.0,1,3,0.01,fast,2,0,10,2,0,1,4.2000,3=6 6=4\n"
    "1,0,0.0,1,3,0.01,fast,2,10,15,1,0,1,7.0000,3=3 8=12\n"
)
WEIGHTED = (
    FORMAT_1.partition("\n")[0]
    + "\n1,0,0.5,0,3,0.02,fast,16,0,20,2,0,,13.9000,3=12 10=2 31=1 32=1 37=1 39=1 40=1 43=1\n"
)


@pytest.fixture(autouse=True)
def small_chunks(monkeypatch):
    monkeypatch.setattr(run, "CHUNK_SHOTS", 1000)


def test_totals_do_not_depend_on_workers(tmp_path):
    alone, shared = (sweep(tmp_path / f"{n}.csv", workers=n, matching=True, **GRID) for n in (1, 2))
    assert alone == shared == read_sweep(tmp_path / "2.csv")
    found = alone[Point(5, 0.02, "paper", 2)]
    assert found.report == simulate(Design.from_distance(5, pe="paper"), p=0.02, shots=2500, seed=4)
    assert 0.5 < found.matching_errors / found.report.logical_errors < 1


@pytest.mark.filterwarnings("ignore")
def test_a_dask_cluster_gives_the_same_file(tmp_path):
    from distributed import LocalCluster

    with LocalCluster(n_workers=1, threads_per_worker=3, host="127.0.0.1", dashboard_address=None) as cluster:
        sweep(tmp_path / "dask.csv", scheduler=cluster.scheduler_address, **GRID)
    sweep(tmp_path / "local.csv", workers=1, **GRID)
    assert (tmp_path / "dask.csv").read_text() == (tmp_path / "local.csv").read_text()


@pytest.mark.filterwarnings("ignore")
def test_a_dask_scheduler_without_helios(tmp_path):
    start = """
import asyncio, sys, distributed
sys.modules["helios_sim"] = None
async def serve():
    async with distributed.Scheduler(host="127.0.0.1", port=0, dashboard_address="127.0.0.1:0") as scheduler:
        print(scheduler.address, flush=True)
        await asyncio.sleep(120)
asyncio.run(serve())
"""
    with subprocess.Popen([sys.executable, "-c", start], stdout=subprocess.PIPE, text=True) as scheduler:
        try:
            done = helios(f"sweep -d 3 -o {tmp_path}/s.csv --scheduler {scheduler.stdout.readline()}")
        finally:
            scheduler.kill()
    assert done.stderr.count("\n") == 1 and "cannot import helios_sim. Install" in done.stderr


@pytest.mark.slow
def test_a_killed_sweep_resumes(tmp_path):
    def command(name):
        return [
            sys.executable,
            "-m",
            "helios_hdl.cli",
            "sweep",
            "-d",
            "5",
            "-p",
            "0.02",
            "--shots",
            "600000",
            "-o",
            tmp_path / name,
        ]

    killed = tmp_path / "killed.csv"
    with subprocess.Popen(command("killed.csv")) as process:
        while process.poll() is None and not (killed.exists() and killed.read_text().count("\n") > 2):
            time.sleep(0.01)
        process.kill()
    assert 2 < killed.read_text().count("\n") < 13
    for name in ("killed.csv", "whole.csv"):
        subprocess.run(command(name), check=True, capture_output=True)
    assert killed.read_text() == (tmp_path / "whole.csv").read_text()


def test_a_row_cut_anywhere_is_run_again(tmp_path):
    path, grid = tmp_path / "s.csv", {"distances": [3], "ps": [0.02], "shots": 1100, "workers": 1}
    sweep(path, **grid)
    whole = path.read_text()
    for length in range(whole.rindex("\n", 0, -1), len(whole)):
        path.write_text(whole[:length])
        sweep(path, **grid)
        assert path.read_text() == whole


def test_more_shots_and_points_can_be_added(tmp_path):
    sweep(tmp_path / "a.csv", workers=1, **GRID | {"shots": 700, "distances": [3]})
    assert sweep(tmp_path / "a.csv", workers=1, **GRID) == sweep(tmp_path / "b.csv", workers=1, **GRID)


@pytest.mark.parametrize(
    "save",
    [
        str.encode,
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.replace(",", "\t").encode("utf-16"),
        lambda text: (text.replace(",", ";").replace(".", ",") + ";;;\n\n").encode(),
        lambda text: ("sep=;\n" + text.replace(",", ";")).encode(),
        lambda text: f"Monday's run,,\n\n{text.upper()}".encode(),
        lambda text: re.sub(r"(?<=,)(\d+)(?=,)", r"\1.0", text).replace("0.01", "1.00E-02").encode(),
        lambda text: text.replace("0.0,1,", "0.0,TRUE,").replace("first_shot", "First Shot").encode(),
        lambda text: "".join(
            f"{n or ''},{line},a note\n" for n, line in enumerate(text.splitlines())
        ).encode(),
    ],
)
def test_format_1_opens_however_it_was_saved(save, tmp_path):
    (tmp_path / "s.csv").write_bytes(save(FORMAT_1))
    ((point, totals),) = read_sweep(tmp_path / "s.csv").items()
    assert (point, totals.matching_errors, totals.report.logical_errors) == ((3, 0.01, "fast", 2), 2, 3)
    assert totals.report.histogram == {3: 9, 6: 4, 8: 12}


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (FORMAT_1, {"seed": 1}, "other settings: seed 0, not 1"),
        (FORMAT_1, {"spread": 0.5}, "spread 0.0, not 0.5"),
        (FORMAT_1, {"shots": 20}, "holds 25 shots"),
        (FORMAT_1.replace("\n1,", "\n3,"), {}, "format 3"),
        (FORMAT_1.replace("3=6", "3=7"), {}, "Line 2 .* is damaged"),
        (FORMAT_1.replace(",10,15,", ",5,15,"), {}, "twice"),
        (FORMAT_1.replace("fast", "slow", 1), {}, "Line 2 .* its pe is 'slow', and should be fast or paper"),
        (FORMAT_1.replace(",15,1,", ",15,16,").rstrip(), {}, "Line 3 .* logical_errors is '16'"),
        (FORMAT_1.replace(",3,0.01", ",3.5,0.01"), {}, "its distance is '3.5'"),
        (FORMAT_1.replace("\n1,", "\n²,"), {}, "its format is '²'"),
        (FORMAT_1.replace("0.01", "nan"), {}, "its p is 'nan'"),
        (FORMAT_1.replace(",seed", ",sed"), {}, "on line 1, lacks seed"),
        ("name,value\na,1\n", {}, "is not a sweep"),
    ],
    ids=range(13),
)
def test_another_file_is_refused_and_kept(content, options, message, tmp_path):
    (tmp_path / "s.csv").write_text(content)
    with pytest.raises(HeliosError, match=message):
        sweep(tmp_path / "s.csv", **{"distances": [3], "ps": [0.01], "matching": True} | options)
    assert (tmp_path / "s.csv").read_text() == content


def test_what_a_user_added_survives_a_resume(tmp_path):
    header, first, second = FORMAT_1.splitlines()
    (tmp_path / "s.csv").write_text(f'My run\n{header},Note\n{first},"odd, rerun"\n{second}\n')
    sweep(tmp_path / "s.csv", distances=[3], ps=[0.01], matching=True, shots=2000, workers=1)
    lines = (tmp_path / "s.csv").read_text().splitlines()
    assert (
        lines[:4] == ["My run", f"{header},Note", f'{first},"odd, rerun"', f"{second},"] and len(lines) == 6
    )


@pytest.mark.parametrize("name", ["s.csv", "link.csv"])
def test_two_sweeps_cannot_share_a_file(name, tmp_path):
    (tmp_path / "link.csv").symlink_to("s.csv")
    with filelock.FileLock(tmp_path / ".s.csv.lock"), pytest.raises(HeliosError, match="Another sweep"):
        sweep(tmp_path / name, **GRID)


def test_adding_to_the_cycles_of_another_release_warns(tmp_path):
    grid = {"distances": [3], "ps": [0.02], "max_weights": [16], "spread": 0.5, "workers": 1}
    path = tmp_path / "sweep.csv"
    path.write_text(WEIGHTED)
    with pytest.warns(HeliosWarning, match="other cycles"):
        resumed = sweep(path, shots=40, **grid)
    with warnings.catch_warnings(action="error"):
        sweep(tmp_path / "new.csv", shots=20, **grid)
        fresh = sweep(tmp_path / "new.csv", shots=40, **grid)
    ((old, new),) = zip(resumed.values(), fresh.values(), strict=True)
    assert old.report.logical_errors == new.report.logical_errors
    assert old.report.cycles_mean > new.report.cycles_mean
