"""On a board: decode the shots of --in, or else run the on-chip experiment."""

from argparse import ArgumentParser, Namespace

from helios_hdl.base.errors import HeliosError, warn
from helios_hdl.base.files import require_apart
from helios_hdl.cli import options as shared
from helios_hdl.cli.summaries import of_predictions, of_report


def configure(parser: ArgumentParser) -> None:
    shared.add_design(parser, or_manifest=True)
    shared.add_shot_files(parser)
    shared.add_noise(parser)
    parser.add_argument("--shots", type=int, help="default 10,000")
    shared.add_weights(parser)
    parser.add_argument("--port", required=True, metavar="DEVICE", help="such as /dev/ttyUSB0")
    parser.add_argument(
        "--baud",
        type=int,
        help="default: as recorded beside --design or --manifest, or else 1,000,000, then 921,600",
    )
    parser.add_argument("--timeout", type=float, metavar="SECONDS", help="for each of 4 tries (default 1)")


def execute(options: Namespace) -> shared.Outcome:
    from ..host import Host
    from ..record import recorded_baud

    noise = shared.given(options, "p", "shots", "seed")
    link = shared.given(options, "baud", "timeout") | {"rounds": options.length}
    has_shots = bool(shared.given(options, "source", "soft_in"))
    if has_shots and noise:
        raise HeliosError("-p, --shots and --seed are for the on-chip experiment. Leave them out, or --in.")
    if not has_shots and shared.given(options, *shared.SHOT_OPTIONS):
        raise HeliosError("There are no shots to decode. Add --in, with - for standard input.")
    if not has_shots and options.appended_observables:
        warn("--in_includes_appended_observables has no effect without --in. Add that, or leave it out.")
    files = shared.shot_files_from(options) if has_shots else None
    require_apart([options.target, options.confidence_out, options.outcomes_out], [options.weights])
    if options.manifest:
        shared.refuse_design_options(options)
    if options.design is not None and options.baud is None:
        link["baud"] = recorded_baud(options.design)
    with Host(options.port, options.manifest or shared.design_from(options), **link) as host:
        if options.weights is not None:
            host.write_weights(options.weights)
        if files:
            return of_predictions(host.predict(**files), options)
        return of_report(host.experiment(**noise), f"measured by the device on {options.port}")
