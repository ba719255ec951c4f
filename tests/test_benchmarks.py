"""The stored figures: when they go stale, and that the manual shows exactly them."""

import re
import shutil
from dataclasses import dataclass

import pytest
from amaranth import Module, Signal

import helios_hdl
from benchmarks import __main__ as command
from benchmarks import cases, common, data, fit, publish
from benchmarks.decoders import Memory, Outside, Phenomenological, dedicated, folded
from benchmarks.exhibits import PLOTS, TABLES
from benchmarks.measures import case as stamps
from benchmarks.measures.area import Bitstream
from benchmarks.measures.case import Case
from benchmarks.store import FIGURES, Figures, Store
from helios_hdl import HeliosError
from tests.support import DATA, ROOT, memory, needs_data

HEAVY_HEX = "circuits/heavy_hex_d5.stim"
SMALL = dedicated(Phenomenological(3))
MEASURED = []


@dataclass(frozen=True)
class Noted(Case):
    shots: int = 1

    def measure(self):
        if not self.shots:
            raise KeyboardInterrupt
        MEASURED.append(self)
        return {"shots": self.shots}


@pytest.fixture
def edited(monkeypatch, tmp_path):
    """Call it after patching the gateware: it edits the file that stands for the generators' source."""
    source = tmp_path / "generator.py"
    monkeypatch.setattr(stamps, "_GENERATORS", [source])
    monkeypatch.setattr(stamps, "_KEPT", tmp_path / "rtl")

    def edit():
        with source.open("a") as file:
            file.write("#\n")
        stamps._generators_digest.cache_clear()

    edit()
    yield edit
    stamps._generators_digest.cache_clear()


@pytest.fixture
def store(edited, monkeypatch, tmp_path):
    MEASURED.clear()
    monkeypatch.setattr(publish, "RESULTS", tmp_path)
    monkeypatch.setattr(data, "DATA", tmp_path)
    (tmp_path / "circuits").mkdir()
    return Store(tmp_path / "figures.json")


def test_a_comment_makes_nothing_stale(store, edited, monkeypatch):
    case = Noted(SMALL)
    store.measure(case)
    before = case.rtl()
    monkeypatch.setattr(helios_hdl.Decoder, "__doc__", "Other words.")
    edited()
    assert case.rtl() != before and store.why_stale(case) is None


def test_a_change_of_rtl_makes_only_its_own_figures_stale(store, edited, monkeypatch):
    both = [Noted(SMALL), Noted(folded(Memory(3, 4, code="repetition_code:memory"), 2, 1))]
    command.refresh(store, both, measures=True)
    elaborate = helios_hdl.Decoder.elaborate

    def with_a_register(decoder, platform):
        if not decoder.design.folded:
            return elaborate(decoder, platform)
        m, toggle = Module(), Signal()
        m.submodules.inner = elaborate(decoder, platform)
        m.d.sync += toggle.eq(~toggle)
        return m

    monkeypatch.setattr(helios_hdl.Decoder, "elaborate", with_a_register)
    edited()
    assert [store.why_stale(case) for case in both] == [None, "its RTL has changed"]
    command.refresh(store, both, measures=True)
    assert [*both, both[1]] == MEASURED


def test_a_bitstreams_stamp_covers_its_decoder_as_well_as_its_link():
    text = Bitstream(folded(Memory(3, 4, code="repetition_code:memory"), 2, 1), 40).rtl()
    assert "frames" in text and "own_id" in text


def test_a_change_of_input_makes_only_its_own_figures_stale(store, tmp_path):
    both = [Noted(SMALL), Noted(dedicated(Outside(HEAVY_HEX), max_weight=2))]
    memory(3, 2, 0.001).to_file(tmp_path / HEAVY_HEX)
    command.refresh(store, both, measures=True)
    memory(3, 2, 0.002).to_file(tmp_path / HEAVY_HEX)
    assert [store.why_stale(case) for case in both] == [None, "its inputs have changed"]
    assert store.why_stale(Noted(SMALL, shots=2)) == "never measured"


def test_listing_measures_nothing_and_an_interrupted_run_keeps_its_figures(store, capsys):
    three = [Noted(SMALL, shots) for shots in (1, 0, 2)]
    with pytest.raises(KeyboardInterrupt):
        command.refresh(store, three, measures=True)
    capsys.readouterr()
    command.refresh(store, three, measures=False)
    assert re.findall(r"shots=(\d)\).*never", capsys.readouterr().out) == ["0", "2"] and three[:1] == MEASURED


def test_missing_data_is_named_with_its_source_and_stops_no_other_figure(store):
    with pytest.raises(HeliosError, match=r"heavy_hex_d5\.stim is missing. It is from github\S+ at \w+\.$"):
        command.refresh(store, [Noted(dedicated(Outside(HEAVY_HEX))), Noted(SMALL)], measures=True)
    assert [Noted(SMALL)] == MEASURED


@needs_data
def test_the_listed_data_is_what_we_read():
    assert [path for path in data.SOURCES if not (DATA / path).is_file()] == []


@pytest.mark.parametrize("action", ["measure", "stale", "publish"])
def test_an_unknown_part_is_refused(action):
    with pytest.raises(SystemExit, match=r"No figures come from 'foldd'.* folded"):
        command.main([action, "foldd"])


def test_the_pages_show_exactly_the_stored_figures():
    pages = "".join((ROOT / "docs" / name).read_text() for name in ("results.md", "paper-results.md"))
    figures = Figures(Store())
    made = [(name, table(figures)) for name, table in TABLES.items()]
    assert sorted(publish.TABLE.findall(pages)) == sorted(made), "run `make docs`"
    assert set(re.findall(r"images/([\w-]+)\.png", pages)) == PLOTS.keys()
    for plot in PLOTS.values():
        plot(figures)
    assert figures.read == set(cases.cases_of())
    assert figures.entries.keys() == set(map(str, cases.cases_of()))


def test_a_stored_figure_can_be_measured_again():
    case = cases.blocks(3, "fast")
    assert case.measure() == Figures(Store())[case]


@pytest.fixture
def checkout(monkeypatch, tmp_path):
    """A copy of the manual, and of the figures with one of them changed."""
    shutil.copytree(ROOT / "docs", tmp_path / "docs")
    shutil.copy(ROOT / "README.md", tmp_path)
    (tmp_path / "figures.json").write_text(
        re.sub(r'"undecoded": \d+', '"undecoded": 987654', FIGURES.read_text())
    )
    for module in (publish, common):
        monkeypatch.setattr(module, "ROOT", tmp_path)
    monkeypatch.setattr(publish.illustration, "main", lambda: None)
    monkeypatch.setattr(publish.processor_cells, "main", lambda: None)
    monkeypatch.setattr(
        Store, "why_stale", lambda store, case: "old" if case in cases.PARTS["tiles"] else None
    )
    return tmp_path


def test_a_stale_figure_stops_the_manual_from_being_made(checkout):
    with pytest.raises(HeliosError, match="The manual was not changed"):
        publish.publish(Store(checkout / "figures.json"), [])
    assert "987,654" not in (checkout / "docs" / "results.md").read_text()


@pytest.mark.parametrize(("part", "is_shown"), [("end-to-end", True), ("folded", False), ("code", False)])
def test_one_part_can_be_published_alone(part, is_shown, checkout):
    publish.publish(Store(checkout / "figures.json"), [part])
    assert ("987,654" in (checkout / "docs" / "results.md").read_text()) == is_shown


def test_a_quick_look_at_the_paper_has_its_small_distances(checkout, monkeypatch):
    monkeypatch.setattr(publish, "RESULTS", checkout / "results")
    publish.preview(Store(), cases.cases_of(["paper-quick"]))
    assert re.findall(r"(?m)^\| (\d+) ", (checkout / "results" / "paper-time.md").read_text()) == [
        "3",
        "5",
        "9",
    ]
    assert {path.stem for path in checkout.glob("results/*.png")} == {"paper-time", "paper-threshold"}


def test_the_designs_that_check_the_estimate_had_no_say_in_it():
    assert not {area.decoder for area in cases.HELD_OUT.values()} & set().union(*fit.GROUPS.values())


def test_a_fit_keeps_a_coefficient_of_zero():
    samples = [({"known": 1, "port": ports, "free": free}, 7 + 3 * ports) for ports, free in ((1, 5), (4, 2))]
    assert fit.fit(samples, {"known": 7}) == pytest.approx({"known": 7, "port": 3, "free": 0}, abs=1e-9)
