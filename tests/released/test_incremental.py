"""The promises towards the incremental core of commit 1d52836, which made the files that these tests read."""

import gzip
import shutil
from pathlib import Path

import numpy as np
import pytest

from helios_boards import Host
from helios_hdl import Design, HeliosError, HeliosWarning, generate
from helios_hdl.cli import main
from helios_hdl.design.manifest.making import manifest_of
from helios_hdl.design.manifest.reader import read_manifest
from helios_sim import SimulatedDecoder, read_sweep, sweep
from helios_sim.noise import noise_for
from tests.boards.simulated_board import simulated_board

pytestmark = pytest.mark.filterwarnings("error::helios_hdl.HeliosWarning")

HERE = Path(__file__).parent / "1d52836"
OPTIONS = {"folded": True, "incremental": True, "window": 4, "commit": 1}
DESIGN = Design.from_distance(3, 12, **OPTIONS)
FLAGS = ["-d", "3", "--rounds", "12", "--folded", "--incremental", "--window", "4", "--commit", "1"]


def test_only_the_incremental_core_has_an_earlier_fingerprint():
    then, now = read_manifest(HERE / "board.json"), manifest_of(DESIGN.plan)
    assert now["earlier_fingerprints"] == [then["fingerprint"]] != [now["fingerprint"]]
    assert all(now[port] == then[port] for port in ("syndrome", "result", "config", "beats", "kinds"))
    windowed = Design.from_distance(3, 12, folded=True, window=4, commit=1)
    assert manifest_of(windowed.plan)["earlier_fingerprints"] == []


def test_a_design_file_opens_and_warns_of_ties():
    with pytest.warns(HeliosWarning, match="`predict` may differ from it on a tie"):
        opened = Design.from_file(HERE / "board.toml")
    assert manifest_of(opened.plan) == manifest_of(DESIGN.plan)


@pytest.mark.slow
def test_a_board_is_driven_from_any_description_of_its_design(tmp_path, capsys):
    """The Verilog is that release's whole top level, with 8 cycles to a bit."""
    shots = noise_for(DESIGN, 0.01, 0).shots(0, 30).detectors
    expected = SimulatedDecoder(DESIGN).run(shots, bit_packed_shots=True).observables
    with simulated_board(gzip.decompress((HERE / "board.v.gz").read_bytes()).decode()) as cable:

        def answers(design):
            with Host(cable.port, design, timeout=20) as host:
                return host.run(shots, bit_packed_shots=True).observables

        found = answers(HERE / "board.json")
        assert expected.any() and (found != expected).sum() <= 1
        for design in DESIGN, generate(DESIGN, tmp_path / "new.il"):
            with pytest.warns(HeliosWarning, match="which an earlier release built"):
                np.testing.assert_array_equal(answers(design), found)
        for given in FLAGS, ["--design", str(HERE / "board.toml")]:
            assert not main(["run", *given, "--port", cable.port, "--shots", "7", "--timeout", "20"])
            assert "which an earlier release built" in capsys.readouterr().err
        with pytest.raises(HeliosError, match="The board holds the design e5330d1c"):
            answers(Design.from_distance(3, 12, **OPTIONS | {"window": 5}))


def test_a_sweep_resumes_whole_and_warns_before_it_mixes_two_releases(tmp_path, monkeypatch):
    for name in ("sweep.csv", "memory.stim"):
        shutil.copy(HERE / name, tmp_path)
    monkeypatch.chdir(tmp_path)
    stored = read_sweep("sweep.csv")

    def resumed(shots, path="sweep.csv", **options):
        (totals,) = sweep(
            path, circuits=["memory.stim"], modes=["plain"], shots=shots, seed=4, workers=1, **options
        ).values()
        return totals.report

    # A warning is an error in these tests, so the first stops the sweep before it has added a shot.
    with pytest.raises(HeliosWarning, match="cycles and errors will be a mixture"):
        resumed(400, **OPTIONS)
    old = resumed(300, **OPTIONS)
    assert [totals.report for totals in read_sweep("sweep.csv").values()] == [
        totals.report for totals in stored.values()
    ]
    with pytest.warns(HeliosWarning, match="cycles and errors will be a mixture"):
        mixed = resumed(400, **OPTIONS)
    assert mixed.shots == 400 and mixed.histogram >= old.histogram
    assert resumed(400, folded=True, window=6, commit=3).shots == 400

    new = resumed(300, "new.csv", **OPTIONS)
    assert new.cycles_mean < old.cycles_mean and abs(new.logical_errors - old.logical_errors) <= 3
    assert resumed(400, "new.csv", **OPTIONS).shots == 400
