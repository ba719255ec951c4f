"""The tables and the plot of a processor's results."""

from collections.abc import Callable
from functools import partial
from typing import Any

from matplotlib.figure import Figure

from helios_hdl.design.config import flag_of
from helios_hdl.shots.report import error_interval

from .. import processor_cases as cases
from ..common import COLOURS, markdown, with_margin
from ..decoders import Decoder, Processor
from ..measures.area import Area, Estimate
from ..measures.case import Values
from ..store import Figures


def _flags(decoder: Decoder) -> str:
    own = [f"{flag_of(name)} {value}" for name, value in decoder.options if name != "correlated"]
    return f"`{' '.join(own)}`" if own else ""


def _cells(decoder: Decoder) -> str:
    assert isinstance(decoder.source, Processor)
    return f"{decoder.source.size} x {decoder.source.size}, d={decoder.source.d}"


def speed(figures: Figures) -> str:
    def rows(case: Any) -> list[list[Any]]:
        found = figures[case]
        opening = [
            _cells(case.decoder),
            _flags(case.decoder),
            f"{found['merged']:.0%}",
            f"{found['cycles']:.1f}",
        ]
        return [
            [
                *opening,
                period,
                f"{paced['lost']:,} of {case.rounds:,}",
                paced["backlog"],
                round(paced["latency"]),
            ]
            for period, paced in zip(case.periods, found["paced"], strict=True)
        ]

    header = [
        "Cells",
        "Options",
        "Merged",
        "Mean cycles a round",
        "Round period",
        "Rounds lost",
        "Most backlog",
    ]
    return markdown(
        [*header, "Mean latency"], [row for own in figures.rows(rows, cases.PACES) for row in own]
    )


def area(figures: Figures) -> str:
    def row(case: Area) -> list[Any]:
        found, estimate = figures[case], figures[Estimate(case.decoder)]["luts"]
        sizes = [found[key] for key in ("luts", "flip_flops", "block_rams")]
        return [_cells(case.decoder), _flags(case.decoder), *sizes, f"{estimate / found['luts'] - 1:+.0%}"]

    header = ["Cells", "Options", "LUTs", "Flip-flops", "Block RAMs", "`plan`'s estimate is off by"]
    return markdown(header, figures.rows(row, cases.AREAS))


def ulx3s(figures: Figures) -> str:
    def row(case: Any) -> list[Any]:
        found = figures[case]
        return [
            _cells(case.decoder),
            _flags(case.decoder),
            found["luts"],
            found["block_rams"],
            case.mhz,
            found["fmax_mhz"],
        ]

    header = ["Cells", "Options", "LUT4s", "Block RAMs", "The PLL's clock, MHz", "Routed limit, MHz"]
    return markdown(header, figures.rows(row, cases.BITSTREAMS))


def failures(figures: Figures) -> str:
    def row(case: Any) -> list[Any]:
        found, source = figures[case], case.decoder.source
        ratios = (with_margin(found[key]) for key in ("over_plain", "over_correlated"))
        hints = "One pass" if dict(case.decoder.options)["correlated"] else "None"
        return [source.d, f"{source.p:.1%}", hints, found["shots"], found["errors"], *ratios]

    header = ["d", "Noise", "Hints", "Shots", "Failed", "Over plain matching's", "Over correlated matching's"]
    return markdown(header, figures.rows(row, cases.FAILURES))


def software(figures: Figures) -> str:
    made = figures[cases.GENERATION]
    rows = [
        ["Generating the Verilog of 10 x 10 cells", f"{made['seconds']:.0f} s, in {made['megabytes']:,} MB"],
        [
            "A `Session` on the model, for 2 x 2 cells",
            f"{figures[cases.SESSION]['beats_a_second']:,.0f} beats a second",
        ],
    ]
    return markdown(["Task, at d=5", "On one core"], rows)


def _point(figures: Figures, case: Any) -> tuple[float, Values]:
    return 100 * case.decoder.source.p, figures[case]


def cnot(figures: Figures) -> Figure:
    drawing = Figure(figsize=(6.4, 4.6), layout="constrained")
    axis = drawing.subplots()
    for (d, own), colour in zip(cases.CNOTS.items(), COLOURS.values(), strict=False):
        found = figures.rows(partial(_point, figures), own)
        noises = [p for p, _ in found]
        ours, theirs = (
            [each[key] / each["shots"] for _, each in found] for key in ("errors", "correlated_matching")
        )
        low, high = zip(*(error_interval(each["errors"], each["shots"]) for _, each in found), strict=True)
        axis.plot(noises, ours, "o-", color=colour, label=f"d={d}")
        axis.vlines(noises, low, high, color=colour)
        axis.plot(noises, theirs, ":", color=colour)
    axis.plot([], [], ":", color="grey", label="Correlated PyMatching")
    axis.set(xscale="log", yscale="log", xlabel="Uniform circuit noise, %", ylabel="Share of CNOTs that fail")
    axis.set_xticks([0.1, 0.2, 0.3, 0.5], ["0.1", "0.2", "0.3", "0.5"])
    axis.set_xticks([], minor=True)
    axis.set_title(
        "A CNOT by lattice surgery, with one pass of hints (simulated, 95% intervals)", fontsize=10
    )
    axis.grid(alpha=0.25)
    axis.legend()
    return drawing


TABLES: dict[str, Callable[[Figures], str]] = {
    f"processor-{each.__name__}": each for each in (speed, area, ulx3s, failures, software)
}
