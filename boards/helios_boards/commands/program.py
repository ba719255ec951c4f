"""Load a bitstream into a board."""

from argparse import ArgumentParser, Namespace

from helios_hdl.cli.options import Outcome


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("--board", required=True, help="ulx3s, ecp5-5g-evn, or one that you added")
    parser.add_argument("bitstream", metavar="F.bit")


def execute(options: Namespace) -> Outcome:
    from ..building.bitstream import program

    program(options.board, options.bitstream)
    return {"bitstream": options.bitstream}, f"Loaded {options.bitstream}."
