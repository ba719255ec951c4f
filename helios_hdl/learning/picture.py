"""Drawing the chip, with each check's noise and with what was found wrong."""

import io
from pathlib import Path
from typing import Any

import numpy as np
import stim

from ..base.extras import optional_module
from .checks import Checks
from .pairs import Correlated
from .rates import Floats
from .sites import Sites

#: More lines than these would hide the chip.
_PAIRS_DRAWN = 20
_PAIR_COLOUR = "#009e73"
#: The colours span ratios from 1/4 to 4.
_WIDEST_RATIO = 4


def _draw_pairs(axes: Any, pairs: list[Correlated], positions: Floats, size: float) -> None:
    drawn = pairs[:_PAIRS_DRAWN]
    for pair in drawn:
        start, end = positions[pair.first], positions[pair.second]
        width = 1 + 2.5 * (pair.together - pair.expected) / (drawn[0].together - drawn[0].expected)
        if (start == end).all():
            axes.scatter(*start, s=3.2 * size, facecolors="none", edgecolors=_PAIR_COLOUR, linewidths=width)
        else:
            # An arc, so that it does not seem to touch the checks that lie between its ends.
            style = {"arrowstyle": "-", "connectionstyle": "arc3,rad=0.25", "color": _PAIR_COLOUR}
            axes.annotate("", end, start, arrowprops=style | {"linewidth": width})
    if any(pair.first == pair.second for pair in drawn):
        axes.scatter([], [], facecolors="none", edgecolors=_PAIR_COLOUR, label="Correlated with itself")
    if pairs:
        some = f" (the strongest {len(drawn)} of {len(pairs):,})" * (len(pairs) > len(drawn))
        axes.plot([], [], color=_PAIR_COLOUR, linewidth=2, label=f"Correlated{some}")


def picture(
    path: Path, circuit: stim.Circuit, sites: Sites, checks: Checks, pairs: list[Correlated], shots: int
) -> bytes:
    """The contents of a picture, in the format that the `path` names."""
    positions = sites.positions()
    is_placed = np.array([bool(place) for place in sites.places])
    has_layout = is_placed[~sites.is_herald].all()
    shown = ~sites.is_herald
    is_row = not np.ptp(positions[shown, 1])
    figure = optional_module("matplotlib.figure").Figure((7.5, 4 if is_row else 7), layout="constrained")
    axes = figure.subplots()
    across = max(len(np.unique(positions[shown, axis])) for axis in (0, 1))
    size = min(400, (170 / (across if has_layout else len(sites.of))) ** 2)

    qubits = [(*point, 0.0)[:2] for point in circuit.get_final_qubit_coordinates().values() if point]
    if has_layout and qubits:
        axes.scatter(*np.transpose(qubits), s=size / 12, color="#999999", label="Qubit")
    scale = optional_module("matplotlib.colors").LogNorm(1 / _WIDEST_RATIO, _WIDEST_RATIO)
    colours = {"c": checks.ratios[shown], "cmap": "RdBu_r", "norm": scale}
    dots = axes.scatter(*positions[shown].T, s=size, edgecolors="#666666", linewidths=0.5, **colours)
    bar = figure.colorbar(dots, label="A check's noise, over the circuit's", extend="both", shrink=0.8)
    bar.set_ticks([0.25, 0.5, 1, 2, 4], labels=["1/4", "1/2", "1", "2", "4"])
    bar.minorticks_off()
    for label, is_so, marker, colour in (
        ("Dead", checks.dead, "D", "black"),
        ("Stuck", checks.stuck, "s", "black"),
        ("Hot", checks.hot, "o", "#e69f00"),
    ):
        if (marked := is_so & shown).any():
            outline = {"facecolors": "none", "edgecolors": colour, "linewidths": 2}
            axes.scatter(*positions[marked].T, s=1.9 * size, marker=marker, label=label, **outline)
    _draw_pairs(axes, pairs, positions, size)

    axes.margins(0.08)
    axes.set(title=f"The checks of the chip, from {shots:,} shots", xlabel="x" if has_layout else "Detector")
    if is_row:
        axes.set_yticks([])
    else:
        axes.set(ylabel="y", aspect="equal")
        # As in Stim's own diagrams.
        axes.invert_yaxis()
    if axes.get_legend_handles_labels()[0]:
        legend = figure.legend(loc="outside lower center", ncols=3, frameon=False)
        for handle in legend.legend_handles:
            if hasattr(handle, "set_sizes"):
                handle.set_sizes([60])
    content = io.BytesIO()
    figure.savefig(content, format=path.suffix[1:].lower(), dpi=110)
    return content.getvalue()
