"""Results in words, for the commands that share them."""

from typing import TYPE_CHECKING, Any

from ..base.errors import warn
from .options import Outcome

if TYPE_CHECKING:
    from ..shots.predict import Predicted
    from ..shots.report import Report


def table(title: str, rows: dict[str, Any]) -> str:
    """A title, and a line for each name and value. A row whose value is None is left out."""
    shown = {
        name: f"{value:,}" if isinstance(value, int) else value
        for name, value in rows.items()
        if value is not None
    }
    width = max(map(len, shown))
    return "\n".join([title, *(f"  {name:<{width}}  {value}" for name, value in shown.items())])


def of_report(report: "Report", method: str) -> Outcome:
    """The outcome of `simulate`, or of an experiment on a board. `method` says how it was obtained."""
    streaming = report.overflows is not None
    rows = {
        "Experiments" if streaming else "Shots": report.shots,
        "Reaction, in cycles" if streaming else "Cycles": (
            f"mean {report.cycles_mean:.2f}, 99.99% within {report.cycles_p9999}, most {report.cycles_max}"
        ),
        "Logical errors": f"{report.logical_errors:,} ({report.logical_errors / report.shots:.3g} of all)",
        "Cluster mismatches": report.cluster_mismatches,
        "Unexplained": report.unexplained or None,
        "Most backlog, in rounds": report.max_backlog,
        "Overflows": report.overflows,
    }
    return report.as_dict() | {"method": method}, table(method[0].upper() + method[1:], rows)


def of_predictions(predicted: "Predicted") -> Outcome:
    """The outcome of `predict`. It has no summary, since standard output may hold the predictions."""
    if not predicted.shots:
        warn("The input holds no shots.")
    if predicted.unexplained:
        warn(
            f"No correction explains {predicted.unexplained:,} of {predicted.shots:,} "
            "shots, so their predictions are guesses. Check that the model is of this experiment."
        )
    return predicted._asdict(), ""
