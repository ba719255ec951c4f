"""The files that a board's toolchain starts from, and the folder that gets them."""

import re
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from helios_hdl.base.errors import HeliosError
from helios_hdl.base.files import require_apart, require_writable
from helios_hdl.base.progress import progress
from helios_hdl.design.design import Design
from helios_hdl.design.manifest.file import is_manifest, manifest_text
from helios_hdl.design.manifest.making import manifest_of
from helios_hdl.flow.amaranth_internals import YosysError
from helios_hdl.flow.convert import TIMESCALE
from helios_hdl.flow.tools import failure

from ..boards import OnPlatform, uart_divisor
from ..pll import Pll

NAME = "helios"
BITSTREAM = f"{NAME}.bit"
Files = dict[str, str | bytes]


@dataclass(frozen=True, kw_only=True)
class Build:
    """What `build_bitstream` made. `method` says how its figures were obtained.

    If `bitstream` is None, none was made, and `finish_with` is the command that makes it. `seed` is the
    placement seed with which nextpnr met the clock.
    """

    files: list[str]
    manifest: str
    bitstream: str | None
    clock_mhz: float
    baud: int
    method: str
    fmax_mhz: float | None = None
    luts: int | None = None
    flip_flops: int | None = None
    finish_with: str | None = None
    block_rams: int | None = None
    seed: int | None = None

    def as_dict(self) -> dict[str, Any]:
        return asdict(self)


def _finished(name: str, text: Any) -> Any:
    """A file from Amaranth as we publish it: with a timescale, and with no path of this machine."""
    if name.endswith(".il"):
        # Amaranth notes in RTLIL where each signal was written, and those are paths of this machine.
        return re.sub(r"(?m)^ *attribute \\src .*\n", "", text)
    if name.endswith(".v") and TIMESCALE not in text:
        return f"{TIMESCALE}\n{text}"
    return text


def project_files(design: Design, platform: Any, baud: int, pll: Pll | None = None) -> Files:
    """The sources, the scripts and the manifest of a design on a platform, by their names."""
    divisor = uart_divisor(pll.mhz * 1e6 if pll else platform.default_clk_frequency, baud)
    try:
        with progress("Generating"):
            files = platform.prepare(OnPlatform(design, divisor, pll), NAME).files
    except YosysError as error:
        raise failure("Amaranth's Yosys", str(error)) from None
    sources = {
        name: _finished(name, text)
        for name, text in files.items()
        if not name.endswith((".bat", ".sh", ".json", ".debug.v"))
    }
    return sources | {f"{NAME}.json": manifest_text(manifest_of(design.plan))}


def insert_before(script: str | bytes, command: str, lines: str) -> str:
    """Add lines to a script, before a command. Many platforms refuse Amaranth's own overrides for this."""
    before, found, after = str(script).partition(f"\n{command} ")
    if not found:
        raise HeliosError(f"The platform's script has no `{command}`. Use one with Amaranth's own templates.")
    return f"{before}\n{lines}{found}{after}"


def require_ours(folder: Path, names: Iterable[str], design: Design) -> None:
    """Refuse to replace files in a folder, unless an earlier build wrote them."""
    paths = [folder / name for name in names]
    manifest = folder / f"{NAME}.json"
    require_apart(paths, [design.source.path])
    has_script = any((folder / f"{NAME}.{kind}").exists() for kind in ("ys", "tcl"))
    earlier = has_script and manifest.is_file() and is_manifest(manifest)
    for path in paths:
        require_writable(path)
        if path.exists() and not earlier:
            raise HeliosError(
                f"The build would overwrite {path}, which is not from an earlier build. "
                "Move that file, or choose another folder."
            )
