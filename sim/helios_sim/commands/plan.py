"""Choose a decoder for a circuit or a processor, a round time and a chip, and write its design file."""

import shlex
from argparse import ArgumentParser, Namespace

from helios_hdl.base.choices import PREFERENCES
from helios_hdl.cli.options import Outcome, add_design, add_options, add_sample_from, given, request_from


def configure(parser: ArgumentParser) -> None:
    parser.epilog = (
        "Every design that is tried keeps the design options that you give, such as --measurements."
    )
    group = parser.add_argument_group("the machine")
    add_options(group, "round_time")
    add = group.add_argument
    add("--chip", required=True, metavar="NAME", help="a board or a part, such as ulx3s or xczu49dr")
    add("--clock", type=float, metavar="MHZ", help="the decoder's clock, in place of the one for this chip")
    add("--luts", type=int, metavar="N", help="the LUTs that you have, in place of the whole chip's")
    add = parser.add_argument
    add("--prefer", choices=PREFERENCES, help="what to choose by (default accuracy)")
    add("--seed", type=int, help="of the shots on which designs are compared (default 0)")
    add_sample_from(parser)
    add("-o", "--output", metavar="F.toml", help="the design file to write")
    add_design(parser)


def execute(options: Namespace) -> Outcome:
    # A design file's clock was chosen for another design, and perhaps for another chip.
    request = request_from(options).overridden({"clock": options.clock, **given(options, "round_time")})
    from ..planning.choice import choose

    choice = choose(
        request, options.output, **given(options, "chip", "prefer", "luts", "seed", "sample_from")
    )
    summary = str(choice)
    if options.output is not None:
        summary += f"\n\nWrote {options.output}. Give other commands --design {shlex.quote(options.output)}."
    return choice.as_dict() | {"output": options.output}, summary
