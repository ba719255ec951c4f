"""Synthesize with Yosys; for the ECP5, also place and route."""

from argparse import ArgumentParser, Namespace

from ..base.choices import METHODS
from ..base.errors import warn
from .options import Outcome, add_design, design_from, given
from .summaries import table


def configure(parser: ArgumentParser) -> None:
    add_design(parser)
    parser.add_argument("--family", choices=("xcup", "xc7", "ecp5"), help="default xcup (UltraScale+)")
    parser.add_argument("--method", choices=METHODS, help="auto is flat where Yosys has the memory")
    parser.add_argument("--seeds", type=int, nargs="+", metavar="N", help="ecp5: route with each (default 1)")
    parser.add_argument("--no-route", dest="route", action="store_false", help="ecp5: stop after synthesis")


def execute(options: Namespace) -> Outcome:
    from ..flow.synthesis.synth import synthesize

    if options.seeds and not (options.family == "ecp5" and options.route):
        warn(
            "--seeds has no effect, since nothing is routed. Give --family ecp5 with no --no-route, or "
            "leave it out."
        )
    if not options.route and options.family != "ecp5":
        warn("--no-route has no effect, since only --family ecp5 is routed. Leave it out.")
    if options.repeat is not None:
        warn("--repeat has no effect here, since it never changes the hardware. Leave it out.")
    report = synthesize(
        design_from(options, for_hardware=True), **given(options, "family", "method", "seeds", "route")
    )
    rows = {
        "LUTs": report.luts,
        "LUTs that are memory": report.memory_luts,
        "Flip-flops": report.flip_flops,
        "Block RAMs": report.block_rams,
        "DSPs": report.dsps,
        "Logic depth": report.logic_depth,
        "Clock": report.fmax_mhz and f"{report.fmax_mhz} MHz",
        "Critical path": report.critical_path and " -> ".join(report.critical_path),
    }
    return report.as_dict(), table(f"{report.family}, {report.method}", rows)
