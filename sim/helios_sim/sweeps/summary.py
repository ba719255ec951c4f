"""What `helios sweep` prints: its points and its fits of Lambda, as JSON and for people."""

from collections.abc import Mapping
from typing import Any

from .points import CircuitPoint
from .rates import Estimate
from .store import Totals
from .suppression import Fit, fit_lambda

_DECODER = ("mode", "pe", "max_weight", "options")


def _keys_of(name: str, estimate: Estimate | None) -> dict[str, Any]:
    return {name: estimate and estimate.value, f"{name}_interval": estimate and [estimate.low, estimate.high]}


def _point_facts(point: Any, totals: Totals) -> dict[str, Any]:
    facts = point._asdict() | totals.report.as_dict() | {"matching_errors": totals.matching_errors}
    if isinstance(point, CircuitPoint):
        facts |= {name: getattr(totals.experiment, name, None) for name in ("distance", "rounds")}
        facts |= _keys_of("error_per_round", totals.error_per_round)
        facts |= _keys_of("matching_error_per_round", totals.matching_error_per_round)
    return facts


def _fit_facts(fit: Fit) -> dict[str, Any]:
    return {
        **{name: getattr(fit.points[0], name) for name in _DECODER},
        "circuits": [point.circuit for point in fit.points],
        **_keys_of("lambda", fit.helios),
        **_keys_of("matching_lambda", fit.matching),
        "notes": fit.notes,
    }


def facts_of(totals: Mapping[Any, Totals]) -> dict[str, Any]:
    """The `points` of the JSON, and for circuits its `lambdas`."""
    facts = {"points": [_point_facts(*item) for item in totals.items()]}
    if any(isinstance(point, CircuitPoint) for point in totals):
        facts["lambdas"] = list(map(_fit_facts, fit_lambda(totals)))
    return facts


def _cell(facts: dict[str, Any], column: str) -> str:
    value = facts[column]
    if interval := facts.get(f"{column}_interval"):
        form = "#.3g" if column.endswith("lambda") else ".2e"
        low, high = (f"{end:{form}}" for end in interval)
        return f"{value:{form}} ({low} to {high})" if value else f"below {high}"
    if isinstance(value, list):
        return " ".join(value)
    return "none" if value is None else f"{value:.4g}" if isinstance(value, float) else str(value)


def _table(entries: list[dict[str, Any]], columns: list[str]) -> list[str]:
    rows = [columns, *([_cell(entry, column) for column in columns] for entry in entries)]
    widths = [max(8, *map(len, cells)) for cells in zip(*rows, strict=True)]
    return ["  ".join(map(str.rjust, row, widths)) for row in rows]


def lines_of(facts: dict[str, Any], *, matching: bool) -> list[str]:
    """The same `facts` as tables. Those of Lambda come with a sweep of several circuits."""
    points = facts["points"]
    columns = ["circuit", "mode"] if "lambdas" in facts else ["distance", "p"]
    columns += ["pe", "max_weight", "shots", "cycles_mean", "logical_errors", "cluster_mismatches"]
    columns += [name for name in ("unexplained", "overflows") if any(point.get(name) for point in points)]
    lines = _table(points, [*columns, "matching_errors"] if matching else columns)
    if len({point.get("circuit") for point in points}) > 1:
        lines += _lambda_lines(points, facts["lambdas"], ["", "matching_"] if matching else [""])
    return lines


def _lambda_lines(points: list[dict[str, Any]], fits: list[dict[str, Any]], prefixes: list[str]) -> list[str]:
    decoder = ["mode", *(name for name in ("pe", "max_weight") if len({each[name] for each in points}) > 1)]
    rates = ["circuit", *decoder, "distance", "rounds", *(f"{each}error_per_round" for each in prefixes)]
    lines = ["", "Logical errors per round, with 95% intervals", *_table(points, rates)]
    lines += ["", "Lambda, by which those fall when the distance grows by 2, with 95% intervals"]
    lines += _table(fits, [*decoder, *(f"{each}lambda" for each in prefixes), "circuits"])
    holders: dict[str, dict[str, None]] = {}
    for fit in fits:
        for note in fit["notes"]:
            holders.setdefault(note, {})[" ".join(str(fit[name]) for name in decoder)] = None
    decoders = len({tuple(fit[name] for name in decoder) for fit in fits})
    return lines + [
        note if len(of) == decoders else f"{', '.join(of)}: {note}" for note, of in holders.items()
    ]
