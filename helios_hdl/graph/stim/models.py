"""Faults and coordinates from Stim's detector error models."""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np
import stim
from numpy.typing import ArrayLike

from ...base.bits import array_of
from ...base.errors import HeliosError
from ..faults import BOUNDARY, Fault, cancelled


def model_of_check_matrix(
    checks: Any, probabilities: ArrayLike, observables: Any | None
) -> stim.DetectorErrorModel:
    """A model with an error for each column of a check matrix."""
    rows, columns = _columns(checks, "check matrix")
    count, flips = (0, [[] for _ in columns]) if observables is None else _columns(observables, "observables")
    chances = array_of(probabilities, "The probabilities")
    if len(flips) != len(columns) or chances.shape not in ((), (len(columns),)):
        raise HeliosError(
            f"The check matrix has {len(columns)} columns, but there are {len(flips)} columns of "
            f"observables and {chances.size} probabilities. Give one of each for every column."
        )
    if not ((chances >= 0) & (chances <= 1)).all():
        raise HeliosError("Every error probability must be from 0 to 1.")
    model = stim.DetectorErrorModel()
    for p, detectors, flipped in zip(np.broadcast_to(chances, len(columns)), columns, flips, strict=True):
        targets = [stim.target_relative_detector_id(row) for row in detectors]
        targets += map(stim.target_logical_observable_id, flipped)
        model.append(stim.DemInstruction("error", [float(p)], targets))
    # Declare the last of each, so that rows with no entries still count.
    if rows:
        model.append("detector", [], [stim.target_relative_detector_id(rows - 1)])
    if count:
        model.append("logical_observable", [], [stim.target_logical_observable_id(count - 1)])
    return model


def _columns(matrix: Any, name: str) -> tuple[int, list[list[int]]]:
    """The number of rows, and the rows that are set in each column, of a dense or SciPy matrix."""
    matrix = matrix.tocsr() if hasattr(matrix, "tocsr") else array_of(matrix, f"The {name}")
    if matrix.ndim != 2 or not np.isin(matrix.data, (0, 1)).all():
        raise HeliosError(f"The {name} must be a two-dimensional matrix of zeros and ones.")
    columns: list[list[int]] = [[] for _ in range(matrix.shape[1])]
    for row, column in zip(*matrix.nonzero(), strict=True):
        columns[column].append(int(row))
    return matrix.shape[0], columns


def errors_of(model: stim.DetectorErrorModel) -> Iterator[tuple[float, list[str]]]:
    """Each error's probability, and the text of its parts. Text is far quicker to read than objects."""
    for line in re.finditer(r"(?m)^error.*", str(model.flattened())):
        # A tag may hold any character, but it stands before the probability.
        opening, _, targets = line[0].rpartition(")")
        yield float(opening.rpartition("(")[2]), [part.strip() for part in targets.split("^")]


def _flipped(part: str) -> tuple[frozenset[int], int]:
    """The detectors and the mask of observables in a text such as "D3 D7 L0"."""
    detectors: set[int] = set()
    observables = 0
    for target in part.split():
        if target[0] == "D":
            detectors ^= {int(target[1:])}
        else:
            observables ^= 1 << int(target[1:])
    return frozenset(detectors), observables


def faults_of(model: stim.DetectorErrorModel, heralds: frozenset[int]) -> Iterator[Fault]:
    """Each error of a model as a fault. The detectors in `heralds` announce a fault, and are not its ends."""

    @lru_cache(maxsize=2**16)
    def read(part: str) -> tuple[tuple[int, ...], int, frozenset[int]]:
        detectors, observables = _flipped(part)
        return tuple(sorted(detectors - heralds)), observables, detectors & heralds

    for probability, texts in errors_of(model):
        parts = []
        hyperedges = []
        announced: frozenset[int] = frozenset()
        for ends, observables, fired in map(read, filter(None, texts)):
            announced ^= fired
            if len(ends) > 2:
                hyperedges.append((ends, observables))
            else:
                u, v = (*ends, BOUNDARY, BOUNDARY)[:2]
                parts.append((u, v, observables))
        yield Fault(probability, cancelled(parts), tuple(sorted(announced)), tuple(hyperedges))


def least_edges(model: stim.DetectorErrorModel) -> int:
    """The graph of a model has this many edges or more. This is much quicker than building the graph."""
    parts = {part for probability, texts in errors_of(model) if probability for part in texts}
    return len({ends for ends, _ in map(_flipped, parts) if 0 < len(ends) <= 2})


def is_unsplit(model: stim.DetectorErrorModel) -> bool:
    """Whether a model has hyperedges that nobody tried to split: an error on three detectors, and no `^`."""
    text = re.sub(r"\[.*?\]", "", str(model))
    return "^" not in text and re.search(r"(?m)^ *error\((?!0\)).*?( D\d+.*?){3}", text) is not None


def shifted_axes(model: stim.DetectorErrorModel) -> frozenset[int]:
    """The coordinates along which a model shifts its detectors."""
    axes: set[int] = set()
    for item in model:
        if isinstance(item, stim.DemRepeatBlock):
            axes |= shifted_axes(item.body_copy())
        elif item.type == "shift_detectors":
            axes |= {axis for axis, shift in enumerate(item.args_copy()) if shift}
    return frozenset(axes)


def coordinates_of(model: stim.DetectorErrorModel) -> tuple[tuple[float, ...], ...]:
    known = model.get_detector_coordinates()
    return tuple(tuple(known[detector]) for detector in range(model.num_detectors))
