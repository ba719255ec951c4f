"""Simulate a grid of surface codes, or circuits in several modes, into a CSV that resumes."""

from argparse import SUPPRESS, ArgumentParser, Namespace
from pathlib import Path

from helios_hdl.base.errors import HeliosError, warn
from helios_hdl.cli.options import Outcome, add_design_file, add_options, add_strict, given, request_from
from helios_hdl.design.config import PES

from ..sweeps.options import MODES, SWEEP_OPTIONS, arguments_for, require_no_processor
from .engine import add_engine_choice, with_engine


def configure(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("-o", "--output", required=True, metavar="F.csv", help="resumed if it exists")
    add_design_file(parser)
    # A processor's flags are here only to be refused with a remedy.
    add("--processor", "--noise", action="append", help=SUPPRESS)
    add_strict(parser)
    add_engine_choice(parser)
    source = parser.add_mutually_exclusive_group().add_argument
    source("-d", "--distance", dest="distances", type=int, nargs="+", metavar="D")
    source("--circuit", dest="circuits", nargs="+", action="extend", metavar="F", help="Stim circuits")
    add("--pe", dest="pes", choices=PES, nargs="+", help="default fast")
    add(
        "--max-weight",
        dest="max_weights",
        type=int,
        nargs="+",
        metavar="W",
        help="default 2 with -d, or else 16",
    )
    add("--shots", type=int, help="for each combination (default 100,000)")
    add("--seed", type=int, help="default 0")
    add("--matching", action="store_true", help="also run PyMatching on the same shots")
    add(
        "--plot",
        metavar="F",
        help="draw all that the CSV holds, as .png, .svg or .pdf; with no -d or --circuit, only draw",
    )
    where = parser.add_mutually_exclusive_group().add_argument
    where("--workers", type=int, metavar="N", help="default: all local cores")
    where("--scheduler", metavar="ADDRESS", help="a Dask scheduler; it and its workers need Helios")

    add = parser.add_argument_group("with -d").add_argument
    add("-p", dest="ps", type=float, nargs="+", metavar="P", help="default 0.001")
    add("--spread", type=float, metavar="S", help="draw each fault's p from N(p, S*p)")

    group = parser.add_argument_group(
        "with --circuit",
        "All but --mode are as for `helios simulate`. With --commit and no --window, the look-ahead is each "
        "circuit's distance.",
    )
    add = group.add_argument
    add(
        "--mode",
        dest="modes",
        choices=MODES,
        nargs="+",
        help="no hints, or one pass or two with hints (default: all, less two-pass with --incremental)",
    )
    add("--round-period", type=int, metavar="CYCLES", help="when streaming (default 100)")
    add_options(group, *(name for name in SWEEP_OPTIONS if name != "round_period"))


def _only_plot(options: Namespace, of_a_sweep: list[str]) -> Outcome:
    from ..sweeps.plot import plot_sweep
    from ..sweeps.summary import facts_of

    if options.plot is None or any(value is not False for value in given(options, *of_a_sweep).values()):
        raise HeliosError(
            "There is nothing to sweep. Give -d or --circuit, or only -o and --plot to draw an earlier sweep."
        )
    totals = plot_sweep(options.output, options.plot)
    facts = {"output": options.output, "plot": options.plot} | facts_of(totals)
    return facts, f"Drew the {len(totals):,} point(s) of {options.output} in {options.plot}."


def _look_ahead_follows(options: Namespace, window: int) -> bool:
    """Whether a design file's `window` gives way to each circuit's distance. A CSV goes on as it began."""
    from ..sweeps.points import CircuitPoint, options_of
    from ..sweeps.store import read_sweep

    swept = read_sweep(options.output) if Path(options.output).exists() else {}
    sizes = [(point.digest, options_of(point.options)) for point in swept if isinstance(point, CircuitPoint)]
    windows = {(digest, own.get("window")) for digest, own in sizes if own.get("commit") == options.commit}
    if any(held is None for _, held in windows):
        return True
    if sum(held == window for _, held in windows) > 1:
        warn(
            f"{options.output} has a window of {window} for every circuit, so this run keeps that. For a "
            f"look-ahead that follows each distance, give another file. Or give --window {window}."
        )
        return False
    return len(options.circuits) > 1


def _take_design_file(options: Namespace) -> None:
    """Fill in, from the design file, each of a sweep's flags that was not given."""
    from helios_hdl.design.file.building import load_source, with_prior

    request = request_from(Namespace(design=options.design, output=options.output, plot=options.plot))
    if options.distances is None and options.circuits is None:
        request.require_complete()
        if "circuit" in request.options:
            load_source(request)
        request = with_prior(request)
    elif "dem" in request.options:
        request = request.overridden({"dem": None})
    arguments = arguments_for(request)
    if options.circuits and arguments.pop("prior", None) and options.prior is None:
        warn(f"The prior of {options.design} is left out, since --circuit is given. To keep it, add --prior.")
    window = arguments.pop("window", None) if options.circuits and options.window is None else None
    for name, value in arguments.items():
        is_replaced = name in ("distances", "circuits") and (options.distances or options.circuits)
        if getattr(options, name) is None and not is_replaced:
            setattr(options, name, value)
    if window is not None and not (options.commit and _look_ahead_follows(options, window)):
        options.window = window


def execute(options: Namespace) -> Outcome:
    from ..sweeps.run import sweep
    from ..sweeps.summary import facts_of, lines_of

    require_no_processor(vars(options))
    if options.design is not None:
        _take_design_file(options)
    grid = ["distances", "ps", "circuits", "modes", "pes", "max_weights", *SWEEP_OPTIONS]
    running = ["shots", "seed", "spread", "matching", "plot", "workers", "scheduler", "engine"]
    if options.distances is None and options.circuits is None:
        return _only_plot(options, [name for name in (*grid, *running) if name != "plot"])
    totals = sweep(options.output, **given(options, *grid, *running))
    title = f"Simulated, in {options.output}" + f", and drawn in {options.plot}" * bool(options.plot)
    facts = {"output": options.output, "plot": options.plot} | facts_of(totals)
    lines = lines_of(facts, matching=options.matching)
    if options.commit and options.window is None:
        lines.append(f"Each circuit's window was its distance plus the commit of {options.commit}.")
    return with_engine(options.engine, facts, "\n".join([title, *lines]))
