"""The choice of the tile that is visited in each cycle."""

from amaranth import C, Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...base.bits import ones_of
from ...design.plans.solver import SolverPlan
from ..shared.logic import lowest, of_first, several, wire
from ..shared.rows import Rows
from . import signatures
from .signatures import Names
from .tile_work import DirtyTiles, growing_tiles


class TilePicker(wiring.Component):
    """Visits those tiles of each chosen round that have work, and reports on the round as a whole.

    It stands between a scheduler and the array, so the choice among all (round, tile) pairs takes two short
    steps. A round is first *picked*, while its row of tiles is read. Then it is *issued*, one tile in each
    cycle, lowest first, while the next round is picked. A round whose row is empty takes one idle cycle.

    Ports
    -----
    choice : In(visit)
        The scheduler's round, in `next_read`, and the mode.
    pace : In(PACE)
        Whether it has chosen one, and when the picker moves on.
    round_status : Out(visit_status)
        What the visits to a round did, one cycle after the status of the last.
    visit : Out(visit)
        The tile that enters the array's pipeline.
    status : In(visit_status)
        What that visit did, in the cycle in which it is written, plus the levels of the tree.
    forgets : In(1)
        The window is about to be filled afresh, so no tile is dirty.
    """

    def __init__(self, plan: SolverPlan, names: Names) -> None:
        self._plan = plan
        self._names = names
        ports = {
            "choice": In(signatures.visit(plan, names)),
            "pace": In(signatures.PACE),
            "round_status": Out(signatures.visit_status(1, names)),
            "visit": Out(signatures.visit(plan, names)),
            "status": In(signatures.visit_status(1, names, *signatures.picker_statuses(plan))),
            "forgets": In(1),
        }
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        plan = self._plan
        pace = self.pace
        mode = self.choice.mode
        chosen = data.StructLayout({**signatures.read_layout(plan).members, "valid": 1, "swept": 1})
        picked, issued = Signal(chosen, name="picked"), Signal(chosen, name="issued")
        # The tiles of the issued round that are still to be visited.
        left = Signal(plan.wiring.count)
        m.d.comb += [pace.issues.eq(~several(left)), pace.picks.eq(pace.issues | ~picked.valid)]
        with m.If(pace.picks):
            m.d.sync += picked.eq(Cat(self.choice.next_read, pace.has_chosen, pace.is_sweeping))

        reported = self._issue(m, issued, left)
        # A load does not look at the new state of the tiles before it, so it must not clear a dirty bit.
        clears = wire(m, "clears", pace.issues & picked.valid & ~(picked.swept & mode.load))
        dirty = DirtyTiles(
            m, plan, self.status, reported, picked=picked.round, clears=clears, forgets=self.forgets
        )
        lasting = self._report(m, reported, dirty)
        growing = Cat(lasting["wants_growth"].read(picked.round))
        growing |= growing_tiles(m, plan, self.status, reported, picked)
        swept: Value = C(-1, len(left)).as_unsigned()
        for name, status in self._names.swept_where.items():
            is_sparse = mode[name] & ~picked.oldest if name in self._names.whole_oldest else mode[name]
            swept = Mux(is_sparse, Cat(lasting[status].read(picked.round)), swept)
        swept = Mux(mode.grow, growing, swept)
        with m.If(pace.issues):
            m.d.sync += [
                issued.eq(picked),
                # As a sum, since synthesis would spend a DSP block on a product.
                issued.word.eq(sum(picked.round << bit for bit in ones_of(plan.wiring.count))),
                left.eq(Mux(picked.valid, dirty.row | Mux(picked.swept, swept, 0), 0)),
            ]
        with m.Else():
            m.d.sync += left.eq(left & ~lowest(m, "first", left))
        return m

    def _issue(self, m: Module, issued: data.View, left: Value) -> data.View:
        """Visit the lowest tile that is `left`. Returns the visit whose status comes in this cycle."""
        plan = self._plan
        read = self.visit.next_read
        layout = data.StructLayout({**signatures.visit_layout(plan).members, "ends": 1})
        ages = plan.pipeline.to_status
        visit, *later = (Signal(layout, name=f"visit_{age}") for age in range(ages + 1))
        m.d.comb += [
            read.eq(issued),
            read.tile.eq(of_first(left, [C(tile, len(read.tile)) for tile in range(len(left))])),
            read.word.eq(issued.word + read.tile),
            visit.valid.eq(left.any()),
            visit.swept.eq(visit.valid & issued.swept),
            visit.ends.eq(issued.valid & self.pace.issues),
            *(visit[name].eq(read[name]) for name in ("round", "tile", "word")),
            self.visit.current.eq(later[plan.pipeline.ram]),
            self.visit.mode.eq(self.choice.mode),
        ]
        m.d.sync += Cat(later).eq(Cat(visit, *later))
        return later[-1]

    def _report(self, m: Module, reported: data.View, dirty: DirtyTiles) -> dict[str, Rows]:
        """Drive the status of the reported round. Returns the rows of the statuses that last."""
        report = self.round_status
        m.d.sync += [
            report.dirty_previous.eq(dirty.touched[-1]),
            report.changed.eq(dirty.touched[0]),
            report.dirty_next.eq(dirty.touched[1]),
        ]
        tiles, bits = self._plan.wiring.count, self._plan.row_bits
        lasting = {
            name: Rows(m, tiles, name, getattr(self.status, name), reported, bits=bits)
            for name in ("wants_growth", *self._names.lasting)
        }
        m.d.sync += [getattr(report, name).eq(Cat(rows.updated).any()) for name, rows in lasting.items()]
        has_ended = Signal()
        m.d.sync += has_ended.eq(reported.ends)
        for name in self._names.fleeting:
            # A tile of the newest round does not see the defects of the round to come, so a load counts too.
            has_it = reported.valid & (getattr(self.status, name) | (reported.swept & self.choice.mode.load))
            m.d.sync += getattr(report, name).eq(has_it | (getattr(report, name) & ~has_ended))
        return lasting
