"""The model of the stage before the queue: which cells stay valid, their detectors, and their events."""

from typing import Any, NamedTuple

import numpy as np

from helios_hdl.graph.processor.cell import basis_of, detectors_of
from helios_hdl.graph.processor.grid import Grid
from helios_hdl.graph.processor.operations import CELL_BITS, OFF, READOUTS, Operation, Step, why_illegal
from helios_hdl.mapping.processor.histories import STEPS, histories

from ...compiling import inline, kernel
from ..records import record

#: A step as a code: its operation, and above that its sides. There are so many.
_CODES = 128
_EAST, _SOUTH, _WEST, _NORTH = 8, 16, 32, 64

#: `asked` is the code of this round, and the next two are those of the rounds before. `step` and
#: `step_before` are the numbers in `STEPS` of what held, which is 0 where the cell was invalid.
CELL = record(numbers="asked before older step step_before east south", flags="marked")
#: As the gateware's `EVENT`, with the `step` by its number.
EVENT = record(numbers="step", flags="read opens_east opens_south frame_x frame_z checks")


class Converter(NamedTuple):
    """`cells` have their neighbours to the `east` and to the `south`, or -1.

    `breaks[older is merged, before, now, in use]` is by codes. The detectors of a step after another are the
    rows `starts[before, now]` to `stops[before, now]` of `terms`: a site, and a qubit or else -1 for the
    site's earlier result. `qubits[cell, k]` is the bit of a beat that has such a qubit. `held` has those
    results. `lines` has the qubits of the X line and of the Z line, and `between[side]` the checks that count
    in a merge.
    """

    cells: Any
    breaks: Any
    step_of: Any
    starts: Any
    stops: Any
    terms: Any
    qubits: Any
    checks: Any
    held: Any
    lines: Any
    between: Any


def _step(code: int) -> Step:
    return Step(code & 7, *(bool(code & side) for side in (_EAST, _SOUTH, _WEST, _NORTH)))


def converter_of(grid: Grid) -> Converter:
    cell = grid.cell
    along = range(1, 2 * cell.distance, 2)
    points = [*cell.qubits, *((-1, k) for k in along), *((k, -1) for k in along)]
    number = {point: index for index, point in enumerate(points)}
    steps = list(map(_step, range(_CODES)))

    # Only the sides of the earlier rounds matter, and of the older one only whether it has any.
    breaks = [
        [[bool(why_illegal(older, before, now, is_in_use=used)) for used in (False, True)] for now in steps]
        for older in (OFF, Step(east=True))
        for before in steps[::8]
    ]
    starts, stops = np.zeros((2, len(STEPS), len(STEPS)), np.int64)
    terms: list[tuple[int, int]] = []
    for before, now in {(each.before if each.before.runs else OFF, each.now) for each in histories()}:
        at = STEPS.index(before), STEPS.index(now)
        starts[at] = len(terms)
        for check, was_run, is_run, left in detectors_of(cell, before, now):
            qubits = [*[-1] * was_run, *(number[point] for point in (*left, *[check] * is_run))]
            terms += [(cell.checks.index(check), qubit) for qubit in qubits]
        stops[at] = len(terms)

    cells = np.zeros(grid.count, CELL)
    for side, way in (("east", (1, 0)), ("south", (0, 1))):
        cells[side] = [grid.neighbour(each, *way) or -1 for each in range(grid.count)]
    first = CELL_BITS * grid.count
    between = np.zeros((4, len(cell.checks)), np.bool_)
    for site, check in enumerate(cell.checks):
        axis = int(basis_of(check) == "Z")
        between[axis + 2 * (not check[axis]), site] = True
    return Converter(
        cells=cells,
        breaks=np.reshape(breaks, (2, _CODES // 8, _CODES, 2)),
        step_of=np.array([STEPS.index(step) if step in STEPS else 0 for step in steps]),
        starts=starts,
        stops=stops,
        terms=np.array(terms),
        qubits=np.array(
            [
                [first + grid.qubits.get(grid.placed(each, at), 0) for at in points]
                for each in range(grid.count)
            ]
        ),
        checks=np.array([number[check] for check in cell.checks]),
        held=np.zeros((grid.count, len(cell.checks)), np.bool_),
        lines=np.array([[number[point] for point in cell.line(basis)] for basis in "XZ"]),
        between=between,
    )


#: By the number of a step.
RUNS = np.array([step.runs for step in STEPS])
OPERATIONS = np.array([int(step.operation) for step in STEPS])
SIDES = np.array([step.sides for step in STEPS])
_READS = np.array([code in READOUTS for code in range(8)])
_MEASURES = np.array([Operation.MEASURE_X, Operation.MEASURE_Z], np.int64)


@inline
def _ask(converter: Converter, beat: Any) -> None:
    """Read each cell's step, and mark those that break a rule."""
    cells = converter.cells
    for cell in cells:
        cell.older, cell.before, cell.asked = cell.before, cell.asked, 0
        cell.step_before = cell.step * RUNS[cell.step]
    for number in range(len(cells)):
        cell = cells[number]
        for bit in range(CELL_BITS):
            cell.asked |= np.int64(beat[CELL_BITS * number + bit]) << bit
        cell.marked = converter.breaks[
            int(cell.older >= 8), cell.before >> 3, cell.asked, int(cell.step_before > 0)
        ]
        for other, own_side, its_side in ((cell.east, _EAST, _WEST), (cell.south, _SOUTH, _NORTH)):
            if cell.asked & own_side:
                cell.marked |= other < 0
                if other >= 0:
                    cells[other].asked |= its_side


@inline
def _spread(cells: Any) -> None:
    """Mark every cell that is merged with a marked one, in this round or in the one before."""
    has_spread = True
    while has_spread:
        has_spread = False
        for cell in cells:
            for axis, other in enumerate((cell.east, cell.south)):
                is_joined = cell.asked & _EAST << axis != 0 or SIDES[cell.step_before, axis]
                if other >= 0 and is_joined and cell.marked != cells[other].marked:
                    has_spread = cell.marked = cells[other].marked = True


@inline
def _checks(converter: Converter, beat: Any, cell: int, side: int) -> bool:
    parity = False
    for site in range(len(converter.checks)):
        parity ^= converter.between[side, site] and beat[converter.qubits[cell, converter.checks[site]]]
    return parity


@inline
def _frame(converter: Converter, beat: Any, number: int, basis: int) -> bool:
    """What was measured on a cell's line of X, which is basis 0, or of Z."""
    cell, qubits, line = converter.cells[number], converter.qubits[number], converter.lines[basis]
    strip_ends = SIDES[cell.step_before, 1 - basis] and not SIDES[cell.step, 1 - basis]
    parity = strip_ends and beat[qubits[line[-1]]]
    for qubit in line[: (len(line) - 1) * (OPERATIONS[cell.step] == _MEASURES[basis])]:
        parity ^= beat[qubits[qubit]]
    return parity and not cell.marked


@kernel
def convert(converter: Converter, beat: Any, is_lost: bool, detectors: Any, events: Any) -> None:
    """Fill in the detectors and the events of one beat, whose last bit is `last`. A lost one has none."""
    cells, sites = converter.cells, len(converter.checks)
    _ask(converter, beat)
    _spread(cells)
    detectors[:] = False
    for number in range(len(cells)):
        cell, event, qubits = cells[number], events[number], converter.qubits[number]
        cell.marked |= is_lost
        event.step = cell.step = 0 if cell.marked else converter.step_of[cell.asked]
        at = cell.step_before, cell.step
        for row in range(converter.starts[at], converter.stops[at]):
            site, qubit = converter.terms[row, 0], converter.terms[row, 1]
            detectors[number * sites + site] ^= (
                converter.held[number, site] if qubit < 0 else beat[qubits[qubit]]
            )
        for site in range(sites):
            converter.held[number, site] = beat[qubits[converter.checks[site]]]

        risen = cell.asked & ~cell.before * (not is_lost)
        event.read = _READS[cell.asked & 7] and not is_lost
        event.opens_east, event.opens_south = risen & _EAST != 0, risen & _SOUTH != 0
        event.frame_x, event.frame_z = _frame(converter, beat, number, 0), _frame(converter, beat, number, 1)
        event.checks = False
        for axis, other in enumerate((cell.east, cell.south)):
            if SIDES[cell.step, axis]:
                event.checks = _checks(converter, beat, number, axis) ^ _checks(
                    converter, beat, other, 2 + axis
                )
    for cell in cells[: len(cells) * beat[-1]]:
        cell.asked = cell.step = 0
