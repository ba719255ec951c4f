"""Writing a bundle: a folder with a decoder, its headers and a testbench, which needs no Python."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..base.bits import Bits, Packed, to_integer
from ..base.errors import HeliosError
from ..base.files import require_apart, require_folder, require_writable, write_together
from ..design.design import Design
from ..design.file.writer import record_of
from ..design.manifest.file import manifest_text, require_replaceable
from .banner import MARK, require_generated
from .convert import require_module_name
from .generate import generated_text
from .headers import c_header, verilog_header
from .rendering import render

_TEMPLATES = {
    "{}_tb.v": "testbench.v",
    "{}.core": "core",
    "{}.xdc": "clock.xdc",
    "Makefile": "Makefile",
    "README.md": "README.md",
}
_OTHERS = ("{}.v", "{}.json", "{}.vh", "{}.h", "beats.hex", "results.hex")


class Transfers(NamedTuple):
    """The transfers on one AXI stream, with a row for each."""

    tdata: Packed
    tlast: Bits

    def text(self, what: str, tdata_bytes: int) -> str:
        """The transfers as a file for `$readmemh`."""
        bits = 8 * tdata_bytes
        words = (
            f"{(2 + last) << bits | to_integer(row):x}"
            for row, last in zip(self.tdata, self.tlast.tolist(), strict=True)
        )
        return "\n".join([f"// {what}: a 1, TLAST and TDATA, {MARK}", *words, ""])


class Vectors(NamedTuple):
    """What the testbench sends and expects. `longest` is the most cycles from one result to the next."""

    beats: Transfers
    results: Transfers
    longest: int


def write_bundle(
    design: Design,
    folder: Path,
    vectors: Callable[[], Vectors],
    *,
    top: str,
    registers: bool,
    dma: bool,
    clock: float,
) -> list[Path]:
    """Write the files, and return their paths. `vectors` is called once they are known to be writable."""
    require_module_name(top)
    if not 1 <= clock <= 2000:
        raise HeliosError(f"The clock is in MHz, from 1 to 2,000, not {clock!r}.")
    paths = {name: folder / name.format(top) for name in (*_OTHERS, *_TEMPLATES)}
    require_folder(folder, folder)
    require_apart(paths.values(), [design.source.path])
    for name, path in paths.items():
        require_writable(path)
        (require_replaceable if name == "{}.json" else require_generated)(path)
    record = record_of(design, paths["{}.v"], top=top, axi=True, registers=registers, dma=dma, clock=clock)

    source = generated_text(design, top, axi=True, registers=registers, dma=dma, verilog=True)
    beats, results, longest = vectors()
    sizes = source.manifest["tdata_bytes"]
    values = {
        "fingerprint": source.manifest["fingerprint"],
        "module": source.module,
        "ports": source.ports,
        "beats": len(beats.tlast),
        "results": len(results.tlast),
        "patience": 4 * longest + 1000,
        "mhz": f"{clock:g}",
        "period": f"{np.floor(1e6 / clock) / 1000:.3f}",
    }
    contents = {name: render(template, top=top, **values) for name, template in _TEMPLATES.items()}
    contents |= {
        "{}.v": source.text,
        "{}.json": manifest_text(source.manifest),
        "{}.vh": verilog_header(source.manifest),
        "{}.h": c_header(source.manifest),
        "beats.hex": beats.text("Beats", sizes["syndrome"]),
        "results.hex": results.text("Results", sizes["result"]),
    }
    write_together({path: contents[name] for name, path in paths.items()} | record)
    return [*paths.values(), *record]
