"""What the loader and the table of run-time weights are built from, for a circuit or for a processor."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ...mapping.tiles.tile import Tile
from ..config import Config
from .solver import SolverPlan


class LoaderPlan(NamedTuple):
    """A loader weighs each `tile` for a `solver`, as the options in `config` say."""

    config: Config
    tile: Tile
    solver: SolverPlan
    #: The width of each field of a round that it is given.
    round_fields: Mapping[str, int]
    #: The stages of the line from a round's turn to its load, and how many turns after its round a kind
    #: comes.
    line_length: int
    kind_delay: int = 0
    #: With run-time weights, for some slots: whether each kind keeps its own weight, whatever is written.
    unwritten: Mapping[int, Sequence[bool]] = {}


class WeightRows(NamedTuple):
    """A table of run-time weights. A write names one of so many `slots`. The `units` have entries."""

    #: The weights after a reset. Where one is 0, the entry starts at the maximum.
    rows: Sequence[Sequence[int]]
    slots: int
    units: Sequence[int]
    #: The fields of a write that together number a row, from the low bits up, with the count of each.
    named_by: Mapping[str, int]
    #: The tiles that it has rows for, if another table may have the rest.
    tiles: range | None = None

    @property
    def row_bits(self) -> int:
        return max(1, (len(self.rows) - 1).bit_length())
