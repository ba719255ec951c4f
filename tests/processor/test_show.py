"""The picture of a program holds each of its reports, and nothing that a user's text could add."""

import re
from xml.etree.ElementTree import fromstring

import pytest
import stim

from helios_hdl import Design, HeliosError, compile_program
from helios_hdl.cli import main
from helios_sim import show
from tests.processor.support import BELL, FLAGS, processor


def reports_on(path):
    """Each report's style, and where it is drawn from left to right."""
    chart = fromstring(re.search("<main>(.*)</main>", path.read_text(encoding="utf-8"))[1])
    return [(each.get("class").split(), float(each.find("circle").get("cx"))) for each in chart.iter("g")]


def test_each_report_is_drawn_and_a_name_stays_text(tmp_path):
    source, page = tmp_path / "<script>$x&.stim", tmp_path / "bell.html"
    source.write_text(BELL)
    assert main(["show", *FLAGS, "--logical-circuit", str(source), "-o", str(page)]) == 0
    text, reports = page.read_text(encoding="utf-8"), reports_on(page)
    assert "<script" not in text and "&lt;script&gt;$x&amp;.stim" in text
    keys = compile_program(processor(2, 2), source).reports
    assert sum("early" in style for style, _ in reports) == sum(not key.what for key in keys) == 3
    assert len(reports) == len(keys) + 3 + 1
    assert max(x for _, x in reports) == reports[-1][1]


def test_lost_rounds_and_invalid_reports_are_drawn(tmp_path):
    page = tmp_path / "random.html"
    for period, loses in ((None, False), (2, True)):
        show(processor(2, 2), page, shot=33, round_period=period)
        assert any("invalid" in style for style, _ in reports_on(page)) == loses
        assert ('class="lost"' in page.read_text(encoding="utf-8")) == loses


def test_what_cannot_be_drawn_is_refused(tmp_path, capsys):
    page = tmp_path / "page.html"
    for design, arguments, remedy in [
        (processor(2, 2, length=10**6), {}, "Give --rounds 1000"),
        (processor(2, 2), {"logical_circuit": stim.Circuit("TICK") * 2000}, "fewer times"),
        (processor(2, 2), {"detectors": []}, "Leave out --defects"),
        (processor(2, 2), {"source": "shots.b8"}, "Leave out --in"),
        (Design.from_distance(3), {"logical_circuit": stim.Circuit(BELL)}, "Only a processor"),
        (Design.from_distance(3), {"round_period": 5}, "Leave out --round-period"),
    ]:
        with pytest.raises(HeliosError, match=remedy):
            show(design, page, **arguments)
    assert main(["show", *FLAGS, "--defects", "1", "-o", str(page)]) == 1
    assert "--defects cannot take a processor" in capsys.readouterr().err and not page.exists()
