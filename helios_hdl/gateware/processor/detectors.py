"""From one cell's measurements to its detectors, and to the parities that its reports start from."""

from dataclasses import dataclass
from itertools import product

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...graph.processor.cell import INJECTED, Cell, Point, around, basis_of
from ...graph.processor.operations import Operation
from ..shared.logic import bits_of, wire
from .asked import SIDES, STEP, runs, starts

_IN_BASIS = {"X": (Operation.PREPARE_X, Operation.MEASURE_X), "Z": (Operation.PREPARE_Z, Operation.MEASURE_Z)}


@dataclass(frozen=True)
class DetectorsShape:
    """The parameters of a `Detectors`."""

    cell: Cell

    @property
    def name(self) -> str:
        return "detectors"

    @property
    def qubits(self) -> list[Point]:
        """The cell's own, and then those of its neighbours' strips to the west and to the north."""
        along = range(1, 2 * self.cell.distance, 2)
        return [*self.cell.qubits, *((-1, k) for k in along), *((k, -1) for k in along)]


class Detectors(wiring.Component):
    """Makes the detectors of one cell, with no latency. All its outputs but `checks` are 0 if it is `marked`.

    Ports
    -----
    asked : In(STEP)
        The cell's step. It is legal unless the cell is `marked`.
    merged_before : In(SIDES)
        Its merges in the round before.
    measured : In(qubits)
        A bit for each of the shape's `qubits`.
    marked : In(1)
        The cell is invalid in this round.
    advances : In(1)
        The round is over.
    detectors : Out(checks)
    frame : Out(2)
        The parity of the data qubits that were measured on the X line, and on the Z line.
    checks : Out(4)
        For each of the `SIDES`: the parity of the cell's own checks that count in a merge on that side.
    """

    def __init__(self, shape: DetectorsShape) -> None:
        self._shape = shape
        ports = {"asked": In(STEP), "merged_before": In(SIDES), "measured": In(len(shape.qubits))}
        ports |= dict.fromkeys(("marked", "advances"), In(1))
        super().__init__(
            ports | {"detectors": Out(len(shape.cell.checks)), "frame": Out(2), "checks": Out(SIDES)}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        cell, operation, sides = self._shape.cell, self.asked.operation, self.asked.sides
        bit = dict(zip(self._shape.qubits, bits_of(m, "measured", self.measured), strict=True))
        is_running = wire(m, "is_running", runs(operation))
        # By side: whether the strip there is measured in this round.
        leaves = {
            side: wire(m, f"{side}_leaves", self.merged_before[side] & ~sides[side]) for side, _ in SIDES
        }

        held = Signal(len(cell.checks), reset_less=True)
        with m.If(self.advances):
            m.d.sync += held.eq(Cat(bit[check] for check in cell.checks))
        has_run = wire(m, "has_run", ~starts(operation))

        # A check along the seam of a merge runs only during that merge. Its first result is random.
        on_seam = {
            side: wire(m, f"{side}_seam", sides[side] & self.merged_before[side] & ~self.marked)
            for side, _ in SIDES
        }
        # By basis, and by whether an `inject` resets all the check's qubits in that basis.
        is_known = {
            (basis, suits): wire(
                m,
                f"{basis.lower()}_known{suits * '_if_injected'}",
                operation.matches(Operation.IDLE, *_IN_BASIS[basis], *[Operation.INJECT] * suits)
                & ~self.marked,
            )
            for basis, suits in product("XZ", (False, True))
        }
        for check, before, detector in zip(cell.checks, held, self.detectors, strict=True):
            if seam := _seam_of(cell, check):
                m.d.comb += detector.eq(on_seam[seam] & (bit[check] ^ before))
                continue
            own = [qubit for qubit in around(check) if cell.side_of(qubit) == ""]
            now = wire(m, "now", Mux(is_running, bit[check], Cat(bit[qubit] for qubit in own).xor()))
            if in_strip := [qubit for qubit in around(check) if qubit not in own]:
                now ^= leaves[cell.side_of(in_strip[0])] & Cat(bit[qubit] for qubit in in_strip).xor()
            suits = all(q != INJECTED and (q[1] > q[0]) == (basis_of(check) == "X") for q in own)
            m.d.comb += detector.eq(is_known[basis_of(check), suits] & (now ^ (before & has_run)))

        for index, (basis, strip) in enumerate((("X", "south"), ("Z", "east"))):
            *line, end = (bit[qubit] for qubit in cell.line(basis))
            on_line = (operation == _IN_BASIS[basis][1]) & Cat(line).xor()
            m.d.comb += self.frame[index].eq(~self.marked & (on_line ^ (leaves[strip] & end)))
        for axis, (basis, near, far) in enumerate((("X", "east", "west"), ("Z", "south", "north"))):
            checks = [check for check in cell.checks if basis_of(check) == basis]
            m.d.comb += self.checks[near].eq(Cat(bit[check] for check in checks if check[axis]).xor())
            m.d.comb += self.checks[far].eq(Cat(bit[check] for check in checks if not check[axis]).xor())
        return m


def _seam_of(cell: Cell, check: Point) -> str | None:
    """The side whose merge alone makes a check run, if any."""
    at, names = (check[0], ("west", "east")) if basis_of(check) == "X" else (check[1], ("north", "south"))
    return {0: names[0], 2 * cell.distance: names[1]}.get(at)
