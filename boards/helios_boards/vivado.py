"""A Vivado project, and its bitstream where Vivado is installed."""

import shlex
import shutil
from pathlib import Path
from typing import Any

from helios_hdl.base.errors import HeliosError
from helios_hdl.base.files import probe_room, write_together, writing
from helios_hdl.base.progress import progress
from helios_hdl.design.design import Design
from helios_hdl.design.file_writer import record_of
from helios_hdl.flow.chips import VU29P
from helios_hdl.flow.synth import refuse_oversize
from helios_hdl.flow.tools import native_tool, run

from .project import NAME, Build, insert_before, project_files, require_ours

_ARGUMENTS = ["-mode", "batch", "-log", f"{NAME}.log", "-source", f"{NAME}.tcl"]
#: Left alone, Vivado writes a bitstream that misses its timing.
_REQUIRE_TIMING = "\n".join(
    f"if {{[get_property SLACK [get_timing_paths -{check}]] < 0}} "
    f'{{ error "ERROR: The design misses its {check} time: see {NAME}_timing.rpt." }}'
    for check in ("setup", "hold")
)


def with_vivado(design: Design, platform: Any, folder: Path, baud: int, clock: float | None) -> Build:
    board_mhz = platform.default_clk_frequency / 1e6
    if clock not in (None, board_mhz):
        raise HeliosError(
            f"Only an ECP5's PLL is set up for you, and this board runs at {board_mhz:g} MHz. Leave out "
            f"--clock, or if the design file has a clock, give --clock {board_mhz:g}."
        )
    if platform.device == VU29P.name.lower():
        refuse_oversize(design, VU29P, "xcup")
    files = project_files(design, platform, baud)
    files[f"{NAME}.tcl"] = insert_before(files[f"{NAME}.tcl"], "write_bitstream", _REQUIRE_TIMING)
    bitstream = folder / f"{NAME}.bit"
    previous = folder / "previous.bit"
    log = folder / f"{NAME}.log"
    require_ours(folder, [*files, bitstream.name, previous.name, log.name], design)
    paths = {folder / name: content for name, content in files.items()}
    changed = any(not p.is_file() or p.read_text(errors="replace") != text for p, text in paths.items())
    record = record_of(design, folder / NAME, clock=clock)
    write_together(paths | record)
    vivado = native_tool("vivado") or shutil.which("vivado")
    if (changed or vivado) and bitstream.exists():
        # It must not pass for the one that is to be made now.
        bitstream.replace(previous)
    if vivado:
        try:
            with progress("Running Vivado"), writing(f"in {folder}"):
                run("Vivado", [vivado, *_ARGUMENTS], folder)
                probe_room(folder)
        except HeliosError as error:
            bitstream.unlink(missing_ok=True)
            raise HeliosError(f"{error}\nThe whole log is {log}.") from None
        if not bitstream.exists():
            raise HeliosError(f"Vivado ended without a bitstream. See {log}.")
    return Build(
        files=sorted([*files, *(path.name for path in record)]),
        manifest=str(folder / f"{NAME}.json"),
        bitstream=str(bitstream) if vivado else None,
        clock_mhz=board_mhz,
        baud=baud,
        method="placed and routed: Vivado" if vivado else "project only: Vivado was not found",
        finish_with=None if vivado else f"cd {shlex.quote(str(folder))} && vivado {' '.join(_ARGUMENTS)}",
    )
