"""The Verilog as an engineer meets it."""

import json
import re
import shutil

import pytest

from benchmarks.circuits import with_heralds
from helios_hdl import Design, Graph, HeliosError, generate
from helios_hdl.cli import main
from helios_hdl.flow.tidy import tidy
from helios_hdl.flow.tools import run, script_command
from tests.gateware.test_folded import EVERYTHING
from tests.support import graph_of, memory

INCREMENTAL = {"folded": True, "incremental": True, "window": 4, "commit": 2}
DESIGNS = {
    "plain": lambda: Design.from_distance(3),
    "a wide root": lambda: Design.from_distance(3, 60, pe="paper", correction=True, confidence=True),
    "weights": lambda: Design(
        Graph.from_circuit(memory(rounds=2)),
        runtime_weights=True,
        erasures=True,
        correlated=True,
        fan_in=3,
        confidence=True,
    ),
    "stream": lambda: Design(
        Graph.from_circuit(memory(rounds=5)), window=4, commit=2, correlated=True, confidence=True
    ),
    "plain stream": lambda: Design.from_distance(3, window=3, commit=1, fifo_depth=1, correction=True),
    "full range": lambda: Design(graph_of("error(0.1) D0 L0", max_weight=7), runtime_weights=True),
    "assumed": lambda: Design(graph_of("error(0.9) D0 L0\nerror(0.1) D1 D2"), correction=True),
    "folded": lambda: Design.from_distance(3, 4, folded=True),
    "folded, no edges": lambda: Design(graph_of("detector D0"), **EVERYTHING, folded=True),
    "folded with everything": lambda: Design(
        Graph.from_circuit(memory(rounds=5)), **EVERYTHING, folded=True, window=5, commit=2, fan_in=3
    ),
    "incremental, no edges": lambda: Design(graph_of("detector D0"), **EVERYTHING, **INCREMENTAL),
    "incremental with everything": lambda: Design(
        Graph.from_circuit(memory(2, 5)), **EVERYTHING, **INCREMENTAL
    ),
    "no edges": lambda: Design(graph_of("detector D0")),
    "measurements": lambda: Design(
        Graph.from_circuit(
            with_heralds(memory(3, 5, code="repetition_code:memory"), 0.1, 0.5), heralded=True
        ),
        **{"measurements": True, "erasures": True, "runtime_weights": True, "folded": True},
    ),
}


def lint(folder, *files):
    return run(
        "Verilator", [*script_command("verilator", "verilator-cli"), "--lint-only", "-Wall", *files], folder
    )


def users_module(text):
    """The header's instantiation, inside a module that has the header's ports."""
    ports = re.findall(r"(?m)^//   ((?:input|output) +(?:\[\d+:0\])? +\w+)", text)
    pasted = re.search(r"(?s)// Instantiation\n(.*?\);)", text)[1].replace("//", "")
    return f"`timescale 1ns / 1ps\nmodule user({', '.join(ports)});\n{pasted}\nendmodule\n"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "ports"),
    [
        *(pytest.param(name, "", marks=[pytest.mark.long] * (name == "a wide root")) for name in DESIGNS),
        *((name, "axi") for name in ("weights", "stream", "folded")),
        *((name, "axi registers") for name in ("plain", "full range", "measurements", "folded, no edges")),
        ("weights", "axi dma"),
    ],
)
def test_the_headers_instantiation_passes_every_lint(name, ports, tmp_path):
    generate(DESIGNS[name](), tmp_path / "d.v", **dict.fromkeys(ports.split(), True))
    text = (tmp_path / "d.v").read_text()
    (tmp_path / "user.v").write_text(users_module(text))
    assert "%Warning" not in lint(tmp_path, "d.v", "user.v")
    summaries = re.findall(r"(?m)^(.*)\nmodule ", text)
    assert len(summaries) > 3 and all(re.fullmatch(r"// [A-Z].*\.", line) for line in summaries)
    assert not re.search(r"[|^] \d+'h0+;|\$signal", text)
    if not shutil.which("iverilog"):
        pytest.skip("Icarus Verilog is not installed")
    assert run("Icarus", ["iverilog", "-g2005", "-o", "d.vvp", "d.v", "user.v"], tmp_path) == ""


@pytest.mark.parametrize("top", ["module", "logic", "qec"])
def test_the_headers_instantiation_holds_for_a_keyword(top, tmp_path):
    """A file with a timescale stands after it, which Verilator refuses if ours has none."""
    for suffix in ("il", "v"):
        generate(Design(graph_of("error(0.1) D0 L0")), tmp_path / f"d.{suffix}", top=top)
    text = (tmp_path / "d.v").read_text()
    (tmp_path / "user.v").write_text(users_module(text))
    assert "%Warning" not in lint(tmp_path, "d.v", "user.v")
    assert users_module(re.sub("(?m)^#", "//", (tmp_path / "d.il").read_text())) == users_module(text)


def test_no_waiver_outlives_the_file(tmp_path):
    generate(DESIGNS["plain"](), tmp_path / "d.v")
    text = (tmp_path / "d.v").read_text()
    assert all("*/  // " in line for line in text.splitlines() if "lint_off" in line)
    sloppy = users_module(text).replace("endmodule", "wire idle = clk;\nendmodule")
    (tmp_path / "user.v").write_text(f'`include "d.v"\n{sloppy}')
    with pytest.raises(HeliosError, match=r"UNUSEDSIGNAL: user\.v.*idle"):
        lint(tmp_path, "user.v")


def test_the_header_says_how_to_make_the_file_again(tmp_path):
    options = {"max_weight": 4, "spread": 0.5, "spread_seed": 3, "correction": True, "runtime_weights": True}
    manifest = json.loads(generate(Design.from_distance(3, 2, **options), tmp_path / "d.v").read_text())
    text = (tmp_path / "d.v").read_text()
    assert (
        main(["generate", *re.search("// Options +(.*)", text)[1].split(), "-o", str(tmp_path / "e.v")]) == 0
    )
    assert (tmp_path / "e.v").read_text() == text and manifest["fingerprint"] in text
    assert re.search(r"Fields of result__payload\n.*\n.*\n// +\[19:2\] +correction", text)
    streams = [
        f"{name}__{part}"
        for name in ("syndrome", "result", "config")
        for part in ("valid", "ready", "payload")
    ]
    assert f"module helios_decoder(clk, rst, {', '.join(streams)}, config_rejected);" in text


def test_tidy_keeps_the_better_name_and_what_is_read():
    lines = [
        "module m(a, y);",
        *("  wire _0_;", "  wire _1_;", "  wire _2_;", "  output y;", "  wire y;", "  input a;", "  wire a;"),
        *("  wire \\a$1 ;", "  wire named;", "  wire idle;", "  wire h1;"),
        *(
            "  assign \\a$1  = a;",
            "  assign _0_ = \\a$1  ^ 1'h1;",
            "  assign named = _0_;",
            "  assign h1 = a;",
        ),
        *("  assign _1_ = ~ a;", "  assign idle = _1_ & a;", "  assign y = _2_;"),
        *("  inner i (", "    .h1(named),", "    .\\a$1 (_2_)", "  );", "endmodule"),
    ]
    assert tidy("\n".join(lines)).split("\n") == [
        *("module m(a, y);", "  input a;", "  wire a;", "  output y;", "  wire y;", "  wire named;"),
        *(
            "  assign named = a ^ 1'h1;",
            "  inner i (",
            "    .h1(named),",
            "    .\\a$1 (y)",
            "  );",
            "endmodule",
        ),
    ]
