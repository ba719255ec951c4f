"""The few classes of kinds that the back end must tell apart. A solver's tag holds a class, not a kind."""

from typing import NamedTuple

from ..tiles.tile import TileKind
from .table import CellTable


class FlipClasses(NamedTuple):
    """Kinds share a class if the edges that both have flip the same. Its `weights` say which exist."""

    rows: tuple[TileKind, ...]
    of_kind: tuple[int, ...]

    @classmethod
    def of(cls, table: CellTable, basis: str) -> "FlipClasses":
        own = [index for index, slot in enumerate(table.slots) if slot.basis == basis]
        classes: list[dict[int, int]] = []
        of_kind = []
        for kind in table.kinds:
            flips = {slot: kind.flips[slot] for slot in own if kind.weights[slot]}
            fitting = (
                k for k, each in enumerate(classes) if all(each.get(s, f) == f for s, f in flips.items())
            )
            of_kind.append(number := next(fitting, len(classes)))
            classes += [{}] * (number == len(classes))
            classes[number] |= flips
        slots = range(len(table.slots))
        rows = (
            TileKind(
                tuple(slot in each for slot in slots), tuple(each.get(slot, 0) for slot in slots), (), 0, ()
            )
            for each in classes
        )
        return cls(tuple(rows), tuple(of_kind))

    @property
    def bits(self) -> int:
        return (len(self.rows) - 1).bit_length()
