"""`make paper`: every measured figure and table of the Helios paper, for both PEs."""

import argparse
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from helios_hdl import Design
from helios_hdl.design.config import PES
from helios_hdl.flow.area.chips import VU19P, VU29P
from helios_sim import sweep
from helios_sim.sweeps.store import Point

from .common import COLOURS, RESULTS, figure, save, synthesized, table, version_of

# Liyanage, Wu, Deters and Zhong, "Scalable Quantum Error Correction for Surface Codes using FPGA".
PUBLISHED_NS_PER_ROUND = {5: 24.5, 11: 16.2, 13: 15.0, 21: 11.5}
PUBLISHED_NS_BY_WEIGHT = {2: 15.0, 16: 38.0}
PUBLISHED_AREA = {
    3: (970, 528),
    5: (6425, 2425),
    9: (52111, 13754),
    13: (165718, 47211),
    17: (448314, 122028),
    21: (898715, 238939),
}
NS_PER_CYCLE = 10
DISTANCES = range(3, 22, 2)
PS = (0.0005, 0.001, 0.005)
WEIGHTS = (2, 4, 8, 16)


def _csv(folder: Path, name: str) -> Path:
    """A sweep resumes only for the code that began it."""
    version = version_of("helios_hdl/graph/*.py", "helios_hdl/design/*.py", "sim/helios_sim/model/*.py")
    return folder / f"{name}-{version}.csv"


def _distributions(axis: Any, reports: dict[Any, dict[str, Any]], label: str) -> None:
    """For each PE a bar at every cycle count, as wide as the logarithm of its shots."""
    for position, by_pe in enumerate(reports.values()):
        for side, pe in zip((-1, 1), PES, strict=True):
            report = by_pe[pe]
            cycles, counts = np.array(sorted(report.histogram.items())).T
            widths = side * 0.45 * np.log1p(counts) / np.log1p(report.shots)
            name = pe if position == 0 else None
            axis.barh(
                cycles * NS_PER_CYCLE,
                widths,
                NS_PER_CYCLE,
                position,
                color=COLOURS[pe],
                alpha=0.6,
                label=name,
            )
            axis.plot(position + side * 0.12, report.cycles_mean * NS_PER_CYCLE, "kx")
    axis.set(xticks=range(len(reports)), xticklabels=list(reports), xlabel=label, ylim=(0, None))
    axis.legend(loc="upper left")


def latency(folder: Path, shots: int) -> None:
    totals = sweep(_csv(folder, "latency"), distances=DISTANCES, ps=PS, pes=PES, shots=shots)
    weighted = sweep(
        _csv(folder, "weights"), distances=[13], pes=PES, max_weights=WEIGHTS, shots=shots, spread=0.5
    )
    at = {point[:3]: found.report for point, found in totals.items()}
    by_weight = {(point.max_weight, point.pe): found.report for point, found in weighted.items()}

    drawing, (total, per_round) = figure(2, 5)
    for pe in PES:
        for p, style in zip(PS, (":", "-", "--"), strict=True):
            means = np.array([at[d, p, pe].cycles_mean * NS_PER_CYCLE for d in DISTANCES])
            for axis, values in ((total, means), (per_round, means / DISTANCES)):
                axis.plot(DISTANCES, values, style, marker=".", color=COLOURS[pe], label=f"{pe}, p={p:.2%}")
    ds, published = np.array(list(PUBLISHED_NS_PER_ROUND.items())).T
    for axis, values, label in (
        (total, ds * published, "Mean time"),
        (per_round, published, "Mean time per round"),
    ):
        axis.plot(ds, values, "*", markersize=10, color=COLOURS["published"], label="published, p=0.10%")
        axis.set(xlabel="Distance d", ylabel=f"{label} (ns)", xticks=DISTANCES, ylim=(0, None))
    drawing.legend(*total.get_legend_handles_labels(), loc="outside right center", fontsize=9)
    drawing.suptitle("Simulated cycles, at an assumed 100 MHz", fontsize=11)
    save(drawing, "paper-time", folder)

    drawing, axes = figure(3)
    _distributions(
        axes[0], {d: {pe: at[d, 0.001, pe] for pe in PES} for d in (5, 9, 13, 17, 21)}, "d, at p=0.1%"
    )
    _distributions(axes[1], {f"{p:.2%}": {pe: at[13, p, pe] for pe in PES} for p in PS}, "p, at d=13")
    _distributions(
        axes[2], {w: {pe: by_weight[w, pe] for pe in PES} for w in WEIGHTS}, "Maximum weight, at d=13"
    )
    axes[0].set_ylabel("Decoding time (ns)")
    drawing.suptitle(
        "Simulated cycles, at an assumed 100 MHz. Width is log(shots); a cross is the mean", fontsize=11
    )
    save(drawing, "paper-distributions", folder)

    def columns(reports: list[Any], d: int, published: float | None) -> list[Any]:
        return [
            *(f"{report.cycles_mean:.2f}" for report in reports),
            *(f"{report.cycles_mean * NS_PER_CYCLE / d:.1f}" for report in reports),
            published,
            *(report.cycles_p9999 for report in reports),
            sum(report.cluster_mismatches for report in reports),
        ]

    header = [f"{what}, `{pe}`" for what in ("Mean cycles", "ns a round") for pe in PES]
    header += ["ns a round, published", *(f"99.99% within, `{pe}`" for pe in PES), "Cluster mismatches"]
    rows = [
        [d, *columns([at[d, 0.001, pe] for pe in PES], d, PUBLISHED_NS_PER_ROUND.get(d))] for d in DISTANCES
    ]
    table("paper-latency", ["d", *header], rows, folder)
    rows = [
        [w, *columns([by_weight[w, pe] for pe in PES], 13, PUBLISHED_NS_BY_WEIGHT.get(w))] for w in WEIGHTS
    ]
    table("paper-weights", ["Maximum weight", *header], rows, folder)


def threshold(folder: Path, shots: int) -> None:
    distances, ps = (5, 9, 13), np.arange(20, 33, 2) / 1000
    totals = sweep(
        _csv(folder, "threshold"), distances=distances, ps=ps.tolist(), pes=PES, shots=shots, matching=True
    )
    errors: dict[str, Any] = {
        pe: [[totals[Point(d, p, pe, 2)].report.logical_errors for p in ps] for d in distances] for pe in PES
    }
    errors["PyMatching"] = [[totals[Point(d, p, "fast", 2)].matching_errors for p in ps] for d in distances]

    drawing, axes = figure(3)
    rows = []
    for axis, (name, counts) in zip(axes, errors.items(), strict=True):
        rates = np.array(counts) / shots
        for d, rate in zip(distances, rates, strict=True):
            axis.errorbar(
                100 * ps, rate, 1.96 * np.sqrt(rate * (1 - rate) / shots), marker=".", label=f"d={d}"
            )
        axis.set(title=name, xlabel="p (%)", yscale="log", ylim=(1e-3, 0.4))
        gaps = np.diff(np.log(np.maximum(rates, 1 / shots)), axis=0)
        # Where a parabola through the gap between two curves passes zero.
        roots = [min(np.roots(np.polyfit(ps, gap, 2)).real, key=lambda p: abs(p - ps.mean())) for gap in gaps]
        rows.append([f"`{name}`" if name in PES else name, *(f"{root:.2%}" for root in roots)])
    axes[0].set_ylabel("Logical errors per shot")
    axes[0].legend()
    drawing.suptitle(f"Simulated, on the same {shots:,} shots for each point", fontsize=11)
    save(drawing, "paper-threshold", folder)
    pairs = [f"d={a} crosses d={b}" for a, b in pairwise(distances)]
    table("paper-threshold", ["Decoder", *pairs], rows, folder)


def _pes(d: int) -> int:
    return d * (d * d - 1) // 2


def area(folder: Path, distances: list[int]) -> None:
    found = {
        (d, pe): synthesized(Design.from_distance(d, pe=pe), method="flat" if d <= 9 else "shapes")
        for d in distances
        for pe in PES
    }
    rows = [
        [
            d,
            *(found[d, pe]["luts"] for pe in PES),
            PUBLISHED_AREA[d][0],
            *(found[d, pe]["flip_flops"] for pe in PES),
            PUBLISHED_AREA[d][1],
            found[d, "fast"]["method"].partition(":")[0],
        ]
        for d in distances
    ]
    header = [
        f"{what}, {who}" for what in ("LUTs", "Registers") for who in ("`fast`", "`paper`", "published")
    ]
    table("paper-area", ["d", *header, "Ours are"], rows, folder)

    large = distances[-3:]
    if large[0] < 13:
        return
    rows = []
    for pe in PES:
        # LUTs per PE grow with the width of an id.
        line = np.polyfit(np.log2([*map(_pes, large)]), [found[d, pe]["luts"] / _pes(d) for d in large], 1)
        luts = {d: _pes(d) * np.polyval(line, np.log2(_pes(d))) for d in range(3, 100, 2)}
        fits = [(max(d for d in luts if luts[d] <= chip.luts), chip.luts) for chip in (VU29P, VU19P)]
        rows.append(
            [
                f"`{pe}`",
                *(f"d={d}, {luts[d] / room:.0%} full" for d, room in fits),
                f"{luts[27] / 1e6:.2f} million",
            ]
        )
    header = ["PE", *(f"{chip.name} ({chip.luts:,} LUTs)" for chip in (VU29P, VU19P)), "LUTs at d=27"]
    table("paper-largest", header, rows, folder)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="10,000 trials a point, and area up to d=5")
    quick = parser.parse_args().quick
    folder = RESULTS / "quick" if quick else RESULTS
    latency(folder, 10_000 if quick else 1_000_000)
    threshold(folder, 1_000 if quick else 20_000)
    area(folder, [3, 5] if quick else list(PUBLISHED_AREA))


if __name__ == "__main__":
    main()
