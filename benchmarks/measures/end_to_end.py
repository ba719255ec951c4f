"""Sampled measurements through the Verilog of a bundle.

The beats are packed from the manifest alone, as a team that has only the bundle would pack them.
"""

import json
import re
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from helios_hdl import generate
from helios_hdl.base.bits import pack, to_integer
from helios_hdl.base.files import scratch_folder
from helios_hdl.flow.tools import run, script_command
from helios_sim import bundle
from helios_sim.engines.verilator_build import MAKE_FLAGS
from helios_sim.reference.matching import circuit_matcher

from ..decoders import SEED
from .case import Case, Values


def _build_player(folder: Path) -> None:
    (folder / "python").symlink_to(sys.executable)
    options = ["--binary", "-j", "0", "-O3", "-Wno-fatal", "--top-module", "player", "-o", "player"]
    options += ["-MAKEFLAGS", " ".join(MAKE_FLAGS)]
    sources = [str(Path(__file__).with_name("bundle_player.v")), "qec.v"]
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


@dataclass(frozen=True)
class EndToEnd(Case):
    """The shots whose outcomes are wrong: from Verilator, from correlated PyMatching, and with no decoder."""

    shots: int

    WRAPPER: ClassVar = "AXI"

    def rtl(self) -> str:
        with scratch_folder() as folder:
            generate(self.decoder.design, folder / "qec.il", axi=True)
            return (folder / "qec.il").read_text()

    def measure(self) -> Values:
        circuit = self.decoder.source.circuit()
        records = circuit.compile_sampler(seed=SEED).sample(self.shots)
        with scratch_folder() as folder:
            bundle(self.decoder.design, folder, top="qec")
            _build_player(folder)
            outcomes, invalid = _played(json.loads((folder / "qec.json").read_text()), records, folder).T
        noiseless = to_integer(pack(circuit.reference_detector_and_observable_signs()[1]))
        detectors, flips = circuit.compile_m2d_converter().convert(
            measurements=records, separate_observables=True, bit_packed=True
        )
        matched = circuit_matcher(circuit, correlated=True)(detectors)
        return {
            "shots": len(outcomes),
            "undecoded": int(flips.any(axis=1).sum()),
            "errors": int(((outcomes != noiseless) | (invalid != 0)).sum()),
            "correlated_matching": int((matched != flips).any(axis=1).sum()),
        }
