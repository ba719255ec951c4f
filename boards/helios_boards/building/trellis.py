"""A bitstream for an ECP5, with Yosys, nextpnr and ecppack."""

from pathlib import Path
from typing import Any

from helios_hdl.base.files import cut_short, scratch_folder, write_together
from helios_hdl.base.progress import progress
from helios_hdl.design.design import Design
from helios_hdl.design.file.writer import record_of
from helios_hdl.flow.amaranth_internals import nextpnr_chip_options
from helios_hdl.flow.area.chips import ecp5, require_fit
from helios_hdl.flow.synthesis.netlist import FLATTEN, area_of, read_netlist
from helios_hdl.flow.synthesis.route import Timing, place_and_route
from helios_hdl.flow.synthesis.synth import refuse_oversize
from helios_hdl.flow.synthesis.tuning import tuning_for
from helios_hdl.flow.tools import run_tool, tool_command

from ..boards import is_fixed_at
from ..pll import pll_for
from ..record import RECORD, record_text
from .logs import forget_failure, keeping_failure, previous
from .project import BITSTREAM, NAME, Build, insert_before, project_files, require_ours
from .seeds import route_to_clock

_LOG = "nextpnr.log"
#: The command that ends every ECP5 bitstream, before its padding.
_PROGRAM_DONE = bytes([0x5E, 0, 0, 0])


def with_nextpnr(
    design: Design,
    platform: Any,
    folder: Path,
    baud: int,
    clock: float | None,
    try_seeds: Any = route_to_clock,
) -> Build:
    """`try_seeds` chooses which seeds are routed, and whether the last is good enough."""
    tool_command("nextpnr-ecp5")
    pll = None if clock is None or is_fixed_at(platform, clock) else pll_for(platform, clock)
    chip = ecp5(platform.device)
    clock_mhz = pll.mhz if pll else platform.default_clk_frequency / 1e6
    refuse_oversize(design, chip, "ecp5")
    files = project_files(design, platform, baud, pll)
    require_ours(folder, [*files, BITSTREAM, _LOG, previous(_LOG), RECORD], design)
    design_file = record_of(design, folder / NAME, clock=clock)
    tuning = tuning_for(design.plan)
    script = insert_before(files[f"{NAME}.ys"], "write_json", FLATTEN)
    script = script.replace("synth_ecp5", f"synth_ecp5{tuning.yosys}")
    # Amaranth's script gives the netlist the name that our manifest has.
    files[f"{NAME}.ys"] = script.replace(f"{NAME}.json", "netlist.json")
    options = [
        *nextpnr_chip_options(platform),
        *tuning.nextpnr,
        *("--json", "netlist.json"),
        *("--lpf", f"{NAME}.lpf", "--textcfg", f"{NAME}.config"),
    ]
    logs: list[str] = []

    def route(seed: int) -> Timing:
        timing = place_and_route(work, netlist, options, seed)
        logs.append(f"Placement seed {seed}\n{(work / _LOG).read_text(errors='replace')}")
        return timing

    with (
        keeping_failure(folder, _LOG, logs),
        scratch_folder() as work,
        progress("Building the bitstream", 3) as advance,
    ):
        write_together({work / name: content for name, content in files.items()})
        logs.append(run_tool("yosys", ["-q", f"{NAME}.ys"], work))
        netlist = read_netlist(work / "netlist.json", NAME)
        area = area_of(netlist.cells)
        require_fit(area, chip)
        advance(1)
        timings = try_seeds(route, clock_mhz)
        advance(1)
        run_tool("ecppack", ["--compress", "--input", f"{NAME}.config", "--bit", BITSTREAM], work)
        files |= {name: (work / name).read_bytes() for name in (BITSTREAM, _LOG)}
        if _PROGRAM_DONE not in (work / BITSTREAM).read_bytes()[-16:]:
            raise cut_short("ecppack")
    seed = max(timings)
    method = f"placed and routed: Yosys and nextpnr, {chip.name}"
    summary = {"method": method, "seed": seed, **timings[seed]._asdict()}
    summary["fmax_mhz_by_seed"] = [timing.fmax_mhz for timing in timings.values()]
    files[RECORD] = record_text(platform, clock_mhz, baud, summary)
    files |= {path.name: text for path, text in design_file.items()}
    write_together({folder / name: content for name, content in files.items()})
    forget_failure(folder, _LOG)
    return Build(
        files=sorted(files),
        manifest=str(folder / f"{NAME}.json"),
        bitstream=str(folder / BITSTREAM),
        clock_mhz=clock_mhz,
        baud=baud,
        method=method,
        fmax_mhz=timings[seed].fmax_mhz,
        luts=area["luts"],
        flip_flops=area["flip_flops"],
        block_rams=area["block_rams"],
        seed=seed,
    )
