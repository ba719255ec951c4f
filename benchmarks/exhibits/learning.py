"""The tables of a learned prior's results."""

from collections.abc import Callable
from functools import partial
from typing import Any

from .. import learning_cases as cases
from ..common import markdown
from ..measures.case import Case
from ..store import Figures

_MODELS = {"circuit": "The circuit's own", "learned": "Learned", "true": "The true one"}


def errors(case: Case, baseline: str, figures: Figures) -> str:
    """The ratios are to the errors with the `baseline` model."""
    found = figures[case]

    def cells(who: str, model: str) -> list[Any]:
        own = found[who][model]
        return [own["errors"], "" if model == baseline else "{:.3f} ± {:.3f}".format(*own["ratio"])]

    over = f"Over {_MODELS[baseline].lower()}"
    return markdown(
        ["Model", f"Errors in {found['shots']:,} shots", over, "Correlated PyMatching's errors", over],
        [[_MODELS[model], *cells("helios", model), *cells("matching", model)] for model in found["helios"]],
    )


def software(figures: Figures) -> str:
    found = figures[cases.COMMAND]
    return markdown(
        ["Shots", "Seconds", "Memory, MB"],
        [[cases.COMMAND.shots, round(found["seconds"]), found["megabytes"]]],
    )


TABLES: dict[str, Callable[[Figures], str]] = {
    "learning-uneven": partial(errors, cases.UNEVEN, "true"),
    "learning-recorded": partial(errors, cases.RECORDED, "circuit"),
    "learning-software": software,
}
