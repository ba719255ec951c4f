"""Build a bitstream, or for a Xilinx board the Vivado project that makes one."""

from argparse import ArgumentParser, Namespace

from helios_hdl.cli.options import Outcome, add_design, design_from, given, settings_from
from helios_hdl.cli.summaries import table


def configure(parser: ArgumentParser) -> None:
    add_design(parser)
    parser.add_argument("--board", required=True, help="ulx3s, ecp5-5g-evn, vcu129, or one that you added")
    parser.add_argument("-o", "--output", metavar="DIR", help="default build/BOARD")
    parser.add_argument("--clock", type=float, metavar="MHZ", help="on an ECP5: run from its PLL")
    parser.add_argument("--baud", type=int, help="default 1,000,000, and on the vcu129 921,600")


def execute(options: Namespace) -> Outcome:
    from ..building.bitstream import build_bitstream

    folder = options.output or f"build/{options.board}"
    design = design_from(options, for_hardware=True)
    chosen = given(options, "baud") | settings_from(options, design, "clock")
    build = build_bitstream(design, options.board, folder, **chosen)
    rows = {
        "Wrote": f"{', '.join(build.files)} in {folder}",
        "Bitstream": build.bitstream or "no bitstream was made",
        "To finish": build.finish_with,
        "Clock": f"{build.clock_mhz:g} MHz"
        + (f" (the design reaches {build.fmax_mhz})" if build.fmax_mhz else ""),
        "Placement seed": build.seed,
        "Baud rate": build.baud,
        "LUTs": build.luts,
        "Flip-flops": build.flip_flops,
        "Block RAMs": build.block_rams,
    }
    return build.as_dict(), table(f"{options.board}, {build.method}", rows)
