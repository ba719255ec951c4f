"""What an edge in the correction does to its cell's frame and to the outcome of a merge.

We write each edge as flips of data qubits just before its own round, which lead from its near end to the
place of its far end, and then a flip of that check's measurement, which leads to the far end's round. So an
edge changes nothing but its own cell, in its own round. The far end of an edge to the boundary is a check
that has no detector.
"""

from collections.abc import Collection
from functools import cache
from itertools import product

from ...graph.processor.cell import Cell, Point, basis_of, detector_of
from ...graph.processor.operations import Step
from .catalogue import CellSlot
from .histories import History

#: The bits of a mask. An edge flips the `FRAME` bit of its own basis. It flips the outcome of the merge on
#: the cell's `OWN` strip, which is east for X and south for Z, or that on the `OTHER` side.
FRAME, OWN, OTHER = 1, 2, 4

#: From one end of an edge to the other: in x, in y and in rounds.
Stride = tuple[int, int, int]
_IN_SPACE = [(dx, dy, 0) for dx, dy in product((-2, 2), repeat=2)]


@cache
def _is_open(cell: Cell, check: Point, before: Step, now: Step) -> bool:
    return detector_of(cell, check, before, now) is None


def _boundary_end(cell: Cell, history: History, near: Point, strides: Collection[Stride]) -> Stride:
    """The way to a check with no detector that takes the fewest errors.

    `strides` are those of the edges between two detectors, from the earlier end. Two ways that both stand for
    single faults can differ in their outcomes only where the machine is not fault tolerant.
    """
    backwards = [(-dx, -dy, -dt) for dx, dy, dt in strides]
    slanted = sorted(
        (each for each in (*strides, *backwards) if each[2]), key=lambda s: abs(s[0]) + abs(s[1])
    )
    for dx, dy, dt in (*_IN_SPACE, *slanted):
        far, between = (near[0] + dx, near[1] + dy), (near[0] + dx // 2, near[1] + dy // 2)
        has_qubit = not (dx and dy) or any(cell.is_in_use(between, step) for step in history[1:3])
        is_measured = not dt or cell.support(far, history.now if dt > 0 else history.before)
        if has_qubit and is_measured and _is_open(cell, far, *history[1 + dt : 3 + dt]):
            return dx, dy, dt
    raise AssertionError(f"no boundary is near {near} after {history}")


def flips_of(cell: Cell, history: History, slot: CellSlot, strides: Collection[Stride]) -> int:
    """The mask of what the edge on a slot flips. `strides` are those of its basis."""
    near, dt, far = slot
    if not far:
        dx, dy, dt = _boundary_end(cell, history, near, strides)
        far = near[0] + dx, near[1] + dy
    # A logical operator's line lies at 1 along this axis, and so a merge of that basis runs along it.
    axis = int(basis_of(near) == "Z")
    mask = FRAME * ((near[axis] > 1) != (far[axis] > 1))

    earlier, measured = history[1:3] if dt > 0 else history[:2]
    own, other = measured.sides[axis::2]
    if dt and not earlier.strip_basis:
        mask |= OWN * own if far[axis] > 1 else OTHER * other
    return mask
