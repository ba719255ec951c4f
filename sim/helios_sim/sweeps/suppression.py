"""Lambda, the factor by which the logical error per round falls when the distance grows by 2.

This module chooses the circuits that are fitted together, and says why some give no Lambda.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from math import inf
from typing import Any, NamedTuple

from helios_hdl.base.errors import HeliosError

from .experiment import UNEVEN
from .points import CircuitPoint
from .rates import Count, Estimate, Line, fitted
from .store import Totals


class Curve(NamedTuple):
    """One decoder's fit: its `counts` by distance, the `line` through them if there is one, and `notes`."""

    counts: dict[int, Count]
    line: Line | None
    notes: list[str]


@dataclass(frozen=True)
class Fit:
    """Lambda for some `points` of a sweep, which have one decoder and belong together.

    `helios` and `matching` are None where there is no Lambda. The `notes` then say why.
    """

    points: list[CircuitPoint]
    helios: Estimate | None = None
    matching: Estimate | None = None
    notes: list[str] = field(default_factory=list)
    #: Helios's curve, and PyMatching's if it was run. These are for the plot, and may change.
    curves: tuple[Curve, ...] = field(default=(), repr=False)


def fit_lambda(totals: Mapping[Any, Totals]) -> list[Fit]:
    """Fit Lambda to the totals that `sweep` or `read_sweep` gives for circuits.

    There is a fit for each decoder and each set of circuits that belong together. It has their `points`, the
    Lambda of `helios` and of `matching`, and `notes`. A Lambda has a `value`, and the `low` and `high` ends
    of its 95% interval. Where there is none, it is None, and a note says why.
    """
    if not isinstance(totals, Mapping) or not all(isinstance(point, CircuitPoint) for point in totals):
        raise HeliosError("Lambda is fitted to a sweep of circuits. Pass what `read_sweep` gives for one.")
    by_decoder = defaultdict(list)
    for point in totals:
        by_decoder[point.mode, point.pe, point.max_weight, point.options].append(point)
    return [fit for points in by_decoder.values() for fit in _fits_of_a_decoder(points, totals)]


def _named(points: Iterable[CircuitPoint]) -> str:
    return " and ".join(point.circuit for point in points)


def _fits_of_a_decoder(points: list[CircuitPoint], totals: Mapping[Any, Totals]) -> list[Fit]:
    families: dict[tuple[str, int], dict[int, list[CircuitPoint]]] = defaultdict(lambda: defaultdict(list))
    unfit = []
    for point in points:
        experiment = totals[point].experiment
        if experiment is None:
            note = "was swept by an older release. Give it to --circuit again, which repeats no shot."
        elif experiment.distance is None:
            note = (
                "has no distance: no chain of edges across its code flips an observable, or one needs none."
            )
        elif experiment.rounds is None:
            note = "has no clear number of rounds. Write that in the CSV's column syndrome_rounds."
        else:
            # An even distance corrects no more errors than the odd one below it, so it lies on another line.
            families[experiment.family, experiment.distance % 2][experiment.distance].append(point)
            continue
        unfit.append(Fit([point], notes=[f"{point.circuit} {note}"]))
    fits = [
        _fit_of_a_family(dict(sorted(by_distance.items())), totals, family, has_others=len(families) > 1)
        for (family, _), by_distance in families.items()
    ]
    return fits + unfit


def _fit_of_a_family(
    by_distance: dict[int, list[CircuitPoint]], totals: Mapping[Any, Totals], family: str, *, has_others: bool
) -> Fit:
    """Of several lengths at one distance, the longest is least affected by its start and its readout."""
    everyone = [point for points in by_distance.values() for point in points]
    if len(by_distance) == 1:
        note = f"Lambda needs a second distance beside the {min(by_distance)} of {_named(everyone)}."
        if has_others:
            note += " The other circuits differ in their gates, their noise, or the parity of their distance."
        return Fit(everyone, notes=[note])
    chosen, notes = {}, []
    for distance, points in by_distance.items():
        counts = {point: count for point in points if (count := totals[point].helios_count)}
        telling = {point: count for point, count in counts.items() if not count.is_saturated} or counts
        most = max((count.rounds for count in telling.values()), default=None)
        longest = [point for point, count in telling.items() if count.rounds == most] or points[:1]
        if len(longest) > 1:
            note = (
                f"{_named(longest)} have the same distance and rounds, as an X and a Z memory do. Give "
                "--circuit one such set at a time, which repeats no shot."
            )
            return Fit(everyone, notes=[note])
        chosen[distance] = longest[0]
        if len(points) > 1:
            notes.append(
                f"Of the {len(points)} circuits of distance {distance}, the fit takes {_named(longest)}."
            )
    if family.startswith(UNEVEN):
        notes.append("The noise varies from qubit to qubit, so check that these circuits are of one machine.")

    def curve_of(who: str, count_of: Callable[[Totals], Count | None]) -> Curve:
        return _curve(who, {d: (point, count_of(totals[point])) for d, point in chosen.items()})

    curves = [curve_of("Helios", lambda each: each.helios_count)]
    if all(totals[point].matching_count for point in chosen.values()):
        curves.append(curve_of("PyMatching", lambda each: each.matching_count))
    helios, *matching = (curve.line and curve.line.factor for curve in curves)
    notes += [note for curve in curves for note in curve.notes]
    return Fit(list(chosen.values()), helios, matching[0] if matching else None, notes, tuple(curves))


def _curve(who: str, found: dict[int, tuple[CircuitPoint, Count | None]]) -> Curve:
    """`found` has a point for each distance, with its count, or with None if it lost a round."""
    counts = {d: count for d, (_, count) in found.items() if count and not count.is_saturated}
    if lost := [point for point, count in found.values() if count is None]:
        note = (
            f"{who} lost rounds of {_named(lost)}, and those count as errors. Raise --round-period or "
            "--fifo-depth."
        )
        return Curve(counts, None, [note])
    if guessed := [point for d, (point, _) in found.items() if d not in counts]:
        note = (
            f"{who} is not clearly better than a guess on {_named(guessed)}. Use fewer rounds, or more shots."
        )
        return Curve(counts, None, [note])
    if not any(count.errors for count in counts.values()):
        return Curve(counts, None, [f"{who} made no error at any distance. Raise --shots."])
    line = fitted(list(counts), list(counts.values()))
    if line.factor.value in (0, inf):
        bound = f"above {line.factor.low:.3g}" if line.factor.value else f"below {line.factor.high:.3g}"
        note = f"{who} made errors at one distance only, so its Lambda is {bound} (95%). Raise --shots."
        return Curve(counts, None, [note])
    note = f"The errors of {who} do not fall by one factor at every step, so its interval is widened."
    return Curve(counts, line, [note] if line.is_bent else [])
