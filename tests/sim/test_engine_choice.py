"""`simulate`, `sweep` and `show` run the engine that they are given, and say which it was."""

import json
import re
import shutil
from pathlib import Path

import pytest

from helios_hdl import Design, Graph, HeliosError, HeliosWarning, gateware
from helios_hdl.cli import main
from helios_hdl.gateware.dedicated.units.pe_paper import PaperPE
from helios_sim import read_sweep, show, simulate, sweep
from helios_sim.engines.rtl import RtlEngine
from helios_sim.sweeps import run
from tests.support import memory

GRID = {"distances": [3], "ps": [0.05], "pes": ["paper"], "shots": 6, "workers": 1}


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def never_grows(monkeypatch):
    """A changed PE, which never reports an odd cluster."""
    elaborate = PaperPE.elaborate

    def changed(self, platform):
        m = elaborate(self, platform)
        m.d.sync += [self.odd.eq(0), self.busy.eq(0)]
        return m

    monkeypatch.setattr(PaperPE, "elaborate", changed)


def drawn(design, **options):
    show(design, "shot.html", **options)
    return json.loads(re.search(r"const shot = (.*);", Path("shot.html").read_text())[1])


@pytest.mark.parametrize(
    "line", ["simulate --shots 2", "sweep --shots 2 --workers 1 -o {}.csv", "show -o shot.html"]
)
def test_a_report_names_its_engine(line, capsys):
    for flag, engine, said in [
        ("", "model", "does not follow a change"),
        ("--engine", "amaranth", "Amaranth"),
    ]:
        words = f"{line.format(engine)} -d 3 {flag} {engine if flag else ''}".split()
        assert main(words) == 0 and said in capsys.readouterr().out
        assert main([*words, "--json"]) == 0
        facts = json.loads(capsys.readouterr().out)
        assert (facts["engine"], facts["ran_gateware"]) == (engine, bool(flag))


def test_a_sweep_on_the_gateware_resumes_and_agrees_with_the_model():
    sweep("rtl.csv", engine="amaranth", **GRID | {"shots": 2})
    whole = sweep("rtl.csv", engine="amaranth", **GRID)
    assert whole == sweep("model.csv", **GRID) == read_sweep("rtl.csv")
    assert Path("rtl.csv").read_text().count("\namaranth,sha256:") == 2
    assert Path("model.csv").read_text().startswith("format,seed,spread,matching,distance,")


@pytest.mark.slow
def test_a_sweep_of_streams_on_verilator(monkeypatch):
    monkeypatch.setattr(run, "CHUNK_SHOTS", 20)
    memory(3, 8, 0.02).to_file("c.stim")
    grid = {"circuits": ["c.stim"], "modes": ["plain"], "shots": 60, "workers": 1, "round_period": 20}
    grid |= {"folded": True, "window": 6, "commit": 3}
    assert sweep("rtl.csv", engine="verilator", **grid) == sweep("model.csv", **grid) == read_sweep("rtl.csv")


def test_a_sweep_follows_a_changed_pe(never_grows):
    with pytest.warns(HeliosWarning, match="clusters differ"):
        (changed,) = sweep("rtl.csv", engine="amaranth", **GRID).values()
    (modelled,) = sweep("model.csv", **GRID).values()
    expected = simulate(Design.from_distance(3, pe="paper"), p=0.05, shots=6, engine="amaranth")
    assert expected == changed.report != modelled.report


@pytest.mark.parametrize(("first", "second"), [("model", "amaranth"), ("amaranth", "model")])
def test_a_sweep_takes_no_rows_of_another_engine(first, second):
    sweep("s.csv", engine=first, **GRID)
    before = Path("s.csv").read_text()
    with pytest.raises(HeliosError, match=f"other settings: engine {first}, not {second}. Repeat"):
        sweep("s.csv", engine=second, **GRID)
    assert Path("s.csv").read_text() == before


def test_a_sweep_takes_no_rows_of_other_gateware(monkeypatch):
    copy = shutil.copytree(Path(gateware.__file__).parent, Path("gateware"))
    sweep("s.csv", engine="amaranth", **GRID)
    monkeypatch.setattr(gateware, "__file__", str(copy / "__init__.py"))
    sweep("s.csv", engine="amaranth", **GRID)
    next(copy.rglob("pe_paper.py")).write_text("# another PE")
    with pytest.raises(HeliosError, match="gateware has changed"):
        sweep("s.csv", engine="amaranth", **GRID)


def test_a_row_that_an_older_release_added_is_noticed():
    """It would take the two columns for the user's own, run the model, and leave them empty."""
    for shots in (2, 4):
        sweep("s.csv", engine="amaranth", **GRID | {"shots": shots})
    *kept, last = Path("s.csv").read_text().splitlines(keepends=True)
    Path("s.csv").write_text("".join(kept) + ",," + last.split(",", 2)[2])
    with pytest.raises(HeliosError, match=r"Line 3 .* other settings"):
        read_sweep("s.csv")


def test_a_block_is_drawn_as_the_gateware_left_it():
    design = Design(Graph.from_circuit(memory(2, 2, 0.05)), measurements=True, confidence=True)
    modelled = drawn(design)
    with pytest.warns(HeliosWarning, match="only the last cycle"):
        found = drawn(design, engine="amaranth")
    grown = {event[2] for event in modelled["events"] if event[0] == "edge" and event[3] >= event[4]}
    assert found["windows"][0]["grown"] == sorted(grown) != []
    assert all(found[key] == modelled[key] for key in ("cycles", "correction", "observables", "defects"))


def test_a_picture_follows_a_changed_pe(never_grows):
    design, shot = Design.from_distance(3, pe="paper"), [1] + [0] * 11
    assert drawn(design, detectors=shot)["observables"] == [0]
    assert drawn(design, detectors=shot, engine="amaranth")["windows"][0]["grown"] == []


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"incremental": True, "tile": 2}])
def test_a_folded_core_is_drawn_from_its_gateware(options, monkeypatch):
    design = Design.from_distance(3, 6, folded=True, window=4, commit=2, **options)
    stream = RtlEngine.stream

    def late(*arguments, **keywords):
        log = stream(*arguments, **keywords)
        log.results.edges[:] += 1000
        return log

    monkeypatch.setattr(RtlEngine, "stream", late)
    modelled, found = (drawn(design, p=0.1, engine=engine)["windows"] for engine in ("model", "amaranth"))
    assert found == [each | {"cycle": each["cycle"] + 1000} for each in modelled]
    assert any(each["correction"] for each in found)


def test_an_unknown_engine_is_refused():
    with pytest.raises(HeliosError, match="verilator"):
        sweep("s.csv", engine="vivado", **GRID)
    assert not Path("s.csv").exists()
