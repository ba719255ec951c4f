"""The view that `helios show` opens on, and the ways in which it gets its shot."""

import json
import re
import sys
from pathlib import Path

import numpy as np
import pytest
import stim
from selenium.webdriver.common.by import By

from benchmarks.circuits import poor_readout
from helios_hdl import Design, Graph, HeliosWarning, generate, weight_writes
from helios_hdl.cli import main
from helios_hdl.shots import shot_files
from helios_sim import SimulatedDecoder, show, simulate
from helios_sim.noise import noise_for
from helios_sim.reference.matching import circuit_matcher
from tests.soft.support import analog_shots, circuit_of, soft
from tests.support import graph_of, memory, no_reset

CIRCUIT = memory(3, 4, 0.06)
STREAM = {"folded": True, "window": 4, "commit": 1}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def drawn(design, **arguments):
    """The data in a page."""
    show(design, "shot.html", **arguments)
    return json.loads(re.search(r"const shot = (.*);", Path("shot.html").read_text())[1])


@pytest.mark.parametrize(
    "options", [{}, STREAM | {"measurements": True}, STREAM | {"incremental": True, "correlated": True}]
)
def test_a_numbered_shot_is_simulates_and_each_correction_gives_its_answer(options):
    design = Design(Graph.from_circuit(CIRCUIT), **options)
    pages = [drawn(design, shot=number, seed=5) for number in range(16)]
    wrong = [page["observables"] != page["comparison"]["truth"] for page in pages]
    assert any(wrong)
    assert np.cumsum(wrong).tolist() == [
        simulate(design, shots=n, seed=5).logical_errors for n in range(1, 17)
    ]
    matched = circuit_matcher(CIRCUIT, design.correlated)(noise_for(design, None, 5).shots(0, 16).detectors)
    for page, flip in zip(pages, matched[:, 0], strict=True):
        view, theirs = page["comparison"], page["comparison"]["matching"]
        assert theirs["observables"] == [0] * flip and ("Correlated" in theirs["name"]) == design.correlated
        for correction, flips in (view["helios"], page["observables"]), (theirs["correction"], [0] * flip):
            edges = [page["edges"][number] for number in correction]
            ends = [end for edge in edges for end in (edge["u"], edge["v"]) if end >= 0]
            assert {end for end in ends if ends.count(end) % 2} == {
                defect for defect in page["defects"] if view["points"][defect]
            }
            assert sum(edge["observable"] for edge in edges) % 2 == len(flips)
        assert sum(bool(chain["flips"]) for chain in view["chains"]) % 2 == (len(page["observables"]) != flip)


@pytest.mark.parametrize("format", ["b8", "01", "r8", "dets", "hits", "ptb64"])
def test_a_shot_and_its_true_flips_come_from_files(format, monkeypatch):
    # The shot lies in the second of three batches.
    monkeypatch.setattr(shot_files, "_BATCH_BITS", 1)
    design = Design(Graph.from_circuit(CIRCUIT))
    events, flips = CIRCUIT.compile_detector_sampler(seed=1).sample(192, separate_observables=True)
    flips[:, 0] = np.arange(192) == 70
    for name, bits, detectors in ("d", events, 32), ("o", flips, 0), ("both", np.hstack([events, flips]), 32):
        sizes = {"num_detectors": detectors, "num_observables": bits.shape[1] - detectors}
        stim.write_shot_data_file(data=bits, path=name, format=format, **sizes)
    for number, files, truth in [
        (70, {"source": "d", "obs_in": "o", "obs_in_format": format}, [0]),
        (70, {"source": "both", "appended_observables": True}, [0]),
        (71, {"source": "both", "appended_observables": True}, []),
        (71, {"source": "d"}, None),
    ]:
        page = drawn(design, in_format=format, shot=number, **files)
        assert (page["defects"], page["comparison"]["truth"]) == (
            np.flatnonzero(events[number]).tolist(),
            truth,
        )


@pytest.mark.parametrize("options", [{}, STREAM])
def test_measurements_and_sweep_bits_are_drawn_as_their_detectors(options):
    text = "R 0 1 2\nCX sweep[0] 0\nX_ERROR(0.1) 0 1 2\nM 0 1 2\n"
    text += "DETECTOR(0, 0) rec[-3] rec[-2]\nDETECTOR(1, 0) rec[-2] rec[-1]\nOBSERVABLE_INCLUDE(0) rec[-3]"
    design = Design(Graph.from_circuit(stim.Circuit(text)), measurements=True, **options)
    Path("m.01").write_text("000\n000\n")
    Path("s.01").write_text("0\n1\n")
    files = {"source": "m.01", "in_format": "01", "sweep": "s.01", "sweep_format": "01"}
    pages = [drawn(design, shot=number, **files) for number in (0, 1)]
    found = [(page["defects"], page["observables"], page["comparison"]["truth"]) for page in pages]
    assert found == [([], [], []), ([0], [0], [0])]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--in d.01 --in_format 01 --shot 2", "no shot 2 in d.01: its 2 shot(s) are counted from 0"),
        ("--in d.01 --in_format 01 --shot -1", "The shot's number must be"),
        ("--in d.01", "Give --in_format 01"),
        ("--in late.01 --in_format 01", "line 2 has 1 characters"),
        ("--in d.01 --in_format 01 --obs_in o.01", "o.01 has more rows of observables than"),
        ("--in d.01 --in_format 01 --obs_in d.01", "shots of 1 observables: line 1 has 12 characters"),
        ("--in d.01 --obs_in o.01 --in_includes_appended_observables", "both give the true flips"),
        ("--obs_in o.01", "--obs_in has no effect without --in"),
        ("--in d.01 --sweep o.01", "takes no sweep bits"),
        ("--in d.01 --defects 1", "both give the shot"),
        ("--in - --obs_in -", "cannot share standard input"),
        ("--in d.01 --obs_in kept.html", "overwrite the input"),
    ],
    ids=range(12),
)
def test_bad_input_is_refused_and_nothing_is_written(flags, message, capsys):
    files = {
        "d.01": f"{'0' * 12}\n" * 2,
        "late.01": f"{'0' * 12}\n0\n",
        "o.01": "0\n" * 3,
        "kept.html": "0\n",
    }
    for name, text in files.items():
        Path(name).write_text(text)
    assert main(f"show -d 3 -o kept.html {flags}".split()) == 1
    assert message in capsys.readouterr().err and Path("kept.html").read_text() == "0\n"


def test_a_failure_of_the_deployed_decoder_on_todays_noise_is_drawn_as_one():
    design = soft(runtime_weights=True)
    today = poor_readout(3, 6, 0.012, 0.02)
    run = {
        "sample_from": today,
        "weights": weight_writes(generate(design, "d.il"), Graph.from_circuit(today)),
    }
    failures = simulate(design, shots=200, round_period=2000, **run).first_failures
    pages = {number: drawn(design, shot=number, **run) for number in range(failures[1] + 1)}
    wrong = [number for number, page in pages.items() if page["observables"] != page["comparison"]["truth"]]
    assert wrong == failures[:2]


def test_a_recorded_analog_shot_is_drawn_as_predict_decodes_it():
    chances, flips = analog_shots(circuit_of(readout=0), 300)
    np.save("soft.npy", chances)
    design = soft()
    with_soft, unaided = (SimulatedDecoder(each).run for each in (design, soft(soft_bits=None)))
    ours = with_soft(soft=chances).observables
    number = int(np.flatnonzero(ours != unaided(chances > 0.5).observables)[0])
    page = drawn(design, soft_in="soft.npy", shot=number)
    assert page["observables"] == np.flatnonzero(ours[number]).tolist()
    assert page["comparison"]["truth"] == np.flatnonzero(flips[number]).tolist()


def test_no_detector_hides_another_where_a_round_has_two_cycles():
    design = Design(Graph.from_circuit(no_reset(6)), folded=True)
    view = drawn(design, detectors=np.zeros(36))["comparison"]
    assert view["cycles"] == 2 and len(set(map(tuple, view["points"]))) == 36


def test_matching_takes_the_graphs_own_edges_if_an_error_is_not_split():
    graph = graph_of(
        "error(0.1) D0 D1 D2 L0\nerror(0.01) D0 D1 L0\nerror(0.01) D2\nerror(0.05) D0\nerror(0.2) D1"
    )
    view = drawn(Design(graph, correlated=True), detectors=[1, 1, 1])["comparison"]
    assert (view["matching"]["name"], view["matching"]["observables"]) == ("PyMatching", [0])
    assert "no correlations" in view["notes"][-1]


def texts(browser, selector):
    return [element.text for element in browser.find_elements(By.CSS_SELECTOR, selector)]


def test_the_page_opens_on_the_two_corrections_and_fills_the_window(browser):
    # Our weights are too coarse to tell that the two edges on the left are together the likelier.
    graph = graph_of("error(0.2) D0 L0\nerror(0.2) D0 D1\nerror(0.001) D1", max_weight=2)
    name = "<!--<script><i>&.01"
    Path(name).write_text("011\n")
    show(Design(graph), "shot.html", source=name, in_format="01", appended_observables=True)
    browser.get(Path("shot.html").resolve().as_uri())
    assert texts(browser, "h1, #verdict, #strips h2") == [
        f"Shot 0 of {name}",
        "The true outcome is that L0 flipped.",
        "Helios predicts that no observable flipped. wrong",
        "PyMatching predicts that L0 flipped. right",
        "The difference. A chain of 3 edges in round 0 flips L0.",
    ]
    kinds = ("ours", "theirs", "logical", "crossing")
    assert [len(texts(browser, f"#difference .{kind}")) for kind in kinds] == [1, 2, 3, 1]
    views = browser.find_element(By.ID, "views").size
    width, height = browser.execute_script("return [innerWidth, innerHeight]")
    assert views["width"] > 0.9 * width and views["height"] > 0.5 * height
    assert not browser.find_element(By.ID, "graph").is_displayed() and browser.get_log("browser") == []


def test_without_pymatching_the_page_has_our_correction_and_says_why(browser, monkeypatch):
    monkeypatch.setitem(sys.modules, "pymatching", None)
    with pytest.warns(HeliosWarning, match="pymatching, which is not installed"):
        show(Design.from_distance(3), "shot.html", detectors=np.isin(range(12), [1, 2]))
    browser.get(Path("shot.html").resolve().as_uri())
    assert len(texts(browser, "#strips .ours")) == len(texts(browser, "#strips h2")) == 1
    verdict, notes = texts(browser, "#verdict, #notes")
    assert "not known" in verdict and "not installed" in notes and browser.get_log("browser") == []
