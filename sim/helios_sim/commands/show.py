"""Draw one shot beside matching's and step by step, or a processor's program, as an HTML page."""

from argparse import ArgumentParser, Namespace

from helios_hdl.base.errors import HeliosError, Refusal
from helios_hdl.cli.options import (
    Outcome,
    add_design,
    add_logical_circuit,
    add_noise,
    add_recording,
    add_sample_from,
    add_weights,
    design_of,
    given,
    logical_circuit_from,
    recording_from,
    request_from,
)

from .engine import add_engine_choice, with_engine


def configure(parser: ArgumentParser) -> None:
    add_design(parser)
    add_logical_circuit(parser, "to draw in place of a random program")
    add_noise(parser)
    add_engine_choice(parser)
    parser.add_argument("-o", "--output", required=True, metavar="F.html")
    parser.add_argument(
        "--round-period", type=int, metavar="CYCLES", help="with --processor (default: as for simulate)"
    )
    which = parser.add_mutually_exclusive_group()
    which.add_argument(
        "--shot",
        type=int,
        metavar="N",
        help="shot N of --in (default 0), or of simulate (default: the first with a defect)",
    )
    which.add_argument("--defects", type=int, nargs="*", metavar="D", help="a shot with these detectors set")
    add_sample_from(parser)
    add_weights(parser)
    add_recording(parser, "a recorded shot, as for `helios predict`")


def execute(options: Namespace) -> Outcome:
    from helios_hdl.design.processors import refuse_processor
    from helios_hdl.shots.codec import BeatCodec

    from ..pictures.page import require_drawable, show

    request = request_from(options)
    asked = request.options
    require_drawable(
        asked.get("window") or asked.get("commit"), asked.get("folded") or asked.get("processor")
    )
    try:
        design = design_of(request)
    except Refusal as error:
        # With --folded alone the graph would load, but would still be too large to draw.
        if "--folded" not in str(error):
            raise
        raise Refusal(
            error.cause, "Draw fewer rounds, with --folded and --repeat, or a smaller code."
        ) from None
    chosen = given(options, "p", "seed", "shot", "engine", "round_period", "weights", "sample_from")
    chosen |= recording_from(options)
    if options.defects is not None:
        refuse_processor(design, "--defects", "Leave it out, and choose a shot with --shot or --seed.")
        detectors = range(BeatCodec.of_core(design.plan).width)
        defects = set(options.defects)
        if strays := defects.difference(detectors):
            raise HeliosError(f"There is no detector {min(strays)}. They run from 0 to {detectors[-1]}.")
        chosen["detectors"] = [detector in defects for detector in detectors]
    show(design, options.output, logical_circuit=logical_circuit_from(options), **chosen)
    return with_engine(
        options.engine, {"output": options.output}, f"Wrote {options.output}. Open it in a browser."
    )
