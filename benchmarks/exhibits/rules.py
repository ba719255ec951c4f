"""The tables of suspension, and of two passes that stream."""

from collections.abc import Callable
from typing import Any

from .. import rules_cases as cases
from ..common import markdown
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


def routed(figures: Figures) -> str:
    found, estimate = figures[cases.ROUTED], figures[cases.ESTIMATE]["luts"]
    row = [found["luts"], f"{estimate / found['luts'] - 1:+.0%}", f"{found['fmax_mhz']:.1f}"]
    return markdown(["LUT4s", "`plan`'s estimate is off by", "Routed limit, MHz"], [row])


TABLES: dict[str, Callable[[Figures], str]] = {
    "rules-heavy": heavy,
    "rules-uniform": uniform,
    "rules-routed": routed,
}
