"""Area and clock: estimated, synthesized, or placed and routed."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from importlib import metadata
from typing import ClassVar

from helios_boards import build_bitstream
from helios_boards.boards import platform_of
from helios_boards.building.project import project_files
from helios_boards.building.trellis import with_nextpnr
from helios_boards.pll import pll_for
from helios_boards.protocol import DEFAULT_BAUD
from helios_hdl import synthesize
from helios_hdl.base.files import scratch_folder
from helios_hdl.flow.area.estimate import estimated_luts, expected_clock
from helios_hdl.flow.synthesis.route import Timing
from helios_hdl.flow.tools import native_tool, run_tool

from .case import Case, Values


@cache
def _tool(name: str) -> str:
    if not native_tool(name):
        return f"yowasp-{name} {metadata.version(f'yowasp-{name}')}"
    with scratch_folder() as folder:
        return f"native {run_tool(name, ['--version'], folder).partition(' (git')[0].strip()}"


def _values(report: Values, *tools: str) -> Values:
    kept = {key: report[key] for key in ("luts", "flip_flops", "block_rams", "fmax_mhz") if key in report}
    return kept | {"tools": [_tool(name) for name in tools]}


@dataclass(frozen=True)
class Area(Case):
    """Synthesized with the `method` "flat", or extrapolated with "shapes"."""

    method: str = "flat"
    family: str = "xcup"

    def measure(self) -> Values:
        report = synthesize(self.decoder.design, family=self.family, method=self.method, route=False)
        return _values(report.as_dict(), "yosys")


@dataclass(frozen=True)
class Routed(Case):
    """The decoder alone, placed and routed for an LFE5U-85F with one seed."""

    def measure(self) -> Values:
        return _values(synthesize(self.decoder.design, family="ecp5").as_dict(), "yosys", "nextpnr-ecp5")


@dataclass(frozen=True)
class Bitstream(Case):
    """A whole bitstream for the ULX3S, whose PLL makes a clock of `mhz`."""

    mhz: int

    WRAPPER: ClassVar = "the ULX3S"

    def rtl(self) -> str:
        platform = platform_of("ulx3s")
        files = project_files(self.decoder.design, platform, DEFAULT_BAUD, pll_for(platform, self.mhz))
        return "".join(str(text) for name, text in sorted(files.items()) if name.endswith((".il", ".v")))

    def measure(self) -> Values:
        with scratch_folder() as folder:
            build = build_bitstream(self.decoder.design, "ulx3s", folder, clock=self.mhz)
        return _values(build.as_dict(), "yosys", "nextpnr-ecp5")


@dataclass(frozen=True)
class Placement(Bitstream):
    """The same with one given `seed`, whether or not that meets the clock."""

    seed: int

    def measure(self) -> Values:
        def try_seeds(route: Callable[[int], Timing], _: float) -> dict[int, Timing]:
            return {self.seed: route(self.seed)}

        with scratch_folder() as folder:
            given = platform_of("ulx3s"), folder, DEFAULT_BAUD, self.mhz, try_seeds
            return _values(with_nextpnr(self.decoder.design, *given).as_dict(), "yosys", "nextpnr-ecp5")


@dataclass(frozen=True)
class Estimate(Case):
    """What `helios plan` expects, with no tool."""

    family: str = "xcup"

    def further_inputs(self) -> object:
        """An estimate can change while the RTL does not, and it is as quick to make as to check."""
        return self.measure()

    def measure(self) -> Values:
        plan = self.decoder.design.plan
        return {
            "luts": estimated_luts(plan, self.family),
            "clock_mhz": expected_clock(plan, self.family).mhz,
        }
