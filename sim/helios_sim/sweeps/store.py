"""The sweep's CSV: one row for each finished chunk of shots. docs/planning.md lists its columns."""

import csv
import io
import os
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import pairwise, zip_longest
from pathlib import Path
from typing import Any, NamedTuple

from helios_hdl.base import limits
from helios_hdl.base.arguments import checked
from helios_hdl.base.choices import ENGINES
from helios_hdl.base.errors import HeliosError
from helios_hdl.base.files import write_together, writing
from helios_hdl.base.text import read_text
from helios_hdl.design.config import PES
from helios_hdl.graph.weights import MIN_WEIGHT
from helios_hdl.shots.report import Report

from .experiment import Experiment
from .options import MODES, SWEEP_OPTIONS
from .points import AnyPoint, CircuitPoint, Point, options_of, words_of
from .rates import Count, Estimate
from .sheet import BadCell, Row, Sheet, read_sheet


class Settings(NamedTuple):
    """What every row of one file has in common. The model runs no gateware, and so has no digest of it."""

    seed: int
    spread: float
    matching: bool
    engine: str = "model"
    gateware: str = ""


class Chunk(NamedTuple):
    """Some consecutive shots of one point."""

    point: AnyPoint
    first_shot: int
    shots: int


@dataclass
class Totals:
    """The results of some shots. `matching_errors` are PyMatching's on the same shots, if it was run.

    A point of a circuit has its `experiment`, unless an older release swept it.
    """

    report: Report
    matching_errors: int | None
    experiment: Experiment | None = None

    def _count(self, errors: int | None) -> Count | None:
        known = self.experiment
        if errors is None or known is None or known.distance is None or known.rounds is None:
            return None
        return Count(errors, self.report.shots, known.rounds, known.observables)

    @property
    def helios_count(self) -> Count | None:
        """This is for Helios's own use. A lost round counts as an error, so there is then no count."""
        return None if self.report.overflows else self._count(self.report.logical_errors)

    @property
    def matching_count(self) -> Count | None:
        """This is for Helios's own use."""
        return self._count(self.matching_errors)

    @property
    def error_per_round(self) -> Estimate | None:
        """The chance of a logical error in one syndrome cycle, if these shots tell it."""
        return _per_round(self.helios_count)

    @property
    def matching_error_per_round(self) -> Estimate | None:
        """The same for PyMatching."""
        return _per_round(self.matching_count)


def _per_round(count: Count | None) -> Estimate | None:
    return None if count is None or count.is_saturated else count.per_round()


#: The columns of each format: 1 is a sweep of surface codes, and 2 one of circuits.
COLUMNS = {
    1: (
        *("format", "seed", "spread", "matching", *Point._fields, "first_shot", "shots"),
        *("logical_errors", "cluster_mismatches", "matching_errors", "cycles_mean", "histogram"),
    ),
    2: (
        *("format", "seed", "matching", *CircuitPoint._fields, "first_shot", "shots"),
        *("logical_errors", "cluster_mismatches", "unexplained", "overflows", "max_backlog"),
        *("matching_errors", "cycles_mean", "histogram"),
    ),
}
#: The columns that either format has, before the others, only if its engine is not the model.
_RTL_COLUMNS = ("rtl_engine", "rtl_digest")
#: The fields of an `Experiment`, which format 2 may have. A user's own column may well be called `distance`.
_EXPERIMENT_COLUMNS = ("graph_distance", "syndrome_rounds", "observable_count", "circuit_family")
_OPTIONAL_COLUMNS = {1: _RTL_COLUMNS, 2: (*_RTL_COLUMNS, *_EXPERIMENT_COLUMNS)}
#: A name that starts otherwise gets a quote before it, or a spreadsheet might take it for a formula.
_PLAIN_NAME = r"[^\W\d]|[./]"


@dataclass
class Stored:
    """All that a file holds. `titles`, `extra_columns` and `extras` are its user's, and are kept."""

    format: int = 1
    settings: Settings | None = None
    chunks: dict[Chunk, Totals] = field(default_factory=dict)
    titles: list[list[str]] = field(default_factory=list)
    extra_columns: list[str] = field(default_factory=list)
    extras: dict[Chunk, list[str]] = field(default_factory=dict)
    experiments: dict[AnyPoint, Experiment] = field(default_factory=dict)

    @property
    def columns(self) -> tuple[str, ...]:
        columns = COLUMNS[self.format]
        if self.experiments:
            # The histogram stays last, where it shows that a row was cut short.
            at = columns.index("first_shot")
            columns = (*columns[:at], *_EXPERIMENT_COLUMNS, *columns[at:])
        if self.settings is None or self.settings.engine == "model":
            return columns
        return (*_RTL_COLUMNS, *columns)


def _text(rows: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()


def _cells(stored: Stored, chunk: Chunk) -> list[object]:
    assert stored.settings is not None
    totals = stored.chunks[chunk]
    point = chunk.point
    report = totals.report
    cells = vars(report) | stored.settings._asdict() | point._asdict() | chunk._asdict()
    cells |= {
        "format": stored.format,
        "rtl_engine": stored.settings.engine,
        "rtl_digest": stored.settings.gateware,
        "matching": int(stored.settings.matching),
        "matching_errors": totals.matching_errors,
        "cycles_mean": f"{report.cycles_mean:.4f}",
        # `=` keeps a spreadsheet from reading a histogram as a time of day.
        "histogram": " ".join(f"{cycles}={count}" for cycles, count in sorted(report.histogram.items())),
    }
    cells |= zip_longest(_EXPERIMENT_COLUMNS, stored.experiments.get(point, ()))
    if isinstance(point, CircuitPoint) and not re.match(_PLAIN_NAME, point.circuit):
        cells["circuit"] = f"'{point.circuit}"
    extras = stored.extras.get(chunk, [""] * len(stored.extra_columns))
    return [*(cells[column] for column in stored.columns), *extras]


def _choice(row: Row, column: str, choices: Iterable[str]) -> str:
    if (word := row.cells[column].lower()) not in choices:
        raise row.refuse(column, " or ".join(choices))
    return word


def _parse_point(row: Row, format: int) -> AnyPoint:
    decoder = _choice(row, "pe", PES), row.whole("max_weight", MIN_WEIGHT, limits.WEIGHT)
    if format == 1:
        if (distance := row.whole("distance", 3)) % 2 == 0:
            raise row.refuse("distance", "odd")
        return Point(distance, row.number("p", 0.5), *decoder)
    digest = row.cells["digest"].lower()
    words = row.cells["options"].lower()
    if not re.fullmatch("sha256:[0-9a-f]{16}", digest):
        raise row.refuse("digest", "sha256: and 16 hex digits")
    option = rf"({'|'.join(SWEEP_OPTIONS)})(=(0|[1-9]\d*)(\.\d+)?(e-\d+)?)?"
    if not all(re.fullmatch(option, word) for word in words.split()):
        raise row.refuse("options", "words such as `folded window=10 commit=5`")
    name = row.cells["circuit"].removeprefix("'")
    mode = _choice(row, "mode", MODES)
    return CircuitPoint(name, digest, mode, *decoder, words_of(options_of(words)))


def _parse_experiment(row: Row) -> Experiment | None:
    """A row's experiment, or None if its cells are blank or a column has been deleted."""
    *_, observables, family = _EXPERIMENT_COLUMNS
    if not row.cells.keys() >= set(_EXPERIMENT_COLUMNS) or not row.cells[family]:
        return None
    if not re.fullmatch(r"[^\W\d][\w .-]*", row.cells[family]):
        raise row.refuse(family, "a name that starts with a letter")
    distance, rounds = (row.whole(name, 1) if row.cells[name] else None for name in _EXPERIMENT_COLUMNS[:2])
    return Experiment(distance, rounds, row.whole(observables, 1 if distance else 0), row.cells[family])


def _parse(row: Row, format: int) -> tuple[Settings, Chunk, Totals]:
    row.whole("format", format, format)
    settings = Settings(
        row.whole("seed"), row.number("spread", 1) if format == 1 else 0.0, row.flag("matching")
    )
    if row.cells.get("rtl_engine"):
        engine = _choice(row, "rtl_engine", ENGINES)
        settings = settings._replace(engine=engine, gateware=row.cells.get("rtl_digest", "").lower())
    chunk = Chunk(_parse_point(row, format), row.whole("first_shot"), row.whole("shots", 1))
    errors, mismatches = (
        row.whole(name, 0, chunk.shots) for name in ("logical_errors", "cluster_mismatches")
    )
    report = Report(logical_errors=errors, cluster_mismatches=mismatches)
    if format == 2:
        report.unexplained = row.whole("unexplained", 0, chunk.shots)
    if format == 2 and row.cells["overflows"]:
        report.overflows, report.max_backlog = (
            row.whole("overflows", 0, chunk.shots),
            row.whole("max_backlog"),
        )
    matching = row.whole("matching_errors", 0, chunk.shots) if settings.matching else None
    pairs = [re.fullmatch(r"(\d{1,18})=(\d{1,18})", entry) for entry in row.cells["histogram"].split()]
    report.histogram = Counter({int(pair[1]): int(pair[2]) for pair in pairs if pair})
    if not all(pairs) or report.shots != chunk.shots:
        raise row.refuse("histogram", f"pairs of cycles=shots that add up to {chunk.shots:,} shots")
    return settings, chunk, Totals(report, matching)


def _require_ours(path: Path, sheet: Sheet) -> None:
    is_foreign = len(sheet.missing) > len(COLUMNS[1]) // 2
    for row in () if is_foreign else sheet.rows:
        found = re.fullmatch(r"(\d{1,9})([.,]0*)?", row.cells.get("format", ""))
        if found and int(found[1]) > max(COLUMNS):
            raise HeliosError(
                f"{path} has format {found[1]}, and this release reads up to {max(COLUMNS)}. Upgrade Helios."
            )
    if is_foreign:
        raise HeliosError(f"{path} is not a sweep: its columns are not those of one. Give another file.")
    if sheet.missing or sheet.repeated:
        fault = f"lacks {', '.join(sheet.missing)}" if sheet.missing else f"has {sheet.repeated[0]} twice"
        raise HeliosError(
            f"{path} is not a sweep: its header, on line {sheet.header_line}, {fault}. "
            "Restore its columns, or give another file."
        )


def load(path: Path) -> Stored:
    """Read a sweep's CSV. A last row that a kill has cut short is left out."""
    text = read_text(path)
    if not text.strip():
        return Stored()
    sheets = {
        format: read_sheet(text, columns, _OPTIONAL_COLUMNS[format]) for format, columns in COLUMNS.items()
    }
    format, sheet = min(sheets.items(), key=lambda item: len(item[1].missing))
    _require_ours(path, sheet)
    stored = Stored(format, titles=sheet.titles, extra_columns=sheet.extra_columns)
    lines: dict[Chunk, int] = {}
    names: dict[str, str] = {}
    for row in sheet.rows:
        try:
            settings, chunk, totals = _parse(row, format)
            experiment = _parse_experiment(row) if format == 2 else None
        except BadCell as cause:
            if row is sheet.rows[-1] and not text.endswith("\n") and _is_cut(row, cause):
                break
            raise HeliosError(
                f"Line {row.line} of {path} is damaged: {cause}. Mend it, or delete it to run its shots."
            ) from None
        if isinstance(point := chunk.point, CircuitPoint):
            # A user may have renamed the circuit in some rows alone.
            chunk = chunk._replace(
                point=point._replace(circuit=names.setdefault(point.digest, point.circuit))
            )
        if stored.settings not in (None, settings):
            raise HeliosError(f"Line {row.line} of {path} is from a sweep with other settings. Delete it.")
        if stored.chunks.get(chunk, totals) != totals:
            raise HeliosError(
                f"Line {row.line} of {path} counts the shots of line {lines[chunk]} twice. Delete it."
            )
        if experiment and stored.experiments.setdefault(chunk.point, experiment) != experiment:
            raise HeliosError(
                f"Line {row.line} of {path} differs from an earlier line of {chunk.point.title}, in one of: "
                f"{', '.join(_EXPERIMENT_COLUMNS)}. Give them the same values."
            )
        stored.settings = settings
        stored.chunks[chunk] = totals
        stored.extras[chunk] = row.extras
        lines[chunk] = row.line
    for a, b in pairwise(sorted(stored.chunks)):
        if a.point == b.point and a.first_shot + a.shots > b.first_shot:
            raise HeliosError(
                f"Lines {lines[a]} and {lines[b]} of {path} count shot {b.first_shot} twice. Delete one."
            )
    return stored


def _is_cut(row: Row, cause: BadCell) -> bool:
    """Whether only the end of a row is wrong. A missing newline alone may be an editor's doing."""
    return not row.cells["histogram"] or str(cause).startswith("its histogram")


def rewrite(path: Path, stored: Stored) -> None:
    rows = [_cells(stored, chunk) for chunk in sorted(stored.chunks)]
    write_together({path: _text([*stored.titles, [*stored.columns, *stored.extra_columns], *rows])})


def append(path: Path, stored: Stored, chunk: Chunk) -> None:
    with writing(path), path.open("a", newline="") as stream:
        stream.write(_text([_cells(stored, chunk)]))
        stream.flush()
        os.fsync(stream.fileno())


def by_point(stored: Stored) -> dict[Any, Totals]:
    """Add up the chunks of each point."""
    sums: dict[Any, Totals] = {}
    for chunk, part in sorted(stored.chunks.items()):
        total = sums.setdefault(chunk.point, Totals(Report(), None if part.matching_errors is None else 0))
        total.experiment = stored.experiments.get(chunk.point)
        total.report.histogram += part.report.histogram
        total.report.logical_errors += part.report.logical_errors
        total.report.unexplained += part.report.unexplained
        if part.report.overflows is not None:
            total.report.overflows = (total.report.overflows or 0) + part.report.overflows
            total.report.max_backlog = max(total.report.max_backlog or 0, part.report.max_backlog or 0)
        total.report.cluster_mismatches = (total.report.cluster_mismatches or 0) + (
            part.report.cluster_mismatches or 0
        )
        if total.matching_errors is not None:
            total.matching_errors += part.matching_errors or 0
    return sums


@checked
def read_sweep(path: str | os.PathLike[str]) -> dict[Any, Totals]:
    """The totals of each point in a sweep's CSV."""
    return by_point(load(Path(path)))
