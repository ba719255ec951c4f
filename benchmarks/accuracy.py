"""`make accuracy`, first part: logical errors and cycles in each mode."""

from typing import Any

import numpy as np

from helios_sim import SimulatedDecoder

from .common import COLOURS, figure, save, table
from .data import DATA, require_data
from .scores import MAIN, ONE_PASS, OTHERS, compare, design, experiment, matching, run, score


def every_file() -> None:
    names = [
        "sycamore",
        *(path.stem for kind in ("circuits/*.stim", "pymatching/*.dem") for path in sorted(DATA.glob(kind))),
    ]
    rows = []
    for name in names:
        found = score(name)
        counts = [len(experiment(name).detectors), found.errors, int(matching(name).sum())]
        rows.append([f"`{name}`", *counts, found if counts[2] else None, f"{found.cycles:.1f}"])
    table("accuracy-files", ["Data", "Shots", "Helios", "PyMatching", "Ratio", "Mean cycles"], rows)


MODES: dict[str, dict[str, Any]] = {
    "`--correlated --passes 1`": ONE_PASS,
    "`--correlated`": {"correlated": True},
    "`--correlated --passes 3`": {"correlated": True, "passes": 3},
    "`--correlated --max-weight 32`": {"correlated": True, "max_weight": 32},
}
#: Where the labels of points that lie close together stand.
_LABELS = {16: (-14, -9), 32: (5, 3)}


def correlated() -> None:
    names = MAIN | OTHERS
    rows: list[list[Any]] = [
        [mode, *(f"{(found := score(name, **options))}, {found.cycles:.1f} cycles" for name in names)]
        for mode, options in MODES.items()
    ]
    best = [compare(matching(name, True), matching(name)) for name in names]
    table(
        "accuracy-correlated",
        ["Mode", *names.values()],
        [*rows, ["PyMatching, `enable_correlations`", *best]],
    )


def plot() -> None:
    drawing, axes = figure(3)
    curves: dict[str, Any] = {
        "No hints": ({}, (4, 8, 16, 32), "published"),
        "One pass with early hints": (ONE_PASS, (8, 16, 32), "fast"),
        "Two passes": ({"correlated": True}, (8, 16, 32), "paper"),
        "Three passes": ({"correlated": True, "passes": 3}, (16,), "other"),
    }
    for axis, (name, title) in zip(axes, MAIN.items(), strict=True):
        for label, (options, maxima, colour) in curves.items():
            _, ratios, margins, cycles = zip(*(score(name, w, **options) for w in maxima), strict=True)
            axis.errorbar(
                cycles, ratios, margins, marker="o", markersize=4, color=COLOURS[colour], label=label
            )
            for weight, place in zip(maxima, zip(cycles, ratios, strict=True), strict=True):
                axis.annotate(
                    str(weight), place, _LABELS.get(weight, (5, 3)), textcoords="offset points", fontsize=8
                )
        best = compare(matching(name, True), matching(name))
        axis.axhline(1, color="grey", linestyle="--", label="PyMatching")
        axis.axhline(best.ratio, color="grey", linestyle=":", label="PyMatching, correlated")
        axis.set(title=title.strip("`"), xlabel="Mean cycles (simulated)")
        axis.set_xlim(0, 1.08 * axis.get_xlim()[1])
    axes[0].set_ylabel("Logical errors over plain PyMatching's")
    drawing.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=6, fontsize=9)
    drawing.suptitle("Each point is labelled with its maximum weight", fontsize=11)
    save(drawing, "accuracy")


def confidence() -> None:
    """Among shots of equal confidence, the earlier count as the less confident."""
    rows = []
    for name, title in (MAIN | OTHERS).items():
        data, theirs = experiment(name), matching(name, True)
        found = SimulatedDecoder(design(name, confidence=True, **ONE_PASS)).run(
            data.detectors, bit_packed_shots=True
        )
        assert found.confidence is not None
        ours = data.wrong(found.observables)
        rank = np.argsort(np.argsort(found.confidence, kind="stable")) / len(ours)
        stay = ours[rank >= 0.05].sum() / ours.sum()
        rows.append(
            [
                title,
                compare(np.where(rank < 0.02, theirs, ours), theirs),
                f"{stay:.3f} ± {1.96 * np.sqrt(stay * (1 - stay) / ours.sum()):.3f}",
                *(f"{(found.confidence < least).mean():.1%}" for least in (2, 3, 4)),
                f"{found.cycles.mean():.1f}",
            ]
        )
    header = ["Data", "2% handed on", "5% discarded", "Below 2", "Below 3", "Below 4", "Mean cycles"]
    table("accuracy-confidence", header, rows)


if __name__ == "__main__":
    require_data("sycamore/", "circuits/", "pymatching/")
    run(every_file, correlated, plot, confidence)
