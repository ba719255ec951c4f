"""Synthesizing a decoder for its area and logic depth, and on the ECP5 routing it for its clock."""

import statistics
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

from ...base.arguments import checked
from ...base.choices import METHODS
from ...base.errors import HeliosError, require_choice, require_instance, require_integer
from ...base.files import scratch_folder
from ...base.progress import progress
from ...design.design import Design
from ...design.manifest.making import DEFAULT_TOP
from ..area.chips import ECP5_85F, Chip, least_area, require_fit
from ..convert import to_rtlil, to_verilog
from ..tools import native_tool, tool_command
from .extrapolate import cells_by_shape
from .netlist import FAMILIES, area_of, run_synthesis, source_netlist
from .route import ECP5_OPTIONS, PinlessWrapper, place_and_route
from .tuning import tuning_for

#: The most state for a flat run under WebAssembly, where Yosys is slow and has 4 GB. It allows d=11.
_FLAT_STATE = 15_000


@dataclass(frozen=True, kw_only=True)
class SynthesisReport:
    """The figures of `synthesize`. `method` says how they were obtained.

    `memory_luts` are those of the `luts` that are memory. `logic_depth` is the most LUTs between two
    registers. Routed figures are those of the median seed.
    """

    family: str
    method: str
    luts: int
    flip_flops: int
    block_rams: int
    dsps: int
    memory_luts: int | None = None
    logic_depth: int | None = None
    fmax_mhz: float | None = None
    fmax_mhz_by_seed: list[float] | None = None
    critical_path: list[str] | None = None

    def as_dict(self) -> dict[str, Any]:
        return {key: value for key, value in asdict(self).items() if value is not None}


@checked
def synthesize(
    design: Design,
    *,
    family: str = "xcup",
    method: str = "auto",
    route: bool = True,
    seeds: Sequence[int] = (1,),
) -> SynthesisReport:
    """Run Yosys for a `family` of chips: "xcup" (UltraScale+), "xc7" or "ecp5".

    The `method` "flat" synthesizes the whole design, "shapes" extrapolates from one copy of each module, and
    "auto" is flat where Yosys has the memory. For "ecp5", unless `route` is off, the design is also placed
    and routed once for each seed.
    """
    require_instance(design, Design)
    require_choice("family", family, tuple(FAMILIES))
    require_choice("method", method, METHODS)
    if family == "ecp5" and route:
        if method == "shapes":
            raise HeliosError("Routing needs a flat netlist. Leave out --method shapes, or add --no-route.")
        return _route(design, seeds)
    if method == "auto":
        method = (
            "flat"
            if native_tool("yosys") or least_area(design.plan)["flip_flops"] <= _FLAT_STATE
            else "shapes"
        )
    with scratch_folder() as folder, progress("Synthesizing"):
        verilog = to_verilog(to_rtlil(design))
        if method == "shapes":
            return SynthesisReport(
                family=family,
                method="extrapolated: Yosys synthesized each shape once, then its copies were packed",
                **area_of(cells_by_shape(verilog, DEFAULT_TOP, family, folder)),
            )
        options = tuning_for(design.plan).yosys if family == "ecp5" else ""
        netlist = run_synthesis(verilog, DEFAULT_TOP, family, folder, options=options)
    return SynthesisReport(
        family=family,
        method=f"synthesized: Yosys, flat ({FAMILIES[family]})",
        logic_depth=max(netlist.depths()),
        **area_of(netlist.cells),
    )


def refuse_oversize(design: Design, chip: Chip, family: str) -> None:
    """Refuse what clearly cannot fit, without the hour that a flat synthesis of it might take."""
    least = least_area(design.plan)
    require_fit(least, chip, verb="needs at least")
    if 4 * least["luts"] > chip.luts:
        estimate = synthesize(design, family=family, method="shapes", route=False).as_dict()
        # The count by shapes is an estimate, so a near miss goes on to a real synthesis.
        if estimate["luts"] > 1.1 * chip.luts:
            require_fit(estimate, chip, verb="needs about")


def _route(design: Design, seeds: Sequence[int]) -> SynthesisReport:
    require_integer("The number of seeds", len(seeds), 1, 1000)
    for seed in seeds:
        require_integer("A seed", seed, 0, 2**31 - 1)
    tool_command("nextpnr-ecp5")
    refuse_oversize(design, ECP5_85F, "ecp5")
    tuning = tuning_for(design.plan)
    options = [*ECP5_OPTIONS, *tuning.nextpnr, "--json", "netlist.json", "--freq", "100"]
    with scratch_folder() as folder, progress("Synthesizing and routing", 1 + len(seeds)) as advance:
        verilog = to_verilog(to_rtlil(design, "top", PinlessWrapper))
        netlist = run_synthesis(verilog, "top", "ecp5", folder, options=tuning.yosys)
        area = area_of(netlist.cells)
        require_fit(area, ECP5_85F)
        timings = []
        for seed in seeds:
            advance(1)
            timings.append(place_and_route(folder, netlist, options, seed))
        source = source_netlist("top", folder)
    median = statistics.median_low(timings)
    return SynthesisReport(
        family="ecp5",
        method=f"placed and routed: Yosys and nextpnr, {ECP5_85F.name} at speed 6, with the pinless wrapper",
        logic_depth=max(netlist.depths()),
        fmax_mhz=median.fmax_mhz,
        fmax_mhz_by_seed=[timing.fmax_mhz for timing in timings],
        critical_path=[(source.net_name(n) or n).removeprefix("decoder.") for n in median.critical_path],
        **area,
    )
