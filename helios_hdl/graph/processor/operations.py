"""What a cell can do in one round, and what may follow what."""

from enum import IntEnum
from functools import cache
from typing import NamedTuple


class Operation(IntEnum):
    """The codes in the field `operations`."""

    OFF = 0
    IDLE = 1
    PREPARE_X = 2
    PREPARE_Z = 3
    INJECT = 4
    MEASURE_X = 5
    MEASURE_Z = 6


class What(IntEnum):
    """What a report is of."""

    READOUT = 0
    EAST = 1
    SOUTH = 2
    RUN = 3


#: Each cell has so many bits of the field `operations`: its code, and above that these two.
CELL_BITS = 5
EAST, SOUTH = 8, 16

STARTS = (Operation.PREPARE_X, Operation.PREPARE_Z, Operation.INJECT)
READOUTS = (Operation.MEASURE_X, Operation.MEASURE_Z)
#: By basis. A Y state can only be injected.
PREPARE = {"X": Operation.PREPARE_X, "Y": Operation.INJECT, "Z": Operation.PREPARE_Z}
MEASURE = {"X": Operation.MEASURE_X, "Z": Operation.MEASURE_Z}


class Step(NamedTuple):
    """One round of one cell: its operation, and the sides on which it is merged.

    `west` and `north` are the bits `east` and `south` of its neighbours. The operation may be the code 7,
    which is never legal.
    """

    operation: int = Operation.OFF
    east: bool = False
    south: bool = False
    west: bool = False
    north: bool = False

    @property
    def runs(self) -> bool:
        """Whether the checks run, which leaves the cell in use."""
        return self.operation == Operation.IDLE or self.operation in STARTS

    @property
    def sides(self) -> tuple[bool, ...]:
        return self[1:]

    @property
    def strip_basis(self) -> str | None:
        """The basis in which the strips of its merge are reset and measured, if it is merged."""
        return "Z" if self.east or self.west else "X" if self.south or self.north else None

    @property
    def basis(self) -> str | None:
        """The basis in which all its data qubits are reset or measured, if they are."""
        return {2: "X", 3: "Z", 5: "X", 6: "Z"}.get(self.operation)


OFF = Step()


@cache
def why_illegal(older: Step, before: Step, now: Step, *, is_in_use: bool) -> str | None:
    """The rule that a cell breaks if it takes the step `now` after those two, or None if it breaks none."""
    if now.operation > max(Operation):
        return f"the code {now.operation} is no operation"
    name = Operation(now.operation).name.lower()
    if is_in_use != (now.operation in (Operation.IDLE, *READOUTS)):
        return f"`{name}` needs a cell that is {'free' if is_in_use else 'in use'}"
    if (now.east or now.west) and (now.south or now.north):
        return "a cell is in at most one merge at a time"
    if now.strip_basis and before.strip_basis and now.sides != before.sides:
        return "the strips of a merge start and end together, and a round with no merge follows"
    may_join = now.operation in STARTS and now.basis == now.strip_basis and not before.strip_basis
    if now.strip_basis and now.operation != Operation.IDLE and not may_join:
        prepare = f"prepare_{now.strip_basis.lower()}"
        return f"a cell in this merge must be `idle`, or `{prepare}` in the merge's first round"
    if is_in_use and before.strip_basis and not now.strip_basis:
        if not older.strip_basis:
            return "a merge lasts at least two rounds"
        if now.basis not in (None, before.strip_basis):
            return f"in the round after this merge, a cell can be measured only in {before.strip_basis}"
    return None
