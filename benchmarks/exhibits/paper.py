"""The tables of docs/paper-results.md."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from .. import cases
from ..cases import PES
from ..common import markdown
from ..measures.accuracy import Threshold
from ..measures.speed import Blocks
from ..store import Figures
from . import published
from .results import HOW, Row


def _for_each_pe(column: str) -> list[str]:
    return [f"{column}, `{pe}`" for pe in PES]


def published_cycles(d: int, ns_per_round: float) -> str:
    return f"{d * ns_per_round / published.NS_PER_CYCLE:.1f}"


def time(figures: Figures) -> str:
    def row(d: int, weight: int, runs: list[Blocks], ns_per_round: float | None) -> Row:
        found = [figures[case] for case in runs]
        theirs = published_cycles(d, ns_per_round) if ns_per_round else None
        tails = [each["p9999"] for each in found]
        mismatches = sum(each["mismatches"] for each in found)
        return [d, weight, *(f"{each['mean']:.2f}" for each in found), theirs, *tails, mismatches]

    runs = [
        (d, 2, [cases.blocks(d, pe) for pe in PES], published.NS_PER_ROUND.get(d))
        for d in cases.PAPER_DISTANCES
    ]
    runs.append((13, 16, cases.WEIGHTED, published.WEIGHTED_NS_PER_ROUND))
    header = ["d", "Maximum weight", *_for_each_pe("Mean"), "Mean, published", *_for_each_pe("99.99% within")]
    return markdown([*header, "Cluster mismatches"], figures.rows(lambda run: row(*run), runs))


def heavy(figures: Figures) -> str:
    def row(d: int) -> Row:
        return [d, *(f"{figures[case]['mean']:.1f}" for case in cases.HEAVY_BLOCKS[d])]

    return markdown(["d", *_for_each_pe("Mean cycles")], figures.rows(row, cases.HEAVY_BLOCKS))


def error_rates(figures: Figures, decoder: str, d: int) -> Any:
    """For each of `Threshold.ps`. The `decoder` is a PE, or PyMatching."""
    case = cases.THRESHOLDS[d][PES.index(decoder) if decoder in PES else 0]
    return np.array(figures[case]["errors" if decoder in PES else "matching"]) / case.shots


def threshold(figures: Figures) -> str:
    def crossing(decoder: str, small: int, large: int) -> str:
        """Where a parabola through the gap between two curves passes zero."""
        gap = np.log(error_rates(figures, decoder, large) / error_rates(figures, decoder, small))
        roots = np.roots(np.polyfit(Threshold.ps, gap, 2)).real
        return f"{min(roots, key=lambda p: abs(p - np.mean(Threshold.ps))):.2%}"

    def row(pair: tuple[int, int]) -> Row:
        return ["d={} and d={}".format(*pair), *(crossing(each, *pair) for each in (*PES, "PyMatching"))]

    header = ["Curves that cross", *(f"`{pe}`" for pe in PES), "PyMatching"]
    return markdown(header, figures.rows(row, pairwise(cases.THRESHOLDS)))


def area(figures: Figures) -> str:
    def row(d: int) -> Row:
        ours = cases.PAPER_AREAS[d]
        luts, registers = ([figures[case][key] for case in ours] for key in ("luts", "flip_flops"))
        their_luts, their_registers = published.LUTS_AND_REGISTERS[d]
        return [d, *luts, their_luts, *registers, their_registers, HOW[ours[0].method]]

    header = [
        title for what in ("LUTs", "Registers") for title in (*_for_each_pe(what), f"{what}, published")
    ]
    return markdown(["d", *header, "Ours are"], figures.rows(row, cases.PAPER_AREAS))


def clock(figures: Figures) -> str:
    def row(pe: str) -> Row:
        found, cycles = figures[cases.PAPER_ROUTED[pe]], figures[cases.blocks(5, pe)]["mean"]
        mhz = found["fmax_mhz"]
        return [f"`{pe}`", found["luts"], f"{mhz:.1f}", f"{1000 * cycles / mhz:.0f}"]

    return markdown(["PE", "LUT4s", "Routed limit, MHz", "Mean ns a block"], figures.rows(row, PES))


TABLES: dict[str, Callable[[Figures], str]] = {
    f"paper-{each.__name__}": each for each in (time, heavy, threshold, area, clock)
}
