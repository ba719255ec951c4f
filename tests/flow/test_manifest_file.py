import json
import re

import pytest

from helios_hdl import HeliosError
from helios_hdl.design.manifest.reader import read_manifest
from tests.support import ROOT

STORED = ROOT / "tests" / "released" / "manifest_erasures.json"


@pytest.mark.parametrize(
    "save",
    [
        lambda text: re.sub(r"(?<=[ \[])(\d+)(?=[],}])", r"\1.0", text).encode(),
        lambda text: json.dumps(json.loads(text), indent="\t", sort_keys=True).encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    ],
)
def test_as_an_editor_saves_it(save, tmp_path):
    (tmp_path / "m.json").write_bytes(save(STORED.read_text()))
    found, stored = (json.dumps(read_manifest(p), sort_keys=True) for p in (tmp_path / "m.json", STORED))
    assert found == stored


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"detectors": 5', '"detectors": "5"', 'line 7, detectors should be a whole number, not "5"'),
        ('"detectors": 5', '"detectors": 5.5', "not 5.5"),
        ('"detectors": 5', '"detectors": 6', "beats should list each of the 6 detectors once"),
        ('"detectors": 5,', '"detectors": 5', "line 8: Expecting ','"),
        ('"pe": "fast"', '"pe": "slow"', 'pe should be "fast" or "paper"'),
        ('"format": 1', '"format": 2', "Upgrade Helios"),
        ('"fingerprint": "', '"fingerprint": "x', "8 hex digits"),
        ('"weight"', '"Weight"', r"edges\[0\].weight is missing"),
        ("[3, 4]", "[3]", "beats should have rows of 2 bits"),
        ('"edges": [0]', '"edges": [9]', "no erasure flag"),
        ('{\n  "format"', '[{\n  "format"', "not a whole manifest"),
    ],
)
def test_a_refusal_has_its_line_and_cause(old, new, message, tmp_path):
    (tmp_path / "m.json").write_text(STORED.read_text().replace(old, new, 1))
    with pytest.raises(HeliosError, match=message):
        read_manifest(tmp_path / "m.json")
