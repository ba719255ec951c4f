"""What the correction of one basis flips, for each cell and each round of the window."""

from types import SimpleNamespace

from amaranth import C, Cat, Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In

from ...design.plans.processor import Basis
from ...mapping.processor.lanes import Lanes
from ..backend.back_end import Flipping, flips_of
from ..shared.logic import bits_of, later
from ..shared.rows import Rows
from ..shared.shapes import Placer
from ..solver.signatures import correction
from .frames import FLIPS
from .reporter import tally_port
from .walk import WalkSizes


class CellTally(wiring.Component):
    """A RAM that every visit of one solver brings up to date, so it is right whenever that solver is quiet.

    Ports
    -----
    correction : In(correction)
        From the solver.
    reader : In(tally_port)
    """

    def __init__(self, basis: Basis, lanes: Lanes, sizes: WalkSizes, placer: Placer) -> None:
        self._basis = basis
        self._lanes = lanes
        self._placer = placer
        super().__init__(
            {"correction": In(correction(basis.solver)), "reader": In(tally_port(lanes.grid.count, sizes))}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        basis, lanes, shown = self._basis, self._lanes, self.correction
        solver, classes = basis.solver, basis.classes
        flipped = dict(zip(basis.wiring.slot_of, bits_of(m, "flipped", shown.flipped), strict=True))
        slots = range(len(classes.rows[0].weights))
        by_lane = []
        for lane in range(lanes.count):
            m.submodules[f"lane_{lane}"] = own = Module()
            units = [slot for slot in slots if (lane, slot) in flipped]
            of_lane = SimpleNamespace(
                flipped=Cat(flipped.get((lane, slot), C(0, 1)) for slot in slots),
                tag=shown.tag.word_select(lane, classes.bits),
            )
            flipping = Flipping(classes.rows, units, FLIPS.size, solver.tree_levels)
            by_lane.append(flips_of(own, flipping, self._placer, of_lane))

        visit = later(m, "flipped_visit", shown.visit, 1 + solver.pipeline.tree)
        bits = min(solver.address_bits, len(self.reader.address))
        row = Rows(m, lanes.tiles, "flips", Cat(by_lane), visit, bits=bits).read(self.reader.address)
        places = map(lanes.place, range(lanes.grid.count))
        m.d.comb += self.reader.flips.eq(
            Cat(row[tile].word_select(lane, FLIPS.size) for tile, lane in places)
        )
        return m
