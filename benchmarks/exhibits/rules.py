"""The tables and the plot of the incremental core at the noise of real chips."""

from collections.abc import Callable
from statistics import median
from typing import Any

from matplotlib.figure import Figure

from helios_boards.boards import platform_of
from helios_boards.pll import pll_for
from helios_hdl import HeliosError
from helios_sim.sweeps.rates import Count, fitted

from .. import rules_cases as cases
from ..common import COLOURS, markdown
from ..measures.case import Values
from ..store import Figures
from .results import ratio

_ERRORS = ["Rules", "Errors", "Matching's", "Ratio"]


def _errors(found: Values) -> list[Any]:
    return [found["errors"], found["correlated_matching"], ratio(found)]


def heavy(figures: Figures) -> str:
    def row(title: str) -> list[Any]:
        errors, pace, latency, area = (figures[case] for case in cases.of_heavy(cases.HEAVY[title]))
        return [title, *_errors(errors), f"{pace['cycles']:.1f}", round(latency["mean"]), area["luts"]]

    return markdown([*_ERRORS, "Mean cycles a round", "Mean latency", "LUTs"], figures.rows(row, cases.HEAVY))


def uniform(figures: Figures) -> str:
    rows = figures.rows(lambda title: [title, *_errors(figures[cases.UNIFORM[title]])], cases.UNIFORM)
    return markdown(_ERRORS, rows)


def suppression(figures: Figures) -> str:
    """The logical errors at each distance, and Lambda."""

    def row(title: str, rules: str, key: str) -> list[Any]:
        found = {d: figures[case] for d, case in cases.BY_DISTANCE[rules].items()}
        counts = [Count(own[key], own["shots"], cases.HEAVY_ROUNDS, 1) for own in found.values()]
        factor = fitted(list(found), counts).factor
        errors = [f"{own[key]:,}" + f" ({ratio(own)})" * (key == "errors") for own in found.values()]
        return [title, *errors, f"{factor.value:.2f} ({factor.low:.2f} to {factor.high:.2f})"]

    rows = figures.rows(lambda rules: row(rules, rules, "errors"), cases.BY_DISTANCE)
    rows.append(row("Correlated PyMatching", "One pass", "correlated_matching"))
    shots = (f"d={d}, in {case.shots:,} shots" for d, case in cases.BY_DISTANCE["One pass"].items())
    return markdown(["Decoder", *shots, "Lambda"], rows)


def _clock_of(board: cases.Board) -> float:
    """The PLL's clock in MHz, which can be a little above the one that it is asked for."""
    return pll_for(platform_of("ulx3s"), board.mhz).mhz


def on_a_board(figures: Figures, board: cases.Board) -> Values:
    """The figures of a bitstream, with its times in microseconds."""
    placements, reaction = [figures[case] for case in board.placements], figures[board.reaction]
    limits = [each["fmax_mhz"] for each in placements]
    clock = _clock_of(board)
    if not board.mhz <= clock <= median(limits) or reaction["loses_rounds"]:
        raise HeliosError(
            f"{board.decoder} fails at {board.mhz} MHz. Change it in benchmarks/rules_cases.py."
        )
    times = {"mean": reaction["mean"] / clock, "tail": [cycles / clock for cycles in reaction["tail"]]}
    return reaction | times | {"luts": placements[0]["luts"], "limits": limits}


def _options(board: cases.Board) -> str:
    design = board.decoder.design
    return f"C={design.commit}, FIFO of {design.fifo_depth}"


def boards(figures: Figures) -> str:
    def row(board: cases.Board) -> list[Any]:
        found = on_a_board(figures, board)
        clocks = [", ".join(f"{limit:.1f}" for limit in found["limits"]), board.mhz]
        return [board.noise, board.title, _options(board), found["luts"], *clocks, f"{found['mean']:.2f} µs"]

    header = [
        "Noise",
        "Design",
        "Options",
        "LUT4s",
        "Routed limits, MHz",
        "The PLL's clock, MHz",
        "Mean reaction",
    ]
    return markdown(header, figures.rows(row, cases.BOARDS))


def tails(figures: Figures) -> str:
    def row(board: cases.Board) -> list[Any]:
        found = on_a_board(figures, board)
        return [board.title, *(f"{time:.1f} µs" for time in found["tail"]), found["most_backlog"]]

    header = ["Design", *(f"1 in {10**k:,}" for k in range(1, 6)), "Most backlog"]
    return markdown(header, figures.rows(row, (cases.ONE_PASS, cases.LARGER, cases.ACCURATE)))


def errors_against_reaction(figures: Figures) -> Figure:
    drawing = Figure(figsize=(7.2, 4.6), layout="constrained")
    drawing.suptitle(
        "SI1000 noise of 0.2% at d=7, with C=1. Simulated, at the clocks of routed bitstreams", fontsize=11
    )
    axis = drawing.subplots()

    def point(title: str) -> None:
        errors, _, _, area = (figures[case] for case in cases.of_heavy(cases.HEAVY[title]))
        board = cases.timed(title)
        time, (errors, margin) = figures[board.reaction]["mean"] / _clock_of(board), errors["over_correlated"]
        colour = COLOURS["paper" if "suspend" in title else "fast"]
        axis.errorbar(time, errors, margin, marker="o", color=colour, capsize=3)
        label = f"{title.replace('`', '')}\n{area['luts']:,} LUTs"
        side: dict[str, Any] = (
            {"xytext": (8, 0)} if "suspend" in title else {"xytext": (-8, 0), "ha": "right"}
        )
        axis.annotate(
            label, (time, errors), textcoords="offset points", va="center", fontsize=9, color=colour, **side
        )

    figures.rows(point, cases.HEAVY)
    axis.axhline(1, color=COLOURS["published"], linestyle=":")
    axis.grid(alpha=0.25)
    axis.set(xlabel="Mean reaction time (µs), with a round every 1 µs", xlim=(0, 4.2))
    axis.set(ylabel="Logical errors over correlated PyMatching's")
    return drawing


TABLES: dict[str, Callable[[Figures], str]] = {
    "rules-boards": boards,
    "rules-tails": tails,
    "rules-heavy": heavy,
    "rules-lambda": suppression,
    "rules-uniform": uniform,
}
