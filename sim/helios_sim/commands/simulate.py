"""Decode sampled shots, and report whether the decoder kept up, its logical errors and its latency."""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING, Any

from helios_hdl.base.progress import noting_if_slow, progress
from helios_hdl.cli.options import Outcome, add_design, add_engine, add_noise, design_from, given
from helios_hdl.cli.summaries import merging_note, of_report
from helios_hdl.design.file_format import round_period_of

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
        help="for a streaming decoder (default: by the design file's round time and clock, or else 100)",
    )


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
    design = design_from(options)
    from ..simulation import DEFAULT_ROUND_PERIOD, simulate

    period = options.round_period
    if period is None and design.streams:
        period = round_period_of(design.settings) or DEFAULT_ROUND_PERIOD
    report = simulate(design, round_period=period, **given(options, "p", "shots", "seed", "engine", "vcd"))
    method = f"simulated: {options.engine or 'model'} engine, {design.pe} PE"
    if not design.streams:
        return of_report(report, method)
    window, commit = design.plan.rounds_to_result
    pacing = {"kept_up": not report.overflows, "round_period": period, "window": window, "commit": commit}
    pacing["merged_rounds"] = design.plan.merged_rounds
    if report.overflows:
        pacing |= _what_would_be_enough(design, options, report.shots, period)
    facts, summary = of_report(report, method, _verdict(design, report, pacing) + merging_note(design.plan))
    return facts | pacing, summary
