"""A Vivado project, and its bitstream where Vivado is installed."""

import re
import shlex
import shutil
from pathlib import Path
from typing import Any

from helios_hdl.base.errors import HeliosError
from helios_hdl.base.files import probe_room, write_together, writing
from helios_hdl.base.progress import progress
from helios_hdl.design.design import Design
from helios_hdl.design.file.writer import record_of
from helios_hdl.flow.area.board_chips import known_part
from helios_hdl.flow.synthesis.synth import refuse_oversize
from helios_hdl.flow.tools import ToolFailure, native_tool, run

from ..boards import is_fixed_at
from ..record import RECORD, record_text
from .logs import previous, set_aside
from .project import BITSTREAM, NAME, Build, insert_before, project_files, require_ours

_LOG = f"{NAME}.log"
_TIMING_REPORT = f"{NAME}_timing.rpt"
#: What a run of Vivado leaves that says whether it met its timing.
_VERDICTS = (BITSTREAM, _LOG, _TIMING_REPORT, f"{NAME}_timing_synth.rpt")
_METHOD = "placed and routed: Vivado"
_ARGUMENTS = ["-mode", "batch", "-log", _LOG, "-source", f"{NAME}.tcl"]
#: Vivado only warns of a constraint that finds nothing, and then times no path.
_REQUIRE_CLOCK = (
    "if {[llength [get_clocks -quiet]] == 0} "
    f'{{ error "ERROR: The design has no clock: see create_clock in {NAME}.xdc." }}'
)
#: Left alone, Vivado writes a bitstream that misses its timing.
_REQUIRE_TIMING = f"""foreach check {{setup hold}} {{
    set slack [get_property SLACK [get_timing_paths -$check]]
    puts "Worst $check slack: $slack ns"
    if {{![string is double -strict $slack]}} {{ error "ERROR: No path has a $check time: see {NAME}.xdc." }}
    if {{$slack < 0}} {{ error "ERROR: The design misses its $check time: see {_TIMING_REPORT}." }}
}}"""


def _clocks_on_ports(constraints: str) -> str:
    """Amaranth constrains a clock input by its net, which Vivado may not find. It always finds the port."""
    for port in set(re.findall(r"\[get_ports (.+)\]", constraints)):
        constraints = constraints.replace(f"[get_nets {port}]", f"[get_ports {port}]")
    return constraints


def _run(vivado: str, folder: Path) -> dict[str, Any]:
    """Make the bitstream, and return the summary of its timing."""
    log = folder / _LOG
    try:
        with progress("Running Vivado"), writing(f"in {folder}"):
            printed = run("Vivado", [vivado, *_ARGUMENTS], folder)
            probe_room(folder)
        if not (folder / BITSTREAM).exists():
            raise ToolFailure("Vivado ended without a bitstream.", printed)
    except BaseException as error:
        (folder / BITSTREAM).unlink(missing_ok=True)
        if not isinstance(error, ToolFailure):
            raise
        if not log.exists():
            # It failed before it opened its log, as it does when a library is missing.
            write_together({log: error.log})
        raise ToolFailure(error.cause, error.log, log) from None
    slacks = re.findall(r"(?m)^Worst (\w+) slack: ([\d.]+) ns", printed)
    return {"method": _METHOD, **{f"{check}_slack_ns": float(ns) for check, ns in slacks}}


def with_vivado(design: Design, platform: Any, folder: Path, baud: int, clock: float | None) -> Build:
    board_mhz = platform.default_clk_frequency / 1e6
    if clock is not None and not is_fixed_at(platform, clock):
        raise HeliosError(
            f"Only an ECP5's PLL is set up for you, and this board runs at {board_mhz:g} MHz. Leave out "
            f"--clock, or if the design file has a clock, give --clock {board_mhz:g}."
        )
    if chip := known_part(platform.device):
        refuse_oversize(design, chip, chip.family)
    files = project_files(design, platform, baud)
    script = insert_before(files[f"{NAME}.tcl"], "report_timing_summary", _REQUIRE_CLOCK)
    files[f"{NAME}.tcl"] = insert_before(script, "write_bitstream", _REQUIRE_TIMING)
    files[f"{NAME}.xdc"] = _clocks_on_ports(str(files[f"{NAME}.xdc"]))
    require_ours(folder, [*files, *_VERDICTS, *map(previous, _VERDICTS), RECORD], design)
    paths = {folder / name: content for name, content in files.items()}
    changed = any(not p.is_file() or p.read_text(errors="replace") != text for p, text in paths.items())
    vivado = native_tool("vivado") or shutil.which("vivado")
    design_file = record_of(design, folder / NAME, clock=clock)
    if changed or vivado or not (folder / RECORD).exists():
        paths[folder / RECORD] = record_text(platform, board_mhz, baud, None)
    write_together(paths | design_file)
    if changed or vivado:
        set_aside(folder, _VERDICTS)
    if vivado:
        write_together({folder / RECORD: record_text(platform, board_mhz, baud, _run(vivado, folder))})
    return Build(
        files=sorted([*files, RECORD, *(path.name for path in design_file)]),
        manifest=str(folder / f"{NAME}.json"),
        bitstream=str(folder / BITSTREAM) if vivado else None,
        clock_mhz=board_mhz,
        baud=baud,
        method=_METHOD if vivado else "project only: Vivado was not found",
        finish_with=None if vivado else f"cd {shlex.quote(str(folder))} && vivado {' '.join(_ARGUMENTS)}",
    )
