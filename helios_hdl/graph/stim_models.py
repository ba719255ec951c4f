"""Faults and coordinates from Stim's objects."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import stim
from numpy.typing import ArrayLike

from .errors import HeliosError
from .faults import BOUNDARY, Fault
from .stim_files import check_size, first_line


def model_of_circuit(circuit: stim.Circuit) -> stim.DetectorErrorModel:
    check_size(circuit)
    try:
        # Failures are left in, so that `faults_of` can name the error that did not decompose.
        return circuit.detector_error_model(
            decompose_errors=True, ignore_decomposition_failures=True, approximate_disjoint_errors=True
        )
    except (ValueError, IndexError) as error:
        raise HeliosError(
            f"Stim cannot derive an error model from the circuit: {first_line(error)}. "
            "`stim analyze_errors` gives the details; mend the circuit."
        ) from None


def model_of_check_matrix(
    checks: Any, probabilities: ArrayLike, observables: Any | None
) -> stim.DetectorErrorModel:
    rows, columns = _columns(checks, "check matrix")
    count, flips = (0, [[] for _ in columns]) if observables is None else _columns(observables, "observables")
    chances = np.asarray(probabilities, dtype=np.float64)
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
        model.append("error", float(p), targets + [stim.target_logical_observable_id(o) for o in flipped])
    # Declare the last of each, so that rows with no entries still count.
    if rows:
        model.append("detector", [], [stim.target_relative_detector_id(rows - 1)])
    if count:
        model.append("logical_observable", [], [stim.target_logical_observable_id(count - 1)])
    return model


def _columns(matrix: Any, name: str) -> tuple[int, list[list[int]]]:
    """The number of rows, and the rows that are set in each column, of a dense or SciPy matrix."""
    matrix = matrix.tocsr() if hasattr(matrix, "tocsr") else np.asarray(matrix)
    if matrix.ndim != 2 or not np.isin(matrix.data, (0, 1)).all():
        raise HeliosError(f"The {name} must be a two-dimensional matrix of zeros and ones.")
    columns: list[list[int]] = [[] for _ in range(matrix.shape[1])]
    for row, column in zip(*matrix.nonzero(), strict=True):
        columns[column].append(int(row))
    return matrix.shape[0], columns


def herald_detectors(circuit: stim.Circuit) -> frozenset[int]:
    """The detectors that read one herald of a heralded error, and nothing else."""
    is_herald: list[bool] = []
    found = []
    for item in circuit.flattened():
        if item.name == "DETECTOR":
            targets = item.targets_copy()
            found.append(len(targets) == 1 and is_herald[targets[0].value])
        else:
            is_herald += [item.name.startswith("HERALDED_")] * item.num_measurements
    return frozenset(detector for detector, herald in enumerate(found) if herald)


def faults_of(model: stim.DetectorErrorModel, heralds: frozenset[int]) -> Iterator[Fault]:
    for item in model.flattened():
        if item.type != "error":
            continue
        parts: dict[tuple[int, int, int], None] = {}
        announced: set[int] = set()
        probability = item.args_copy()[0]
        for group in item.target_groups():
            detectors: set[int] = set()
            observables = 0
            for target in group:
                if target.is_relative_detector_id():
                    detectors ^= {target.val}
                else:
                    observables ^= 1 << target.val
            announced ^= detectors & heralds
            ends = sorted(detectors - heralds)
            if len(ends) > 2 and probability > 0:
                raise HeliosError(
                    f"`{item}` flips {len(ends)} detectors at once, and an edge joins two at most. "
                    "Split it with `^`, as `stim analyze_errors --decompose_errors` does. If Stim cannot, "
                    "this is not a matching problem and needs another kind of decoder."
                )
            u, v = [*ends, BOUNDARY, BOUNDARY][:2]
            # A part that is named twice cancels.
            if parts.pop((u, v, observables), True):
                parts[u, v, observables] = None
        yield Fault(probability, tuple(parts), tuple(announced))


def coordinates_of(model: stim.DetectorErrorModel) -> tuple[tuple[float, ...], ...]:
    known = model.get_detector_coordinates()
    return tuple(tuple(known[detector]) for detector in range(model.num_detectors))
