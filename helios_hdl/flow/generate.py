"""Writing a decoder and its manifest."""

from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from ..base.arguments import checked
from ..base.errors import HeliosError, require_instance, warn
from ..base.files import require_apart, require_writable, write_together
from ..base.progress import noting_if_slow, progress
from ..design.design import Design
from ..design.file.writer import record_of
from ..design.manifest.file import manifest_text, require_replaceable
from ..design.manifest.making import DEFAULT_TOP, manifest_of
from ..gateware.ports.axi import AxiDecoder
from ..gateware.shared.shapes import FlatPorts
from .banner import header, require_generated
from .convert import convert, to_verilog, verilog_name
from .headers import c_header


class Generated(NamedTuple):
    """A decoder as Verilog or RTLIL `text`, with its opening comment. `module` is the top's Verilog name."""

    text: str
    manifest: dict[str, Any]
    ports: FlatPorts
    module: str


def _slow_note(design: Design) -> str:
    note = f"generating {design.plan.built[0]:,} PEs. A large decoder can take minutes."
    if design.window and not design.folded:
        note += " With --folded, only the PEs of one round are built."
    return note


def generated_text(
    design: Design, top: str, *, axi: bool, registers: bool, dma: bool, verilog: bool
) -> Generated:
    """All that `generate` would write, in memory."""
    if registers and not axi:
        raise HeliosError("The registers are an AXI4-Lite port. Add --axi, or leave out --registers.")
    if dma and not axi:
        raise HeliosError("--dma pads the TDATA of AXI4-Stream ports. Add --axi, or leave out --dma.")
    if design.source.columns and not design.correction:
        warn("The check matrix has no observable, so the hardware predicts nothing. Set correction=True.")
    described = manifest_of(design.plan, top, axi=axi, registers=registers, dma=dma)
    with progress("Generating"), noting_if_slow(_slow_note(design)):
        wrap = (
            (lambda decoder, placer: AxiDecoder(decoder, design.plan, placer, registers=registers, dma=dma))
            if axi
            else None
        )
        text, ports = convert(design, top, wrap, watched=registers)
        mark, text = ("//", to_verilog(text)) if verilog else ("#", text)
    module = verilog_name(top, text if verilog else None)
    lines = header(design, described, ports, module=module, dma=dma)
    opening = "".join(f"{mark} {line}".rstrip() + "\n" for line in lines)
    return Generated(f"{opening}\n{text}", described, ports, module)


@checked
def generate(
    design: Design,
    path: str | PathLike[str],
    *,
    top: str = DEFAULT_TOP,
    axi: bool = False,
    registers: bool = False,
    dma: bool = False,
) -> Path:
    """Write Verilog (.v) or RTLIL (.il), and the manifest (.json) beside it. Returns the manifest's path.

    The design file (.toml, or .used.toml if that name is one of your own files) goes there too, and with
    `registers` their C header (.h). With `dma`, each TDATA is padded to a width that Xilinx's AXI DMA takes.
    `registers` and `dma` need `axi`.
    """
    require_instance(design, Design)
    target = Path(path)
    if target.suffix not in (".v", ".il"):
        raise HeliosError(
            f"Cannot tell what to write to {path}. End the name in .v (Verilog) or .il (RTLIL)."
        )
    manifest = target.with_suffix(".json")
    headers = [target.with_suffix(".h")] * registers
    require_apart([target, manifest, *headers], [design.source.path])
    for output in (target, manifest, *headers):
        require_writable(output)
    require_replaceable(manifest)
    for output in headers:
        require_generated(output)
    record = record_of(design, target, top=top, axi=axi, registers=registers, dma=dma)
    source = generated_text(design, top, axi=axi, registers=registers, dma=dma, verilog=target.suffix == ".v")
    contents = {target: source.text, manifest: manifest_text(source.manifest), **record}
    write_together(contents | {output: c_header(source.manifest) for output in headers})
    return manifest
