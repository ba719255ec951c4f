"""The tables of soft readout's results."""

from collections.abc import Callable
from statistics import fmean, stdev
from typing import Any

from .. import soft_cases as cases
from ..common import markdown, with_margin
from ..measures.area import Area, Routed
from ..measures.soft import AnalogPace, SoftErrors
from ..store import Figures


def errors(figures: Figures) -> str:
    def row(case: SoftErrors) -> list[Any]:
        found, source = figures[case], vars(case.decoder.source)
        return [
            f"{source['rest']:.1%}" if source["rest"] else "None",
            source["d"],
            dict(case.decoder.options)["soft_bits"],
            f"{found['errors']['soft']:,} of {case.shots:,}",
            *(with_margin(found["over"][name]) for name in ("hard", "hard_matching", "soft_matching")),
            with_margin(found["matchings_own"]),
        ]

    header = ["Idling and resets", "d", "Soft bits", "Errors", "Over ours with hard bits"]
    header += ["Over matching's with hard bits", "Over matching's with the soft values"]
    return markdown([*header, "Matching's own gain"], figures.rows(row, [*cases.ERRORS, cases.ONE_BIT]))


def costs(figures: Figures) -> str:
    def both(measure: Any, key: str) -> list[Any]:
        return [figures[measure(decoder)][key] for decoder in cases.PAIR]

    def row(title: str, values: list[float], form: str, margin: str = "") -> list[str]:
        ratio = format(values[1] / values[0], ".3f" if margin else ".2f")
        return [title, *(format(value, form) for value in values), ratio + margin]

    paces, clocks = both(AnalogPace, "cycles"), both(Routed, "fmax_mhz")
    cycles = list(map(fmean, paces))
    ratios = [soft / hard for hard, soft in zip(*paces, strict=True)]
    times = [1000 * mean / mhz for mean, mhz in zip(cycles, clocks, strict=True)]
    rows = [
        row("LUTs on UltraScale+, synthesized", both(Area, "luts"), ","),
        row("LUT4s on the ECP5, placed and routed", both(Routed, "luts"), ","),
        row(
            "Mean cycles a round, simulated",
            cycles,
            ".1f",
            f" ± {1.96 * stdev(ratios) / len(ratios) ** 0.5:.3f}",
        ),
        row("Routed limit, MHz", clocks, ".1f"),
        row("Mean nanoseconds a round, at that limit", times, ".0f"),
    ]
    return markdown(["", "Hard bits", "Two soft bits", "Ratio"], rows)


TABLES: dict[str, Callable[[Figures], str]] = {"soft-errors": errors, "soft-costs": costs}
