"""The files that other people made, which some figures read, and where to get them."""

from pathlib import Path

from helios_hdl import HeliosError

from .common import ROOT

DATA = ROOT.parent / "shared" / "data"
_DELTAKIT = "the test data of Deltakit"
_TESSERACT = "github.com/quantumlib/tesseract-decoder at 6a260b0"
#: Each file, by its path under `DATA`. docs/results.md has their licences.
SOURCES = {
    "sycamore/circuit_noisy.stim": _DELTAKIT,
    "sycamore/detection_events.b8": _DELTAKIT,
    "sycamore/obs_flips_actual.b8": _DELTAKIT,
    "circuits/si1000_d5_p0.002.stim": _TESSERACT,
    "circuits/si1000_d7_p0.002.stim": _TESSERACT,
    "circuits/heavy_hex_d5.stim": "github.com/Strilanc/heavy-hex-demo at a3aa3f6",
    "circuits/cnot_by_surgery_d3.stim": "github.com/tqec/tqec at 9a376f85a",
}


class MissingData(HeliosError):
    """A file of the outside data is absent."""


def outside(path: str) -> Path:
    if not (DATA / path).is_file():
        raise MissingData(f"{DATA / path} is missing. It is from {SOURCES[path]}.")
    return DATA / path
