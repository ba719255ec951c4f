"""The reference for the back end: the frames, and the values of the reports."""

from copy import copy
from typing import Any

from helios_hdl.graph.processor.cell import basis_of
from helios_hdl.graph.processor.grid import Grid
from helios_hdl.graph.processor.operations import READOUTS, STARTS, What
from helios_hdl.mapping.processor.flips import FRAME, OTHER, OWN

from .rounds import Round


class Frames:
    """Follows the five rules of "Frames and outcomes", one round at a time.

    Attributes
    ----------
    readouts
        By cell, the value of each valid readout of the latest round.
    merges
        By sort and cell, the outcome of each valid merge that began in the round before that.
    """

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self._frames = {(cell, basis): 0 for cell in range(grid.count) for basis in "XZ"}
        self._begun: dict[tuple[What, int], int] = {}
        self.readouts: dict[int, int] = {}
        self.merges: dict[tuple[What, int], int] = {}

    def after(self, now: Round, flips: Any) -> "Frames":
        """The frames a round later. `flips[cell][basis]` is the mask of what its correction flips."""
        grid, frames = self._grid, dict(self._frames)
        for (cell, basis), bit in frames.items():
            before, step = now.before[cell], now.steps[cell]
            bit = 0 if step.operation in STARTS else bit
            bit ^= bool(flips[cell][basis] & FRAME)
            strip = "south" if basis == "X" else "east"
            if getattr(before, strip) and not getattr(step, strip):
                bit ^= now.parity(cell, grid.cell.line(basis)[-1:])
            frames[cell, basis] = bit

        later = copy(self)
        later._frames = frames
        later.readouts = {
            cell: now.parity(cell, grid.cell.line(step.basis)[:-1]) ^ frames[cell, step.basis]
            for cell, step in enumerate(now.steps)
            if step.operation in READOUTS and step.basis
        }
        later.merges = {merge: value ^ self._flipped(*merge, flips) for merge, value in self._begun.items()}
        later._begun = {
            (what, cell): later._first_round(what, cell, now) ^ self._flipped(what, cell, flips)
            for what, cell in now.asked
            if what != What.READOUT and now.steps[cell].strip_basis
        }
        return later

    def _across(self, what: What, cell: int) -> tuple[str, int]:
        """The basis of a merge, and its other cell."""
        return ("X", cell + 1) if what == What.EAST else ("Z", cell + self._grid.columns)

    def _flipped(self, what: What, cell: int, flips: Any) -> int:
        basis, other = self._across(what, cell)
        return bool(flips[cell][basis] & OWN) ^ bool(flips[other][basis] & OTHER)

    def _first_round(self, what: What, cell: int, now: Round) -> int:
        basis, other = self._across(what, cell)
        axis, pitch = int(basis == "Z"), self._grid.cell.pitch
        # The other cell's checks, as this cell sees them.
        beyond = [(x + pitch * (1 - axis), y + pitch * axis) for x, y in self._grid.cell.checks]
        checks = [
            at for at in self._grid.cell.checks + beyond if basis_of(at) == basis and 1 < at[axis] < pitch + 1
        ]
        return now.parity(cell, checks) ^ self._frames[cell, basis] ^ self._frames[other, basis]
