"""A sweep as a picture: logical errors, and cycles."""

import io
import re
from collections import defaultdict
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from helios_hdl.base.arguments import checked
from helios_hdl.base.errors import HeliosError
from helios_hdl.base.extras import optional_module, require_plottable
from helios_hdl.base.files import File, require_apart, write_together
from helios_hdl.shots.report import error_interval

from .lambda_plot import draw_fits, series_of
from .options import MODES
from .points import AnyPoint, CircuitPoint
from .store import Totals, read_sweep
from .suppression import fit_lambda

_MARKERS = "osD^vP"


class _Mark(NamedTuple):
    x: float
    errors: int
    shots: int
    cycles: float | None


def _natural(name: str) -> list[Any]:
    """So that d9 comes before d11."""
    return [float(part) if k % 2 else part for k, part in enumerate(re.split(r"(\d+(?:\.\d+)?)", name))]


def _labels(point: AnyPoint, varied: Collection[str]) -> tuple[str, str]:
    """A point's label, which names the settings that are `varied` among the points, and PyMatching's."""
    settings = {"pe": f"{point.pe} PE", "max_weight": f"weights to {point.max_weight}"}
    if isinstance(point, CircuitPoint):
        ours, theirs = point.mode, "correlated PyMatching" if MODES[point.mode] else "PyMatching"
        settings["options"] = point.options
    else:
        ours, theirs = f"d={point.distance}", f"d={point.distance}, PyMatching"
    return ", ".join([ours, *(words for name, words in settings.items() if words and name in varied)]), theirs


def _varied(points: Collection[AnyPoint]) -> set[str]:
    first, *others = (point._asdict() for point in points)
    return {name for other in others for name in first if other[name] != first[name]}


def _series(totals: Mapping[AnyPoint, Totals], circuits: list[str]) -> dict[str, list[_Mark]]:
    """The marks of each line of the plot, by its label."""
    varied = _varied(totals)
    ours, theirs = defaultdict(list), defaultdict[str, dict[float, _Mark]](dict)
    # Where several points ran PyMatching on the same experiment, the one with the most shots stays.
    for point, found in sorted(totals.items(), key=lambda item: item[1].report.shots):
        x = circuits.index(point.circuit) if isinstance(point, CircuitPoint) else point.p
        (label, matching) = _labels(point, varied)
        report = found.report
        ours[label].append(_Mark(x, report.logical_errors, report.shots, report.cycles_mean))
        if found.matching_errors is not None:
            theirs[matching][x] = _Mark(x, found.matching_errors, report.shots, None)
    order = sorted(ours, key=lambda label: (not label.startswith("plain"), _natural(label)))
    matched = {label: sorted(theirs[label].values()) for label in sorted(theirs, key=_natural)}
    return {label: sorted(ours[label]) for label in order} | matched


def _draw(
    errors: Any, cycles: Any, label: str, marks: list[_Mark], shift: float, style: dict[str, Any]
) -> None:
    """Draw one series. Where a point has no errors, an arrow hangs from its upper bound."""
    xs = [mark.x + shift for mark in marks]
    rates = [mark.errors / mark.shots or float("nan") for mark in marks]
    errors.plot(xs, rates, label=label, **style)
    for x, mark in zip(xs, marks, strict=True):
        low, high = error_interval(mark.errors, mark.shots)
        if mark.errors:
            errors.vlines(x, low, high, color=style["color"], linewidth=1)
        else:
            errors.errorbar(x, high, yerr=0.4 * high, uplims=True, marker="_", color=style["color"])
    if marks[0].cycles is not None:
        cycles.plot(xs, [mark.cycles for mark in marks], **style)


def plot(totals: Mapping[AnyPoint, Totals], path: Path) -> None:
    names = {point.circuit for point in totals if isinstance(point, CircuitPoint)}
    circuits = sorted(names, key=_natural)
    series = _series(totals, circuits)
    varied = _varied(totals)
    fits = series_of(fit_lambda(totals) if circuits else [], lambda point: _labels(point, varied))
    width, height = max(10, 4 + 1.2 * len(circuits)), 4.8 + 0.07 * len(series)
    above = max(4, 0.45 * len(fits)) if fits else 0
    figure = optional_module("matplotlib.figure").Figure(
        figsize=(width, above + height), layout="constrained"
    )
    top, bottom = figure.subfigures(2, height_ratios=[above, height]) if fits else (None, figure)
    errors, cycles = bottom.subplots(1, 2, sharex=True)
    styles = {}
    for number, (label, marks) in enumerate(series.items()):
        ours = marks[0].cycles is not None
        style = {
            "color": f"C{number}",
            "marker": _MARKERS[number % len(_MARKERS)],
            "fillstyle": "full" if ours else "none",
        }
        styles[label] = dict(style)
        style["linestyle"] = "none" if circuits else "-" if ours else ":"
        _draw(
            errors, cycles, label, marks, 0.6 * ((number + 0.5) / len(series) - 0.5) * bool(circuits), style
        )
    errors.set(yscale="log", ylabel="Logical errors a shot, with 95% intervals")
    cycles.set(ylabel="Mean cycles from the last round to the result", ylim=(0, 1.1 * cycles.get_ylim()[1]))
    for axes in (errors, cycles):
        axes.grid(axis="y", alpha=0.25)
        if circuits:
            axes.set_xticks(
                range(len(circuits)), _shortened(circuits), rotation=20, ha="right", parse_math=False
            )
            axes.set_xlim(-0.5, len(circuits) - 0.5)
        else:
            ps = sorted({mark.x for marks in series.values() for mark in marks})
            axes.set(xlabel="Physical error rate p", xscale="log" if ps[0] else "linear")
            ticker = optional_module("matplotlib.ticker")
            axes.xaxis.set_major_locator(ticker.FixedLocator(ps, nbins=5))
            axes.xaxis.set(major_formatter="{x:g}", minor_locator=ticker.NullLocator())
    if top:
        draw_fits(top.subplots(), fits, styles)
    figure.suptitle("Helios HDL, simulated")
    bottom.legend(loc="outside lower center", ncols=3, frameon=False)
    picture = io.BytesIO()
    figure.savefig(picture, format=path.suffix[1:].lower(), dpi=110)
    write_together({path: picture.getvalue()})


@checked
def plot_sweep(path: File, picture: File) -> dict[Any, Totals]:
    """Draw all that a sweep's CSV holds, as .png, .svg or .pdf, and simulate nothing. Returns its totals."""
    require_apart([picture], [path])
    require_plottable(Path(picture))
    if not (totals := read_sweep(path)):
        raise HeliosError(f"{path} holds no results yet. Run the sweep first, with -d or --circuit.")
    plot(totals, Path(picture))
    return totals


def _shortened(names: list[str]) -> list[str]:
    """The names of circuits without their folders, if that still tells them apart."""
    stems = [Path(name).stem for name in names]
    return stems if len(set(stems)) == len(names) else names
