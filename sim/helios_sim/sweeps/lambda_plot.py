"""The panel of a sweep's plot that shows the logical error per round by distance, and the fits of Lambda."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from .points import CircuitPoint
from .suppression import Curve, Fit

_DASHES = ("-", "--", "-.", ":")


class Series(NamedTuple):
    """One decoder's `label`, and the `circuits` of one of its fits, from the least distance up."""

    label: str
    circuits: tuple[str, ...]


def series_of(fits: Iterable[Fit], labels: Callable[[CircuitPoint], tuple[str, str]]) -> dict[Series, Curve]:
    """The curves to draw. `labels` gives a point's own label and PyMatching's, which points may share."""
    ours: dict[Series, Curve] = {}
    theirs: dict[Series, Curve] = {}
    for fit in fits:
        circuits = tuple(point.circuit for point in fit.points)
        for found, label, curve in zip((ours, theirs), labels(fit.points[0]), fit.curves, strict=False):
            if curve.counts:
                found.setdefault(Series(label, circuits), curve)
    return ours | theirs


def draw_fits(axes: Any, curves: Mapping[Series, Curve], styles: Mapping[str, dict[str, Any]]) -> None:
    """Draw each curve in the style of its label. With no errors, an arrow hangs from the upper bound."""
    families = list(dict.fromkeys(series.circuits for series in curves))
    handles, texts = [], []
    for number, series in enumerate(sorted(curves, key=lambda series: list(styles).index(series.label))):
        (label, circuits), curve, style = series, curves[series], styles[series.label]
        # Side by side, so that the intervals of one distance do not hide each other.
        shift = 0.2 * ((number + 0.5) / len(curves) - 0.5)
        for distance, count in curve.counts.items():
            rate, x = count.per_round(), distance + shift
            if count.errors:
                axes.errorbar(x, rate.value, [[rate.value - rate.low], [rate.high - rate.value]], **style)
            else:
                axes.errorbar(x, rate.high, 0.4 * rate.high, uplims=True, marker="_", color=style["color"])
        dashes = _DASHES[families.index(circuits) % len(_DASHES)] if curve.line else "none"
        result = "no \N{GREEK CAPITAL LETTER LAMDA}"
        if curve.line:
            xs = [distance + shift for distance in curve.counts]
            axes.plot(xs, curve.line.rates, color=style["color"], linestyle=dashes, linewidth=1.2)
            result = "\N{GREEK CAPITAL LETTER LAMDA} = {:#.3g} ({:#.3g} to {:#.3g})".format(
                *curve.line.factor
            )
        handles += axes.plot([], [], linestyle=dashes, **style)
        which = f", from {Path(circuits[0]).stem}" if len(families) > 1 else ""
        texts.append(f"{label}{which}\n{result}")
    axes.set(yscale="log", xlabel="Distance", ylabel="Logical errors a round, with 95% intervals")
    axes.set_xticks(sorted({distance for curve in curves.values() for distance in curve.counts}))
    axes.grid(axis="y", alpha=0.25)
    legend = axes.legend(handles, texts, loc="center left", bbox_to_anchor=(1.02, 0.5), frameon=False)
    for text in legend.get_texts():
        text.set_parse_math(False)
