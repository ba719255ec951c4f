"""The model of the back end: the walk through the window, and the reports that it sends."""

from typing import Any, NamedTuple

import numpy as np

from helios_hdl.design.plans.processor import ProcessorPlan
from helios_hdl.graph.processor.operations import STARTS, Operation, What
from helios_hdl.mapping.processor.flips import FRAME, OTHER, OWN
from helios_hdl.mapping.processor.histories import STEPS

from ...compiling import inline, kernel
from ..records import record
from .converter import EVENT, OPERATIONS, SIDES

#: `opened_at` is the round in which the latest merge that has entered began. The flags are those of `Frames`.
_CELL = record(wide="opened_at", numbers="was_merged", flags="opened_east opened_south held parity")
#: The `count` of reports, the clock `edge` that the walk has reached, and the number of the last committed
#: round.
_STATUS = record(wide="count edge committed_number", flags="unexplained")
REPORT = record(wide="edge", numbers="what cell round", flags="value final invalid overflow unexplained last")

_STARTS = np.array([step.operation in STARTS for step in STEPS])
_MEASURE_X, _MEASURE_Z = int(Operation.MEASURE_X), int(Operation.MEASURE_Z)
_READOUT, _EAST, _RUN = int(What.READOUT), int(What.EAST), int(What.RUN)


class Reporter(NamedTuple):
    """Round n of a run is in row n, modulo the rows, of `events`, `numbers` and `is_cut`.

    `flips` has a mask for each place, cell and basis. `frames` has each cell's two bits as the walk has them,
    and then as they were after the last committed round.
    """

    status: Any
    cells: Any
    events: Any
    numbers: Any
    is_cut: Any
    flips: Any
    frames: Any
    columns: int


def reporter_of(plan: ProcessorPlan) -> Reporter:
    rows, cells = plan.places + 2, plan.grid.count
    return Reporter(
        status=np.zeros(1, _STATUS),
        cells=np.zeros(cells, _CELL),
        events=np.zeros((rows, cells), EVENT),
        numbers=np.zeros(rows, np.int64),
        is_cut=np.zeros((rows, cells), np.bool_),
        flips=np.zeros((plan.places + 1, cells, 2), np.uint8),
        frames=np.zeros((2, cells, 2), np.bool_),
        columns=plan.grid.columns,
    )


@kernel
def enter(reporter: Reporter, round: int) -> None:
    """A round's events have been kept. Note which merges it cuts off."""
    rows = len(reporter.numbers)
    for number in range(len(reporter.cells)):
        cell, event = reporter.cells[number], reporter.events[round % rows, number]
        reporter.is_cut[round % rows, number] = False
        if cell.was_merged and round - cell.opened_at < rows:
            reporter.is_cut[cell.opened_at % rows, number] = event.step == 0 or _STARTS[event.step]
        cell.was_merged = SIDES[event.step, 0] or SIDES[event.step, 1]
        if event.opens_east or event.opens_south:
            cell.opened_at = round


@inline
def _send(reporter: Reporter, out: Any, what: int, cell: int, round: int, value: bool, valid: bool) -> Any:
    """A final report is put on the port in the next cycle, and taken in the one after."""
    status = reporter.status[0]
    report = out[status.count]
    status.count += 1
    status.edge += 1
    report.edge, report.what, report.cell, report.round = status.edge + 1, what, cell, round
    report.value, report.invalid, report.unexplained = value and valid, not valid, status.unexplained
    report.final, report.overflow, report.last = True, False, False
    return report


@inline
def _merges(reporter: Reporter, out: Any, number: int, place: int, round: int) -> None:
    """Report a cell's merge that opened in the round before, and start on one that opens in this round."""
    rows = len(reporter.numbers)
    cell, event = reporter.cells[number], reporter.events[round % rows, number]
    flips, frames = reporter.flips[place], reporter.frames[0]
    is_whole = cell.held and not reporter.is_cut[(round - 1) % rows, number]
    parity = event.checks
    for axis, has_opened in enumerate((cell.opened_east, cell.opened_south)):
        other = (number + (reporter.columns if axis else 1)) % len(flips)
        of_checks = (flips[number, axis] & OWN != 0) ^ (flips[other, axis] & OTHER != 0)
        if has_opened:
            opened_in = reporter.status[0].committed_number
            _send(reporter, out, _EAST + axis, number, opened_in, cell.parity ^ of_checks, is_whole)
        if SIDES[event.step, axis]:
            parity ^= of_checks ^ frames[number, axis] ^ frames[other, axis]
    cell.opened_east, cell.opened_south, cell.parity = event.opens_east, event.opens_south, parity
    cell.held = SIDES[event.step, 0] or SIDES[event.step, 1]


@kernel
def step(reporter: Reporter, out: Any, place: int, round: int, committed: bool, fresh: bool) -> None:
    """Move the frames on by one round, and send its reports."""
    row = round % len(reporter.numbers)
    events, flips, frames = reporter.events[row], reporter.flips[place], reporter.frames[0]
    for number in range(len(events)):
        event = events[number]
        for basis, measured in enumerate((event.frame_x, event.frame_z)):
            kept = frames[number, basis] and not _STARTS[event.step]
            frames[number, basis] = kept ^ measured ^ (flips[number, basis] & FRAME != 0)
            if committed:
                reporter.frames[1, number, basis] = frames[number, basis]

    for number in range(len(events)):
        if committed:
            _merges(reporter, out, number, place, round)
        operation = OPERATIONS[events[number].step]
        value = frames[number, int(operation == _MEASURE_Z)]
        for is_final, is_due in ((False, fresh), (True, committed)):
            if events[number].read and is_due:
                is_valid = operation in (_MEASURE_X, _MEASURE_Z)
                _send(
                    reporter, out, _READOUT, number, reporter.numbers[row], value, is_valid
                ).final = is_final
    if committed:
        reporter.status[0].committed_number = reporter.numbers[row]


@inline
def rewind(reporter: Reporter) -> None:
    for number in range(len(reporter.cells)):
        for basis in range(2):
            reporter.frames[0, number, basis] = reporter.frames[1, number, basis]


@inline
def end_run(reporter: Reporter, out: Any) -> None:
    _send(reporter, out, _RUN, 0, 0, False, True).last = True
    reporter.status[0].unexplained = False
