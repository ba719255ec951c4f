import json
import os
import re
import subprocess
import sys

import pytest

from helios_hdl import Design, Graph, HeliosError, generate, weight_writes
from helios_hdl.flow.tools import run_tool
from tests.support import ROOT, graph_of, memory


def test_names_and_manifest(tmp_path):
    manifest = json.loads(
        generate(Design(Graph.from_circuit(memory(rounds=2))), tmp_path / "d.v", top="lab").read_text()
    )
    assert (manifest["format"], manifest["top"], manifest["observables"]) == (1, "lab", 1)
    assert manifest["beats"] == [[0, 1, 2, 3, *[None] * 4], [*range(4, 12)], [12, 13, 14, 15, *[None] * 4]]
    assert manifest["result"]["fields"] == {
        "observables": {"offset": 0, "width": 1},
        "unexplained": {"offset": 1, "width": 1},
    }
    modules = dict(re.findall(r"(?m)^module (\S+)\((.*)\);", (tmp_path / "d.v").read_text()))
    streams = {
        f"{stream}__{part}" for stream in ("syndrome", "result") for part in ("valid", "ready", "payload")
    }
    assert set(modules["lab"].split(", ")) == {"clk", "rst"} | streams
    assert all(
        re.fullmatch(r"lab\w*", name) and re.fullmatch(r"[a-z][\w, ]*", ports)
        for name, ports in modules.items()
    )


def test_two_decoders_share_no_module_name(tmp_path):
    names = []
    for top in ("plain", "plain_core", "plain_queue", "plain_"):
        generate(Design.from_distance(3, window=4, commit=1), tmp_path / "d.il", top=top)
        names += re.findall(r"(?m)^module (\S+)", (tmp_path / "d.il").read_text())
    assert len(set(names)) == len(names) > 40


@pytest.mark.slow
def test_the_same_design_gives_the_same_bytes(tmp_path):
    memory(rounds=5).to_file(tmp_path / "c.stim")
    for seed in "12":
        command = [
            sys.executable,
            "-m",
            "helios_hdl.cli",
            "generate",
            "--circuit",
            tmp_path / "c.stim",
            "--correlated",
        ]
        command += ["--window", "4", "--commit", "2", "-o", tmp_path / seed / "d.v"]
        subprocess.run(command, check=True, capture_output=True, env=os.environ | {"PYTHONHASHSEED": seed})
    for name in ("d.v", "d.json"):
        text = (tmp_path / "1" / name).read_text()
        assert text == (tmp_path / "2" / name).read_text()
        assert not any(str(path) in text for path in (ROOT, tmp_path, sys.prefix))


def test_yosys_reads_the_rtlil(tmp_path):
    generate(Design.from_distance(3), tmp_path / "d.il")
    assert "helios_decoder__array" in run_tool(
        "yosys", ["-p", "read_rtlil d.il; hierarchy -check -top helios_decoder"], tmp_path
    )


def test_neither_file_is_replaced_unless_both_can_be(tmp_path):
    (tmp_path / "d.v").write_text("earlier")
    (tmp_path / "d.json").mkdir()
    with pytest.raises(HeliosError, match="Cannot write"):
        generate(Design.from_distance(3), tmp_path / "d.v")
    assert (tmp_path / "d.v").read_text() == "earlier" and len(list(tmp_path.iterdir())) == 2


def test_weight_writes(tmp_path):
    model = "error(0.1) D0 L0\nerror(0.1) D0 D1\nerror(0.1) D1"
    manifest = generate(Design(graph_of(model), runtime_weights=True), tmp_path / "d.il")
    manifest.write_bytes(manifest.read_text().replace("\n", "\r\n").encode("utf-16"))
    assert weight_writes(manifest, graph_of("error(0.2) D0 L0\nerror(0.2) D1")) == [
        0 << 5 | 2,
        1 << 5 | 16,
        2 << 5 | 2,
    ]
    for other, message in [
        (model + "\nerror(0.1) D2", "has 3 detectors"),
        (model.replace("D0 D1", "D0 D1 L0"), "other observables on the edge from D0 to D1"),
        (model.replace("0.1", "0.6"), "above 0.5"),
    ]:
        with pytest.raises(HeliosError, match=message):
            weight_writes(manifest, graph_of(other))
    with pytest.raises(HeliosError, match="--runtime-weights"):
        weight_writes(generate(Design(graph_of(model)), tmp_path / "d.il"), graph_of(model))
