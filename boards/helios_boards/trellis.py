"""A bitstream for an ECP5, with Yosys, nextpnr and ecppack."""

from pathlib import Path
from typing import Any

from helios_hdl.base.errors import HeliosError
from helios_hdl.base.files import cut_short, scratch_folder, write_together
from helios_hdl.base.progress import progress
from helios_hdl.design.design import Design
from helios_hdl.design.file_writer import record_of
from helios_hdl.flow.amaranth_internals import nextpnr_chip_options
from helios_hdl.flow.chips import ecp5, require_fit
from helios_hdl.flow.netlist import FLATTEN, area_of, read_netlist
from helios_hdl.flow.route import place_and_route
from helios_hdl.flow.synth import refuse_oversize
from helios_hdl.flow.tools import run_tool, tool_command

from .pll import pll_for
from .project import NAME, Build, insert_before, project_files, require_ours

#: The command that ends every ECP5 bitstream, before its padding.
_PROGRAM_DONE = bytes([0x5E, 0, 0, 0])


def with_nextpnr(design: Design, platform: Any, folder: Path, baud: int, clock: float | None) -> Build:
    tool_command("nextpnr-ecp5")
    pll = None if clock is None else pll_for(platform, clock)
    chip = ecp5(platform.device)
    clock_mhz = pll.mhz if pll else platform.default_clk_frequency / 1e6
    refuse_oversize(design, chip, "ecp5")
    files = project_files(design, platform, baud, pll)
    products = [f"{NAME}.bit", "nextpnr.log"]
    require_ours(folder, [*files, *products], design)
    record = record_of(design, folder / NAME, clock=clock)
    # Amaranth's script gives the netlist the name that our manifest has.
    files[f"{NAME}.ys"] = insert_before(files[f"{NAME}.ys"], "write_json", FLATTEN).replace(
        f"{NAME}.json", "netlist.json"
    )
    with scratch_folder() as work, progress("Building the bitstream", 3) as advance:
        write_together({work / name: content for name, content in files.items()})
        run_tool("yosys", ["-q", f"{NAME}.ys"], work)
        netlist = read_netlist(work / "netlist.json", NAME)
        area = area_of(netlist.cells)
        require_fit(area, chip)
        advance(1)
        options = [
            *nextpnr_chip_options(platform),
            *("--json", "netlist.json"),
            *("--lpf", f"{NAME}.lpf", "--textcfg", f"{NAME}.config"),
        ]
        timing = place_and_route(work, netlist, options, seed=1)
        if timing.fmax_mhz < clock_mhz:
            raise HeliosError(
                f"The design reaches {timing.fmax_mhz} MHz, and the board runs at {clock_mhz:g} MHz, so no "
                f"bitstream was made. The slowest path is {' -> '.join(timing.critical_path)}. Give a "
                f"--clock below {timing.fmax_mhz}, or shorten the path with a lower --max-weight or --fan-in."
            )
        advance(1)
        run_tool("ecppack", ["--compress", "--input", f"{NAME}.config", "--bit", f"{NAME}.bit"], work)
        files |= {name: (work / name).read_bytes() for name in products}
        if _PROGRAM_DONE not in (work / products[0]).read_bytes()[-16:]:
            raise cut_short("ecppack")
    files |= {path.name: text for path, text in record.items()}
    write_together({folder / name: content for name, content in files.items()})
    return Build(
        files=sorted(files),
        manifest=str(folder / f"{NAME}.json"),
        bitstream=str(folder / f"{NAME}.bit"),
        clock_mhz=clock_mhz,
        baud=baud,
        method=f"placed and routed: Yosys and nextpnr, {chip.name}",
        fmax_mhz=timing.fmax_mhz,
        luts=area["luts"],
        flip_flops=area["flip_flops"],
        block_rams=area["block_rams"],
    )
