"""Running a workload through a processor's decoder, and checking its first shots against the reference."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from helios_hdl.base.bits import Bits, pack, to_integer
from helios_hdl.design.payloads.ports import split_fields
from helios_hdl.design.plans.plan import Plan
from helios_hdl.graph.processor.grid import Grid
from helios_hdl.graph.processor.operations import CELL_BITS, What
from helios_hdl.shots.report import name_failures

from ..cores import reference_for
from ..engines import model_of
from ..results import Engine
from .arrivals import Arrivals, of_cells, readout_latencies
from .report import ProcessorReport
from .workloads import Workload

#: The reference is slow, so it checks shots up to so many cells times rounds, or else one up to the second.
_CHECKED, _CHECKED_AT_MOST = 10_000, 50_000
#: The reference lists a report as these fields.
_COMPARED = ["what", "cell", "round", "value", "final", "invalid"]


def merged_cells(grid: Grid, payloads: Bits) -> int:
    """How many cells are in a merge, summed over some rounds."""
    cells = payloads[:, : CELL_BITS * grid.count].reshape(-1, grid.rows, grid.columns, CELL_BITS)
    east, south = cells[..., -2], cells[..., -1]
    return int((east | south | np.roll(east, 1, axis=2) | np.roll(south, 1, axis=1)).sum())


def _changed_readouts(readouts: Any, early: dict[tuple[int, ...], bool]) -> int:
    """`early` keeps the value of each readout until its final report has come."""
    changed = 0
    for row in readouts[["shot", "cell", "round", "value", "final", "invalid"]].tolist():
        key, (value, final, invalid) = row[:3], row[3:]
        if final:
            changed += early.pop(key, value) != value and not invalid
        else:
            early[key] = value
    return changed


def _mismatches(
    plan: Plan, workload: Workload, period: int, reports: dict[int, list[Any]], shots: int
) -> Iterator[int]:
    """Those of the first shots in which the model's clusters, or an engine's `reports`, are wrong."""
    model, reference = model_of(plan), reference_for(plan)
    for shot, payloads in enumerate(workload.each_shot(shots)):
        lost = set(np.flatnonzero(~model.stream(payloads, period, trace=True).taken).tolist())
        beats = split_fields(plan.ports.syndrome, map(to_integer, pack(payloads)))
        if reference.check(beats, model, lost) != (False, sorted(reports[shot])):
            yield shot


def run_programs(
    plan: Plan, engine: Engine, workload: Workload, shots: int, period: int, advance: Callable[[int], None]
) -> tuple[ProcessorReport, list[int]]:
    """The totals, and the shots that differ from the reference. `advance` is told of each part's rounds."""
    grid, program = workload.machine.grid, workload.program
    size = grid.count * workload.length
    report = ProcessorReport(rounds=workload.length, fault_tolerant=not program or program.fault_tolerant)
    if program and not (program.detectors or program.observables):
        report.errors_by_observable = []
    report.checked_shots = min(shots, max(_CHECKED // size, int(size <= _CHECKED_AT_MOST)))
    to_check: dict[int, list[Any]] = defaultdict(list)
    merged = max_backlog = overflows = 0
    for batch in workload.batches(shots):
        arrivals = Arrivals(workload.length)
        early: dict[tuple[int, ...], bool] = {}
        flags = {name: np.zeros(batch.shots, np.bool_) for name in ("overflow", "invalid", "unexplained")}
        for payloads in batch.parts():
            log = engine.stream(payloads, period)
            found = arrivals.of(log)
            wrong = batch.wrong(found)
            for name, flagged in flags.items():
                flagged[found["shot"][found[name]]] = True
            readouts = found[found["what"] == What.READOUT]
            report.count_cycles(readout_latencies(found))
            report.changed_readouts += _changed_readouts(readouts, early)
            checked = of_cells(found[report.shots + found["shot"] < report.checked_shots])
            for shot, fields in zip(checked["shot"].tolist(), checked[_COMPARED].tolist(), strict=True):
                to_check[report.shots + shot].append(fields)
            merged += merged_cells(grid, payloads)
            max_backlog = max(max_backlog, log.max_backlog)
            advance(len(payloads))
        name_failures(report, wrong | flags["overflow"] | flags["invalid"], report.shots)
        report._shots += batch.shots
        report.invalid += int(flags["invalid"].sum())
        report.unexplained += int(flags["unexplained"].sum())
        overflows += int(flags["overflow"].sum())
    report.max_backlog, report.overflows, report.merged_share = (
        max_backlog,
        overflows,
        merged / (shots * size),
    )
    mismatches = list(_mismatches(plan, workload, period, to_check, report.checked_shots))
    report.cluster_mismatches = len(mismatches) if report.checked_shots else None
    return report, mismatches
