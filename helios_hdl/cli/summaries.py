"""Results in words, for the commands that share them."""

import sys
from argparse import Namespace
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from ..base.errors import warn
from .options import Outcome

if TYPE_CHECKING:
    from ..design.plans.plan import Plan
    from ..shots.predict import Predicted
    from ..shots.report import Report

_MOST_OBSERVABLES = 8


def table(title: str, rows: dict[str, Any]) -> str:
    """A title, and a line for each name and value. A row whose value is None is left out."""
    shown = {
        name: f"{value:,}" if isinstance(value, int) else value
        for name, value in rows.items()
        if value is not None
    }
    width = max(map(len, shown))
    return "\n".join([title, *(f"  {name:<{width}}  {value}" for name, value in shown.items())])


def _percent(rate: float) -> str:
    return f"{100 * rate:.2g}%" if 1e-6 <= rate < 0.1 else f"{rate:.0%}" if rate >= 0.1 else f"{rate:.1e}"


def _errors(report: Any, unit: str) -> str:
    from ..shots.report import error_interval

    if report.errors_by_observable == []:
        return "unknown, since there is no observable"
    low, high = error_interval(report.logical_errors, report.shots)
    if not report.logical_errors:
        return f"none in {report.shots:,} {unit}, so the rate is below {_percent(high)} (95% confidence)"
    count = f"{report.logical_errors:,} of {report.shots:,} {unit}"
    if getattr(report, "overflows", None):
        return f"{count}, counting all {report.overflows:,} that lost a round, so this is no error rate"
    rate = _percent(report.logical_errors / report.shots)
    return f"{count}, or {rate} (95% interval: {_percent(low)} to {_percent(high)})"


def _by_observable(report: Any) -> str | None:
    """The errors of each observable, if there are several. Of very many, those that have the most."""
    counts = report.errors_by_observable or []
    worst = sorted(sorted(range(len(counts)), key=lambda number: -counts[number])[:_MOST_OBSERVABLES])
    listed = ", ".join(f"L{number}: {counts[number]:,}" for number in worst)
    if len(counts) > _MOST_OBSERVABLES:
        return f"{listed} (the worst of {len(counts):,}; --json has all)"
    return listed if len(counts) > 1 else None


def _failures(report: "Report | Predicted", unit: str) -> dict[str, Any]:
    first = ", ".join(map(str, report.first_failures or ()))
    return {
        "Logical errors": _errors(report, unit),
        "By observable": _by_observable(report),
        "First to fail": f"{first} (from 0; `helios show --shot N` draws one)" if first else None,
    }


def _with_hard_bits(report: "Report") -> str | None:
    if report.hard_errors is None or report.errors_by_observable == []:
        return None
    return f"{report.hard_errors:,} logical error(s) on the same shots, without --soft-bits"


def _cycles(report: "Report") -> str | None:
    from ..shots.report import supported_percentile

    if not report.histogram:
        return None
    percentile = supported_percentile(report)
    tail = "{}% within {:,}, ".format(*percentile) if percentile else ""
    return f"mean {report.cycles_mean:,.2f} cycles, {tail}slowest {report.cycles_max:,}"


def of_report(
    report: "Report", method: str, opening: Sequence[str] = (), more: dict[str, Any] | None = None
) -> Outcome:
    """The outcome of `simulate`, or of an experiment on a board.

    `method` says how it was obtained, and the lines of `opening` come before its figures. The rows of
    `more` follow the usual ones, or replace them.
    """
    streaming = report.overflows is not None
    failures = _failures(report, "experiments" if streaming else "shots")
    rows = {
        "Logical errors": failures.pop("Logical errors"),
        "With hard bits": _with_hard_bits(report),
        "Reaction time" if streaming else "Decoding time": _cycles(report),
        **failures,
        "Detectors fired": None if report.fired_share is None else f"{report.fired_share:.2%}",
        "Most backlog": f"{report.max_backlog:,} round(s)" if report.max_backlog is not None else None,
        "Overflows": report.overflows,
        "Unexplained": report.unexplained or None,
        "Cluster mismatches": report.cluster_mismatches,
    }
    figures = table(method[0].upper() + method[1:], rows | (more or {}))
    return report.as_dict() | {"method": method}, "\n".join([*opening, figures])


def merging_note(plan: "Plan") -> list[str]:
    """A line that says so if the core takes several of the source's rounds as one beat."""
    if (count := plan.merged_rounds) == 1:
        return []
    return [
        f"Some errors skip a value of the time coordinate, so {count} values were merged into each beat. "
        f"That takes about {count} times the PEs, and a round here means one such beat."
    ]


def of_predictions(predicted: "Predicted", options: Namespace) -> Outcome:
    """The outcome of `predict`. Given the true flips it has a summary, apart from the predictions."""
    if not predicted.shots:
        warn("The input holds no shots.")
    if predicted.unexplained:
        warn(
            f"No correction explains {predicted.unexplained:,} of {predicted.shots:,} "
            "shots, so their predictions are guesses. Check that the model is of this experiment."
        )
    if predicted.logical_errors is None or not predicted.shots:
        return predicted._asdict(), ""
    counts = {
        key: getattr(predicted, key) for key in ("logical_errors", "errors_by_observable", "first_failures")
    }
    summary = table("Against the true flips", _failures(predicted, "shots"))
    if options.target in (None, "-") or "-" in (options.confidence_out, options.outcomes_out):
        # A pipeline that only has its observables skipped, as with PyMatching, stays silent.
        if not options.appended_observables or sys.stderr.isatty():
            print(summary, file=sys.stderr)
        summary = ""
    return predicted._asdict() | counts, summary


def faults_in(facts: dict[str, Any]) -> str:
    """What `--strict` objects to in a command's JSON object, or in a sweep's points. Empty if nothing."""
    names = {
        "overflows": "experiment(s) that lost a round",
        "unexplained": "unexplained shot(s)",
        "invalid": "shot(s) with an invalid report",
        "cluster_mismatches": "cluster mismatch(es)",
    }
    counts = {key: sum(point.get(key) or 0 for point in facts.get("points", [facts])) for key in names}
    return " and ".join(f"{count:,} {names[key]}" for key, count in counts.items() if count)
