from dataclasses import replace
from itertools import compress

import numpy as np
import pytest
from selenium.webdriver.common.by import By

from helios_hdl import Design, Graph
from helios_hdl.base.bits import unpack
from helios_sim import SimulatedDecoder, show
from helios_sim.noise import noise_for
from tests.graph.test_fold import folded
from tests.support import graph_of, memory


def count(browser, selector):
    return len(browser.find_elements(By.CSS_SELECTOR, f"#graph {selector}"))


def open_bare_graph(browser, page):
    browser.get(page.as_uri())
    for button in ("to-steps", "back"):
        browser.find_element(By.ID, button).click()


def test_stepping_through_a_pair(browser, tmp_path):
    design = Design.from_distance(3)
    show(design, tmp_path / "shot.html", detectors=np.isin(range(12), [1, 2]))
    open_bare_graph(browser, tmp_path / "shot.html")
    assert (count(browser, ".vertex"), count(browser, ".edge"), count(browser, ".defect")) == (12, 29, 0)
    frames = []
    for _ in range(7):
        browser.find_element(By.ID, "next").click()
        frames.append(
            [count(browser, f".{kind}") for kind in ("defect", "grown", "odd", "even", "correction")]
        )
    assert frames == [[2, 1, 2, 0, 0]] * 2 + [[2, 1, 1, 1, 0]] + [[2, 1, 0, 2, 0]] * 3 + [[2, 1, 0, 2, 1]]
    assert browser.find_element(By.ID, "status").text == "Cycle 6 of 6: the correction flips no observable"
    browser.find_element(By.ID, "back").click()
    assert count(browser, ".correction") == 0
    assert browser.execute_script("return performance.getEntriesByType('resource').length") == 0
    assert browser.get_log("browser") == []


@pytest.mark.parametrize(
    "graph",
    [Graph.from_circuit(memory(p=0.03)), graph_of("error(0.4) D0 D1 L0\nerror(0.4) D1 D2\nerror(0.4) D2")],
)
def test_the_last_frame_is_the_decoders_answer(graph, browser, tmp_path):
    design = Design(graph, correlated=True, correction=True)
    found = SimulatedDecoder(design).run(
        noise_for(design, None, 0).shots(3, 1).detectors, bit_packed_shots=True
    )
    show(design, tmp_path / "shot.html", shot=3)
    browser.get((tmp_path / "shot.html").as_uri() + "#9999")
    assert f"of {found.cycles[0]}" in browser.find_element(By.ID, "status").text
    assert (count(browser, ".correction"), count(browser, ".odd")) == (
        np.unpackbits(found.correction).sum(),
        0,
    )
    assert browser.get_log("browser") == []


def test_a_block_on_an_rtl_engine_has_one_step(browser, tmp_path):
    show(
        Design.from_distance(3),
        tmp_path / "shot.html",
        detectors=np.isin(range(12), [1, 2]),
        engine="amaranth",
    )
    browser.get((tmp_path / "shot.html").as_uri())
    browser.find_element(By.ID, "to-steps").click()
    assert [count(browser, f".{kind}") for kind in ("defect", "grown", "even", "correction")] == [2, 1, 2, 1]
    assert browser.find_element(By.ID, "status").text.startswith(
        "Cycle 6 of 6, the only one that this engine"
    )
    assert "amaranth engine" in browser.find_element(By.ID, "title").text
    assert browser.get_log("browser") == []


def test_vertices_without_pes_are_faint(browser, tmp_path):
    design = Design(Graph.from_circuit(memory()), correlated=True, passes=1, confidence=True)
    show(design, tmp_path / "shot.html", detectors=np.ones(24))
    browser.get((tmp_path / "shot.html").as_uri() + "#9999")
    assert (count(browser, ".defect"), count(browser, ".spared"), count(browser, ".even")) == (24, 8, 16)


@pytest.mark.parametrize("options", [{}, {"tile": 2}, {"tile": 2, "incremental": True, "measurements": True}])
def test_a_folded_core_is_drawn_result_by_result(options, browser, tmp_path):
    design = folded(memory(3, 50, 0.02), window=6, commit=3, repeat=9, **options)
    plain = replace(design, measurements=False)
    shot = noise_for(plain, None, 0).shots(1, 1).detectors
    found = SimulatedDecoder(plain).run(shot, bit_packed_shots=True)
    # With the option `correction`, the other basis has PEs too. The picture has only the observable's basis.
    whole = replace(plain, graph=Graph.from_circuit(memory(3, 10, 0.02)), repeat=None, correction=True)
    edges = unpack(
        SimulatedDecoder(whole).run(shot, bit_packed_shots=True).correction[0], len(whole.graph.edges)
    )
    places = (whole.graph.place(edge.u) for edge in compress(whole.graph.edges, edges))
    flipped = sum((x + y) % 4 == 0 for x, y in places)
    show(design, tmp_path / "shot.html", detectors=unpack(shot[0], 80))
    open_bare_graph(browser, tmp_path / "shot.html")
    assert count(browser, ".tile") == 11 * 2 * bool(options) and count(browser, ".window") == 0
    frames = []
    while "the correction flips" not in browser.find_element(By.ID, "status").text and len(frames) < 9:
        browser.find_element(By.ID, "next").click()
        frames.append((count(browser, ".window"), count(browser, ".commits")))
    assert frames == ([(1, 0), (4, 1), (6, 3), (7, 7)] if design.incremental else [(6, 3), (6, 3), (5, 5)])
    assert 3 < count(browser, ".correction") == flipped
    assert ("flips L0" in browser.find_element(By.ID, "status").text) == found.observables[0, 0]
    assert browser.get_log("browser") == []
