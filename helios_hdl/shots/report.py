"""The totals of an experiment."""

from collections import Counter
from dataclasses import dataclass, field
from itertools import accumulate
from math import sqrt
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..base.bits import Bits

_FAILURES_NAMED = 10


@dataclass(kw_only=True)
class Report:
    """The totals of a simulation, or of an experiment on a board.

    For a decoder that streams, a shot is an experiment, and its cycles run from its last round to its final
    result.

    Attributes
    ----------
    histogram
        How many shots took each number of cycles.
    logical_errors, unexplained
        The shots with a wrong prediction, and those that no correction explains.
    cluster_mismatches
        The shots whose clusters differ from serial Union-Find's, or None if nobody could see them.
    max_backlog, overflows
        When streaming: the most rounds in the FIFO, and the experiments that lost a round.
    errors_by_observable
        From `simulate`: for each observable, the shots that got it wrong or lost a round.
    first_mismatches
        From `simulate`: the numbers of the first few shots whose clusters differ, counted from 0.
    first_failures
        The same for the shots with a logical error. `show` draws any of them.
    hard_errors
        With soft bits: the logical errors of the same design without them, on the same shots.
    fired_share
        From `simulate`, but not for a processor: the share of all the shots' detectors that fired.
    """

    histogram: Counter[int] = field(default_factory=Counter)
    logical_errors: int = 0
    cluster_mismatches: int | None = 0
    unexplained: int = 0
    max_backlog: int | None = None
    overflows: int | None = None
    errors_by_observable: list[int] | None = field(default=None, compare=False)
    first_mismatches: list[int] = field(default_factory=list, compare=False)
    first_failures: list[int] = field(default_factory=list, compare=False)
    hard_errors: int | None = field(default=None, compare=False)
    fired_share: float | None = field(default=None, compare=False)

    def count_cycles(self, cycles: NDArray[np.int64]) -> None:
        values, counts = np.unique(cycles, return_counts=True)
        self.histogram.update(dict(zip(values.tolist(), counts.tolist(), strict=True)))

    @property
    def shots(self) -> int:
        """How many shots there were."""
        return self.histogram.total()

    @property
    def cycles_mean(self) -> float:
        """The mean cycles of a shot."""
        return sum(cycles * count for cycles, count in self.histogram.items()) / self.histogram.total()

    @property
    def cycles_max(self) -> int:
        """The cycles of the slowest shot."""
        return max(self.histogram)

    @property
    def cycles_p9999(self) -> int:
        """The fewest cycles within which 99.99% of the shots ended. Below 10,000 shots, that is the most."""
        return self._cycles_of_all_but(10_000)

    def _cycles_of_all_but(self, one_in: int) -> int:
        values = sorted(self.histogram)
        shots = self.histogram.total()
        within = accumulate(self.histogram[cycles] for cycles in values)
        return next(
            c for c, count in zip(values, within, strict=True) if one_in * count >= (one_in - 1) * shots
        )

    def as_dict(self) -> dict[str, Any]:
        """The totals, under the keys of `helios simulate --json`."""
        found: dict[str, Any] = {"shots": self.shots}
        for name in ("cycles_mean", "cycles_p9999", "cycles_max"):
            found[name] = getattr(self, name) if self.histogram else None
        found |= {
            name: getattr(self, name) for name in ("logical_errors", "cluster_mismatches", "unexplained")
        }
        if self.errors_by_observable is not None:
            found |= {
                "errors_by_observable": self.errors_by_observable,
                "first_mismatches": self.first_mismatches,
            }
        if self.errors_by_observable is not None or self.first_failures:
            found["first_failures"] = self.first_failures
        for name in ("hard_errors", "fired_share"):
            if getattr(self, name) is not None:
                found[name] = getattr(self, name)
        if self.errors_by_observable == []:
            found["logical_errors"] = None
        if self.overflows is not None:
            found |= {"max_backlog": self.max_backlog, "overflows": self.overflows}
            found |= {
                "reaction_cycles_mean": found["cycles_mean"],
                "reaction_cycles_max": found["cycles_max"],
            }
        return found | {"histogram": {str(cycles): count for cycles, count in sorted(self.histogram.items())}}


def name_failures(report: Report, is_wrong: Bits, first: int) -> None:
    """Count the failures among some shots, the `first` of which has this number."""
    room = _FAILURES_NAMED - len(report.first_failures)
    report.first_failures += (first + np.flatnonzero(is_wrong)[:room]).tolist()
    report.logical_errors += int(is_wrong.sum())


def count_errors(report: Report, wrong: Bits, first: int) -> None:
    """The same, where `wrong` has a column for each observable."""
    name_failures(report, np.asarray(wrong.any(axis=1)), first)
    report.errors_by_observable = (wrong.sum(axis=0) + np.array(report.errors_by_observable or 0)).tolist()


def supported_percentile(report: Report) -> tuple[str, int] | None:
    """The highest percentile of the cycles, up to 99.99, that has ten shots beyond it, and its value."""
    for one_in, name in ((10_000, "99.99"), (1000, "99.9"), (100, "99"), (10, "90")):
        if report.histogram.total() >= 10 * one_in:
            return name, report._cycles_of_all_but(one_in)
    return None


def error_interval(errors: int, shots: int) -> tuple[float, float]:
    """Wilson's 95% interval for a rate, which is sound for no errors and for few."""
    z = 1.96
    middle = errors + z**2 / 2
    margin = z * sqrt(errors * (shots - errors) / shots + z**2 / 4)
    return max(0.0, (middle - margin) / (shots + z**2)), min(1.0, (middle + margin) / (shots + z**2))
