"""Write a folder with a decoder, its headers, a FuseSoC core and a testbench that checks it."""

import shlex
from argparse import ArgumentParser, Namespace

from helios_hdl.cli.options import Outcome, add_design, add_module, design_from, given, settings_from


def configure(parser: ArgumentParser) -> None:
    add_design(parser)
    add_module(parser, axi="a bundle always has AXI4-Stream ports")
    add = parser.add_argument
    add("-o", "--output", required=True, metavar="DIR", help="made if it does not exist")
    add("--clock", type=float, metavar="MHZ", help="for the constraint (default 100)")
    add("--shots", type=int, help="in the testbench (default: about 300 beats, or 4 random programs)")
    add("--seed", type=int, help="default 0")


def execute(options: Namespace) -> Outcome:
    design = design_from(options, for_hardware=True)
    from ..vectors import bundle

    module = settings_from(options, design, "top", "registers", "dma", "clock")
    paths = bundle(design, options.output, **module, **given(options, "shots", "seed"))
    names = [path.name for path in paths]
    test = f"make -C {shlex.quote(options.output)} test"
    summary = f"Wrote {', '.join(names)} in {options.output}.\nTo test it: {test}"
    return {"output": options.output, "files": names}, summary
