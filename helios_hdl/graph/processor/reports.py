"""The names of a program's reports."""

from typing import NamedTuple

from .operations import READOUTS, Step, What


class Key(NamedTuple):
    """`round` is that of the readout, or the merge's first. It does not wrap."""

    what: What
    cell: int
    round: int


def reports_of(number: int, before: list[Step], now: list[Step]) -> list[Key]:
    """The reports of a legal round, by cell. A cell has at most one."""
    found = []
    for cell, (old, new) in enumerate(zip(before, now, strict=True)):
        if new.operation in READOUTS:
            found.append(Key(What.READOUT, cell, number))
        elif new.east > old.east or new.south > old.south:
            found.append(Key(What.EAST if new.east else What.SOUTH, cell, number))
    return found
