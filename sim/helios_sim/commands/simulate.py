"""Decode sampled shots, and report whether the decoder kept up, its logical errors and its latency."""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING, Any

from helios_hdl.base.errors import HeliosError, warn
from helios_hdl.base.progress import noting_if_slow, progress
from helios_hdl.cli.options import (
    Outcome,
    add_design,
    add_engine,
    add_logical_circuit,
    add_noise,
    add_options,
    add_sample_from,
    add_strict,
    add_weights,
    design_from,
    given,
    logical_circuit_from,
)
from helios_hdl.cli.summaries import of_report
from helios_hdl.design.file.format import SETTINGS, round_period_of

from .engine import with_engine

if TYPE_CHECKING:
    from helios_hdl.design.design import Design
    from helios_hdl.design.plans.plan import Plan
    from helios_hdl.shots.report import Report

    from .streams import Streams


def configure(parser: ArgumentParser) -> None:
    add_design(parser)
    add_logical_circuit(parser, "to run in place of random programs")
    add_noise(parser)
    add_sample_from(parser)
    add_weights(parser)
    add_engine(parser)
    add_strict(parser)
    parser.add_argument(
        "--shots", type=int, help="default 10,000; a stream's default is about 100,000 rounds"
    )
    parser.add_argument(
        "--round-period",
        type=int,
        metavar="CYCLES",
        help="for a streaming decoder (default: --round-time at --clock, or else 100)",
    )
    add_options(parser, "round_time", "clock")


def _period_of(design: "Design", options: Namespace) -> int | None:
    """The round period from the round time and the clock, as the flags or the design file give them."""
    from ..simulation import DEFAULT_ROUND_PERIOD

    timing = given(options, "round_time", "clock")
    if not design.streams:
        if timing:
            raise HeliosError("--round-time and --clock pace a streaming decoder. Add a window, or --folded.")
        return None
    SETTINGS["clock"].check(options.clock)
    design.settings.update(timing)
    period = round_period_of(design.settings)
    if period is None and (timing or "round_time" in design.settings):
        raise HeliosError(
            "The cycles in a round follow from a round time and a clock, and only one is given. Give both "
            "--round-time and --clock, or give --round-period."
        )
    return period or DEFAULT_ROUND_PERIOD


def _what_would_be_enough(plan: "Plan", streams: "Streams", period: int) -> dict[str, Any]:
    """Run the same shots again, with slower rounds and with a deeper FIFO."""
    from ..pacing import shallowest_fifo, shortest_period

    with progress("Finding a period"), noting_if_slow("a round was lost. Finding a period that loses none."):
        return {
            "enough_round_period": shortest_period(plan, streams.replay, period),
            "enough_fifo_depth": shallowest_fifo(plan, streams.replay, period),
        }


def _in_the_long_run(plan: "Plan", streams: "Streams", period: int) -> dict[str, Any]:
    """A short experiment can wait in the FIFO, however slow the decoder is. So also try a long one."""
    from ..pacing import cycles_a_round, deepest_backlog

    length, parts = streams.long_run()
    pace = cycles_a_round(plan, parts)
    if not (keeps_up := pace <= period and deepest_backlog(plan, parts, period) is not None):
        remedy = (
            f"it needs a mean of {pace:,.1f} cycles a round, and has {period:,}. Give it more cycles, or a "
            "larger --commit"
            if pace > period
            else "its slowest windows then overfill the FIFO. Raise --fifo-depth"
        )
        warn(
            f"These shots lost no round, but a long run would: {remedy}. That is simulated on the model, "
            f"with {streams.long_ones} of {length:,} rounds and no pause between them."
        )
    return {"cycles_per_round": round(pace, 2), "long_run_keeps_up": keeps_up}


def _verdict(design: "Design", report: "Report", length: int, facts: dict[str, Any]) -> list[str]:
    """Whether a streaming decoder kept up, and if it did not, what would have been enough."""
    pace = f"a round every {facts['round_period']:,} cycles"
    if facts["round_period"] == round_period_of(design.settings):
        pace += f" ({design.settings['round_time']} at an assumed {design.settings['clock']:g} MHz)"
    sizes = f"a window of {facts['window']:,} rounds, a commit of {facts['commit']:,}"
    experiments = f"{report.shots:,} experiment(s) of {length:,} rounds"
    setup = f"It had {sizes} and a FIFO of {design.fifo_depth:,}, and ran {experiments}."
    if facts["kept_up"]:
        but = "" if facts["long_run_keeps_up"] else " in these experiments, but would not in a long run"
        return [f"The decoder kept up with {pace}{but}.", setup]
    period, depth = facts["enough_round_period"], facts["enough_fifo_depth"]
    remedies = [
        f"--round-period {period} would have been enough for these shots." if period else "",
        f"At this period, --fifo-depth {depth} would have been enough for them."
        if depth
        else "At this period, no FIFO is deep enough.",
    ]
    lost = f"The decoder did not keep up with {pace}: {report.overflows:,} experiment(s) lost a round."
    return [lost, setup, " ".join(remedies).strip()]


def execute(options: Namespace) -> Outcome:
    if options.round_period is not None and given(options, "round_time", "clock"):
        raise HeliosError(
            "--round-period takes the place of --round-time and --clock. Leave out one or the other."
        )
    circuit = logical_circuit_from(options)
    design = design_from(options)
    from helios_hdl.base.files import require_apart
    from helios_hdl.design.deployed import after_writes, applied_writes

    from ..noise.other_noise import load_noise
    from ..simulation import simulate
    from .streams import Experiments, Programs

    period = options.round_period
    if period is None:
        period = _period_of(design, options)
    # Each file is read once, since it may be a pipe.
    require_apart([options.vcd], [options.weights, options.sample_from])
    writes = applied_writes(design.plan, options.weights)
    other = None if options.sample_from is None else load_noise(options.sample_from)
    report = simulate(
        design,
        round_period=period,
        logical_circuit=circuit,
        weights=writes or None,
        sample_from=other,
        **given(options, "p", "shots", "seed", "engine", "vcd"),
    )
    method = f"simulated: {options.engine or 'model'} engine, {design.pe} PE"
    if not design.streams:
        return with_engine(options.engine, *of_report(report, method))
    window, commit = design.plan.window_sizes
    pacing = {"kept_up": not report.overflows, "round_period": period, "window": window, "commit": commit}
    pacing["merged_rounds"] = design.plan.merged_rounds
    streams = (Programs if design.machine else Experiments)(design, options, report, other)
    deployed = after_writes(design.plan, writes)
    if report.overflows:
        pacing |= _what_would_be_enough(deployed, streams, period)
    else:
        pacing |= _in_the_long_run(deployed, streams, period)
    opening = _verdict(design, report, streams.length, pacing) + streams.notes()
    facts, summary = of_report(report, method, opening, streams.rows())
    facts, summary = with_engine(options.engine, facts | pacing, summary)
    if facts["ran_gateware"]:
        summary += " What a long run, another period or another FIFO would do is from the model."
    return facts, summary
