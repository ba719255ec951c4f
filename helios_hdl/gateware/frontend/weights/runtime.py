"""Run-time weights as a source of weight: a table that can be written takes the place of the fixed one."""

from functools import reduce
from operator import and_
from typing import Any

from amaranth import C, Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ....design.plans.folded import FoldedPlan
from ....design.plans.loader import LoaderPlan
from ....design.plans.processor import ProcessorPlan
from ....design.plans.weight_range import slacks_layout
from ...shared.least_weight import Terms
from ...shared.logic import wire
from ...shared.memories import lut_ram
from ...shared.table_lookup import TableLookup
from ...shared.weight_access import is_weight, read_back, weight_access
from ...solver.signatures import TABLE_UPDATE
from .source import LoadedTile, Weights


def weigh(m: Module, plan: LoaderPlan, loaded: LoadedTile, weights: Weights) -> Weights:
    return {slot: Terms({plan.solver.max_weight: C(1)}, loaded.slacks[slot]) for slot in weights}


def _lookup(row_bits: int, most: int, units: int) -> wiring.Signature:
    return wiring.Signature({"kind": Out(row_bits), "slacks": In(slacks_layout(most, units))})


def weight_lookup(plan: LoaderPlan) -> wiring.Signature:
    """From the loader to the table, with no latency: the `slacks` of a `kind`, for each slot with a unit."""
    units = len(plan.tile.units) if plan.config.runtime_weights else 0
    return _lookup(plan.solver.tag_bits, plan.solver.max_weight, units)


def fixed_table(m: Module, plan: ProcessorPlan) -> Any:
    """The read port of a `WeightTable` that is never written, which gives each cell its prior's weights."""
    rows = plan.weight_rows
    lookup = _lookup(rows.row_bits, plan.graph.max_weight, len(rows.units)).create(path=("prior",))
    entry = TableLookup(m, "prior_column", lookup.kind)
    width = lookup.slacks.shape().elem_shape
    slacks = (
        entry.number((weight - 1 for weight in column), width) for column in zip(*rows.rows, strict=True)
    )
    m.d.comb += lookup.slacks.eq(Cat(slacks))
    return lookup


def _is_below(value: Value, count: int) -> Value:
    return value < count if count < 1 << len(value) else C(1)


def _where(condition: Value | None, value: Value) -> Value:
    return value if condition is None else Mux(condition, value, 0)


class WeightTable(wiring.Component):
    """A weight for each slot of each kind, which changes only between two windows.

    Writes go to a draft. After a write with `apply`, the draft is copied to the table once the core is idle,
    which takes a cycle for each kind. Until then no write is taken, and the core is held. A reset first
    writes the design's own weights to the draft, in as many cycles again.

    With tiles, each tile of each kind has a row of its own, whose number is the tile above the kind. A
    processor has one row for each tile. A write to the tile of another table changes no row, but its `apply`
    counts.

    Parameters
    ----------
    readable : bool
        Whether the draft can be read back.

    Ports
    -----
    access : In(weight_access)
        The writes. One to no slot, kind or tile, or of a weight out of range, is rejected and does nothing.
    lookup : In(weight_lookup)
        The loader's read port.
    update : In(TABLE_UPDATE)
        Keeps the core idle while the table changes.
    """

    def __init__(self, plan: FoldedPlan | ProcessorPlan, *, readable: bool) -> None:
        self._rows = rows = plan.weight_rows
        self._most = plan.graph.max_weight
        ports = {
            "access": In(weight_access(plan, readable=readable)),
            "lookup": In(_lookup(rows.row_bits, self._most, len(rows.units))),
            "update": In(TABLE_UPDATE),
        }
        super().__init__(ports)

    def _named_row(self, m: Module) -> tuple[Value, Value | None]:
        """The row that a write names, and whether it is this table's. That is None if every row is."""
        write, own, bits = self.access.config.payload, self._rows.tiles, len(self.lookup.kind)
        if own is None or len(own) == self._rows.named_by["tile"]:
            return Cat(write[name] for name in self._rows.named_by)[:bits], None
        tile = wire(m, "own_tile", (write.tile - own.start)[: len(write.tile)])
        return Cat(write.kind, tile)[:bits], wire(m, "is_own", tile < len(own))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        write = self.access.config.payload
        slacks = self.lookup.slacks.shape()
        rows, slots, units, named_by, _ = self._rows
        restoring = Signal(init=1)
        hold = Signal(init=1)
        row = Signal.like(self.lookup.kind)

        taken = wire(m, "taken", self.access.config.valid & ~hold)
        known = reduce(and_, (_is_below(write[name], count) for name, count in named_by.items()))
        named, is_own = self._named_row(m)
        good = wire(m, "good", taken & known & is_weight(write.weight, self._most) & (write.edge < slots))
        copies = wire(m, "copies", restoring | (hold & self.update.idle))
        m.d.comb += [self.access.config.ready.eq(~hold), self.update.hold.eq(hold)]
        m.d.sync += self.access.rejected.eq(self.access.rejected | (taken & ~good))
        with m.If(copies & (row == len(rows) - 1)):
            m.d.sync += [row.eq(0), restoring.eq(0), hold.eq(restoring)]
        with m.Elif(copies):
            m.d.sync += row.eq(row + 1)
        with m.Elif(good & write.apply):
            m.d.sync += hold.eq(1)

        if not slacks.size:
            m.d.comb += self.access.stored.eq(0)
            # Yosys crashes on a memory of no width.
            return m
        own = TableLookup(m, "column", row)
        width = slacks.elem_shape
        m.submodules.table = table = lut_ram(slacks.size, 1 << len(row))
        copy, read = table.write_port(), table.read_port(domain="comb")
        address = wire(m, "address", Mux(hold, row, named))
        slack = wire(m, "slack", (write.weight - 1)[:width])
        drafted = {}
        for index in units:
            m.submodules[f"draft_{index}"] = draft = lut_ram(width, table.depth)
            into, out = draft.write_port(), draft.read_port(domain="comb")
            first = own.number(((weights[index] or self._most) - 1 for weights in rows), width)
            m.d.comb += [
                into.en.eq(restoring | (_where(is_own, good) & (write.edge == index))),
                into.data.eq(Mux(restoring, first, slack)),
                into.addr.eq(address),
                out.addr.eq(address),
            ]
            drafted[index] = out.data
        if len(self.access.stored):
            m.d.comb += self.access.stored.eq(_where(is_own, read_back(drafted, write.edge)))
        m.d.comb += [
            copy.en.eq(copies),
            copy.addr.eq(row),
            copy.data.eq(Cat(drafted.values())),
            read.addr.eq(self.lookup.kind),
            self.lookup.slacks.eq(read.data),
        ]
        return m
