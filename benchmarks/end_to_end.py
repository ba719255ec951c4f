"""`make end-to-end`: sampled measurements through the Verilog of a bundle, beside correlated PyMatching.

The beats are packed from the manifest alone, as a team that has only the bundle would pack them.
"""

import json
import re
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from helios_hdl import Design, Graph, generate
from helios_hdl.base.bits import pack, to_integer
from helios_hdl.base.files import scratch_folder
from helios_hdl.flow.tools import run, script_command
from helios_hdl.graph.stim.loops import longest_loop, recounted
from helios_sim import bundle
from helios_sim.engines.verilator_build import MAKE_FLAGS
from helios_sim.matching import circuit_matcher

from .common import ROOT, table
from .data import DATA, require_data

SHOTS = 20_000
OPTIONS: dict[str, Any] = {"measurements": True, "correlated": True, "window": 10, "commit": 5}
#: Each circuit, with the counts of its loop that are played. None is the file as it stands.
CIRCUITS: dict[Path, list[int | None]] = {
    DATA / "circuits" / "heavy_hex_d5.stim": [None],
    ROOT / "benchmarks" / "inputs" / "no_reset.stim": [38, 59],
}


def _build_player(folder: Path) -> None:
    (folder / "python").symlink_to(sys.executable)
    options = ["--binary", "-j", "0", "-O3", "-Wno-fatal", "--top-module", "player", "-o", "player"]
    options += ["-MAKEFLAGS", " ".join(MAKE_FLAGS)]
    sources = [str(ROOT / "benchmarks" / "bundle_player.v"), "qec.v"]
    run("Verilator", [*script_command("verilator", "verilator-cli"), *options, *sources], folder)


def _played(manifest: dict[str, Any], records: Any, folder: Path) -> Any:
    """A row for each shot: its outcomes, and whether a flag says that they are invalid."""
    fields, rows = manifest["syndrome"]["fields"], manifest["measurement_beats"]
    words = np.zeros((len(records), len(rows)), object)
    for beat, (row, kind) in enumerate(zip(rows, manifest["kinds"], strict=True)):
        words[:, beat] = kind << fields["kind"]["offset"]
        for bit, record in enumerate(row, fields["measurements"]["offset"]):
            if record is not None:
                words[records[:, record], beat] += 1 << bit
    words[:, -1] += 1 << 8 * manifest["tdata_bytes"]["syndrome"]
    (folder / "played.hex").write_text("".join(f"{word:x}\n" for word in words.flat))
    printed = run("The player", [str(folder / "obj_dir" / "player")], folder)
    return np.array(re.findall(r"result (\d+) (\d+)", printed), int)


def _row(design: Design, count: int | None, folder: Path) -> list[Any]:
    circuit, loop = design.source.origin, longest_loop(design.source.origin)
    if loop and count:
        circuit = recounted(circuit, {loop.item: count})
    path = generate(replace(design, repeat=count), folder / "again.v", top="qec", axi=True)
    assert (folder / "again.v").read_text() == (folder / "qec.v").read_text()

    records = circuit.compile_sampler(seed=0).sample(SHOTS)
    outcomes, invalid = _played(json.loads(path.read_text()), records, folder).T
    noiseless = to_integer(pack(circuit.reference_detector_and_observable_signs()[1]))
    ours = int(((outcomes != noiseless) | (invalid != 0)).sum())
    detectors, flips = circuit.compile_m2d_converter().convert(
        measurements=records, separate_observables=True, bit_packed=True
    )
    theirs = int((circuit_matcher(circuit, correlated=True)(detectors) != flips).any(axis=1).sum())
    return [count or "None", len(outcomes), int(flips.any(axis=1).sum()), ours, theirs]


def main() -> None:
    rows = []
    for path, counts in CIRCUITS.items():
        design = Design(Graph.from_circuit(path, folded=True), folded=True, **OPTIONS)
        with scratch_folder() as folder:
            bundle(design, folder, top="qec")
            _build_player(folder)
            rows += [[f"`{path.stem}`", *_row(design, count, folder)] for count in counts]
    header = [
        "Circuit",
        "`--repeat`",
        "Shots",
        "With no decoder",
        "The bundle's Verilog",
        "Correlated PyMatching",
    ]
    table("end-to-end", header, rows)


if __name__ == "__main__":
    require_data("heavy_hex_d5")
    main()
