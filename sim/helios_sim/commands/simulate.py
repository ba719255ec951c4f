"""Decode sampled shots, and report whether the decoder kept up, its logical errors and its latency."""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING, Any

from helios_hdl.base.errors import HeliosError
from helios_hdl.base.progress import noting_if_slow, progress
from helios_hdl.cli.options import Outcome, add_design, add_engine, add_noise, add_options, design_from, given
from helios_hdl.cli.summaries import merging_note, of_report
from helios_hdl.design.file_format import SETTINGS, round_period_of

if TYPE_CHECKING:
    from helios_hdl.design.design import Design
    from helios_hdl.shots.report import Report


def configure(parser: ArgumentParser) -> None:
    add_design(parser)
    add_noise(parser)
    add_engine(parser)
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


def _what_would_be_enough(design: "Design", options: Namespace, shots: int, period: int) -> dict[str, Any]:
    """Run the same shots again, with slower rounds and with a deeper FIFO."""
    from ..noise import noise_for, streamed
    from ..pacing import shallowest_fifo, shortest_period

    noise = noise_for(design, options.p, options.seed or 0)

    def replay() -> Any:
        return (part.payloads for part in streamed(noise, shots))

    with progress("Finding a period"), noting_if_slow("a round was lost. Finding a period that loses none."):
        return {
            "enough_round_period": shortest_period(design.plan, replay, period),
            "enough_fifo_depth": shallowest_fifo(design, replay, period),
        }


def _verdict(design: "Design", report: "Report", facts: dict[str, Any]) -> list[str]:
    """Whether a streaming decoder kept up, and if it did not, what would have been enough."""
    from helios_hdl.shots.codec import BeatCodec

    pace = f"a round every {facts['round_period']:,} cycles"
    if facts["round_period"] == round_period_of(design.settings):
        pace += f" ({design.settings['round_time']} at an assumed {design.settings['clock']:g} MHz)"
    sizes = f"a window of {facts['window']:,} rounds, a commit of {facts['commit']:,}"
    experiments = f"{report.shots:,} experiment(s) of {BeatCodec.of(design.plan).length:,} rounds"
    setup = f"It had {sizes} and a FIFO of {design.fifo_depth:,}, and ran {experiments}."
    if facts["kept_up"]:
        return [f"The decoder kept up with {pace}.", setup]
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
    design = design_from(options)
    from ..simulation import simulate

    period = options.round_period
    if period is None:
        period = _period_of(design, options)
    report = simulate(design, round_period=period, **given(options, "p", "shots", "seed", "engine", "vcd"))
    method = f"simulated: {options.engine or 'model'} engine, {design.pe} PE"
    if not design.streams:
        return of_report(report, method)
    window, commit = design.plan.window_sizes
    pacing = {"kept_up": not report.overflows, "round_period": period, "window": window, "commit": commit}
    pacing["merged_rounds"] = design.plan.merged_rounds
    if report.overflows:
        pacing |= _what_would_be_enough(design, options, report.shots, period)
    facts, summary = of_report(report, method, _verdict(design, report, pacing) + merging_note(design.plan))
    return facts | pacing, summary
