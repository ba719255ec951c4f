"""Writing a decoder and its manifest."""

from os import PathLike
from pathlib import Path

from ..gateware.axi import AxiDecoder
from ..gateware.design import Design
from ..graph.errors import HeliosError
from .convert import DEFAULT_TOP, to_rtlil, to_verilog
from .files import write_together
from .manifest import manifest_of, manifest_text
from .progress import progress


def generate(design: Design, path: str | PathLike[str], *, top: str = DEFAULT_TOP, axi: bool = False) -> Path:
    """Write Verilog (.v) or RTLIL (.il), and the manifest (.json) beside it. Returns the manifest's path."""
    target = Path(path)
    if target.suffix not in (".v", ".il"):
        raise HeliosError(
            f"Cannot tell what to write to {path}. End the name in .v (Verilog) or .il (RTLIL)."
        )
    with progress("Generating"):
        text = to_rtlil(design, top, AxiDecoder if axi else None)
        if target.suffix == ".v":
            text = to_verilog(text)
    manifest = target.with_suffix(".json")
    write_together({target: text, manifest: manifest_text(manifest_of(design, top, axi=axi))})
    return manifest
