"""The plots of both pages of results."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from .. import cases
from ..cases import PES, Core
from ..common import COLOURS
from ..measures.accuracy import Threshold
from ..measures.speed import Latency
from ..store import Figures
from . import published
from .paper import error_rates

#: We cannot route for UltraScale+.
_ASSUMED_MHZ = 100


def _panels(count: int, width: float, title: str) -> tuple[Figure, Any]:
    drawing = Figure(figsize=(width * count, 4.6), layout="constrained")
    drawing.suptitle(title, fontsize=11)
    axes = drawing.subplots(1, count)
    for axis in axes:
        axis.grid(alpha=0.25)
    return drawing, axes


def _draw(axis: Any, points: Mapping[str, tuple[float, float]], label: str, style: str, colour: str) -> None:
    """One series, with each point's name beside it."""
    axis.plot(*zip(*points.values(), strict=True), style, color=colour, label=label)
    # The incremental core's line runs just above the folded core's.
    offset = (-22, 5) if label.startswith("Incremental") else (5, -10)
    for name, point in points.items():
        axis.annotate(name, point, xytext=offset, textcoords="offset points", fontsize=8, color=colour)


def luts_against_speed(figures: Figures) -> Figure:
    title = (
        f"Uniform circuit noise of 0.1%. Cycles are simulated, and {_ASSUMED_MHZ} MHz is assumed. "
        "LUTs are synthesized or extrapolated"
    )
    drawing, (pace, latency) = _panels(2, 5.4, title)

    def points(cores: Iterable[Core], cycles: Callable[[Core], float]) -> dict[str, tuple[float, float]]:
        def point(core: Core) -> tuple[str, tuple[float, float]]:
            name = core.title.strip("`-") if core in cases.TILED.values() else f"d={core.d}"
            return name, (figures[core.area]["luts"], cycles(core) / _ASSUMED_MHZ)

        return dict(figures.rows(point, cores))

    paces = partial(points, cycles=lambda core: figures[core.pace()]["cycles"])
    latencies = partial(points, cycles=lambda core: figures[Latency(core.decoder)]["mean"])
    for label, cores, style, colour in (
        ("Dedicated", cases.DEDICATED, "^-", COLOURS["other"]),
        ("Folded", cases.FOLDED, "s-", COLOURS["paper"]),
        ("Incremental, C=1", cases.INCREMENTAL, "o-", COLOURS["fast"]),
    ):
        _draw(pace, paces(cores.values()), label, style, colour)
        _draw(latency, latencies(cores.values()), label, style, colour)
    _draw(pace, paces(cases.TILED.values()), "Tiled, d=17", "v--", "#a64d99")
    for axis, theirs, label in (
        (pace, published.PACES, "Mean time for a round (µs)"),
        (latency, published.LATENCIES, "Mean latency (µs)"),
    ):
        _draw(axis, theirs, "Published, read second-hand", "D", COLOURS["published"])
        axis.set(xscale="log", yscale="log", xlabel="LUTs (block RAM is not counted)", ylabel=label)
        axis.set(xlim=(1.5e3, 2e7 if axis is pace else 1.5e6))
        axis.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.yaxis.set_major_formatter("{x:g}")
        axis.yaxis.set_minor_formatter("")
    drawing.legend(*pace.get_legend_handles_labels(), loc="outside lower center", ncols=5, fontsize=9)
    return drawing


def paper_time(figures: Figures) -> Figure:
    drawing, (total, per_round) = _panels(2, 5.2, "Simulated cycles, at an assumed 100 MHz")

    def point(pe: str, p: float, d: int) -> tuple[int, float]:
        return d, figures[cases.blocks(d, pe, p)]["mean"] * published.NS_PER_CYCLE

    for pe in PES:
        for p, style in zip(cases.PAPER_PS, (":", "-", "--"), strict=True):
            ds, means = np.array(figures.rows(partial(point, pe, p), cases.PAPER_DISTANCES)).T
            for axis, values in ((total, means), (per_round, means / ds)):
                axis.plot(ds, values, style, marker=".", color=COLOURS[pe], label=f"{pe}, p={p:.2%}")
    ds, theirs = np.array(list(published.NS_PER_ROUND.items())).T
    for axis, values, label in ((total, ds * theirs, "a block"), (per_round, theirs, "a round")):
        axis.plot(ds, values, "*", markersize=10, color=COLOURS["published"], label="published, p=0.10%")
        axis.set(xlabel="Distance d", ylabel=f"Mean time for {label} (ns)", ylim=(0, None))
        axis.set(xticks=cases.PAPER_DISTANCES)
    drawing.legend(*total.get_legend_handles_labels(), loc="outside right center", fontsize=9)
    return drawing


def paper_threshold(figures: Figures) -> Figure:
    drawing, axes = _panels(3, 3.6, f"Simulated, on the same {Threshold.shots:,} shots for each point")

    def draw(axis: Any, decoder: str, d: int) -> None:
        rates = error_rates(figures, decoder, d)
        margins = 1.96 * np.sqrt(rates * (1 - rates) / Threshold.shots)
        axis.errorbar(100 * np.array(Threshold.ps), rates, margins, marker=".", label=f"d={d}")

    for axis, decoder in zip(axes, (*PES, "PyMatching"), strict=True):
        figures.rows(partial(draw, axis, decoder), cases.THRESHOLDS)
        axis.set(title=decoder, xlabel="p (%)", yscale="log", ylim=(5e-3, 0.4))
    axes[0].set_ylabel("Logical errors per shot")
    axes[0].legend()
    return drawing
