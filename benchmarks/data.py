"""The files that other people made, which some benchmarks read, and where to get them."""

import sys

from .common import ROOT

DATA = ROOT.parent / "shared" / "data"
_DELTAKIT = "the test data of Deltakit"
_TESSERACT = "github.com/quantumlib/tesseract-decoder at 6a260b0"
_PYMATCHING = "github.com/oscarhiggott/PyMatching at c60642af"
#: Each file, by its path under `DATA`. docs/accuracy.md has their licences.
SOURCES = {
    **{
        f"sycamore/{name}": _DELTAKIT
        for name in ("circuit_noisy.stim", "detection_events.b8", "obs_flips_actual.b8")
    },
    **{f"circuits/si1000_d{d}_p0.002.stim": _TESSERACT for d in (3, 5, 7, 9)},
    **{f"circuits/{name}.stim": _TESSERACT for name in ("color_code_d3", "transversal_cnot_d5")},
    "circuits/heavy_hex_d5.stim": "github.com/Strilanc/heavy-hex-demo at a3aa3f6",
    "circuits/cnot_by_surgery_d3.stim": "github.com/tqec/tqec at 9a376f85a",
    "circuits/lattice_surgery_d5.stim": _DELTAKIT,
    **{f"pymatching/{name}.dem": _PYMATCHING for name in ("tagged_dem", "three_errors")},
    **{
        f"pymatching/{name}{ending}": _PYMATCHING
        for name in ("negative_weight_circuit", "toric_code_unrotated_memory_x_5_0.005")
        for ending in (".dem", "_1000.b8")
    },
}


def require_data(*names: str) -> None:
    """Stop before any work if a file is missing whose path has one of these `names` in it."""
    missing = [
        path for path in SOURCES if any(name in path for name in names) and not (DATA / path).is_file()
    ]
    if missing:
        lines = (f"  {path}, from {SOURCES[path]}" for path in missing)
        sys.exit("\n".join([f"This benchmark needs outside data. Put these files in {DATA}:", *lines]))
