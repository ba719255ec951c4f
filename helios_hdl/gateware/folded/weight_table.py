"""The table behind a folded core's `config` port."""

from typing import Any

from amaranth import C, Cat, Module, Mux, Signal
from amaranth.lib import data, memory, stream, wiring
from amaranth.lib.wiring import In, Out

from ...design.folded_plan import FoldedPlan
from ..shared.least_weight import slacks_layout
from ..shared.logic import wire
from ..shared.table_lookup import TableLookup
from .weight_file import is_weight, read_back


class WeightTable(wiring.Component):
    """Writes go to a draft, which `apply` has copied to the table once the core is `idle`.

    That takes a cycle for each kind. Until it ends, no write is taken and the core is told to `hold`. A reset
    first writes the design's own weights to the draft, in as many cycles again.

    A write to no slot or no kind, or of a weight outside the design's range, changes nothing and sets
    `rejected` until reset. `slacks` follows `kind` with no latency. So, if it is `readable`, `stored` follows
    `config` to that weight of the draft.
    """

    config: stream.Interface
    rejected: Signal
    kind: Signal
    slacks: data.View
    idle: Signal
    hold: Signal
    stored: Signal

    def __init__(self, plan: FoldedPlan, *, readable: bool) -> None:
        self._most, self._plan = plan.graph.max_weight, plan
        super().__init__(
            {
                "config": In(stream.Signature(plan.ports.config)),
                "rejected": Out(1),
                "kind": In(plan.ports.config["kind"].width),
                "slacks": Out(slacks_layout(plan.graph.max_weight, len(plan.edge_units))),
                "idle": In(1),
                "hold": Out(1, init=1),
                "stored": Out(plan.ports.config["weight"].width * readable),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        plan, write, slacks = self._plan, self.config.payload, self.slacks.shape()
        kinds, slots = len(plan.kinds), len(plan.layout.slots)
        restoring = Signal(init=1)
        row = Signal.like(self.kind)

        taken = wire(m, "taken", self.config.valid & ~self.hold)
        known = write.kind < kinds if kinds < 1 << len(row) else C(1)
        good = wire(m, "good", taken & known & is_weight(write.weight, self._most) & (write.edge < slots))
        copies = wire(m, "copies", restoring | (self.hold & self.idle))
        m.d.comb += self.config.ready.eq(~self.hold)
        m.d.sync += self.rejected.eq(self.rejected | (taken & ~good))
        with m.If(copies & (row == kinds - 1)):
            m.d.sync += [row.eq(0), restoring.eq(0), self.hold.eq(restoring)]
        with m.Elif(copies):
            m.d.sync += row.eq(row + 1)
        with m.Elif(good & write.apply):
            m.d.sync += self.hold.eq(1)

        if not slacks.size:
            m.d.comb += self.stored.eq(0)
            # Yosys crashes on a memory of no width.
            return m
        own, width = TableLookup(m, "column", row), slacks.elem_shape
        m.submodules.table = table = memory.Memory(shape=slacks.size, depth=1 << len(row), init=[])
        copy, read = table.write_port(), table.read_port(domain="comb")
        address = wire(m, "address", Mux(self.hold, row, write.kind))
        slack = wire(m, "slack", (write.weight - 1)[:width])
        drafted = {}
        for index in plan.edge_units:
            m.submodules[f"draft_{index}"] = draft = memory.Memory(shape=width, depth=table.depth, init=[])
            into, out = draft.write_port(), draft.read_port(domain="comb")
            first = own.number(((kind.weights[index] or self._most) - 1 for kind in plan.kinds), width)
            m.d.comb += [
                into.en.eq(restoring | (good & (write.edge == index))),
                into.data.eq(Mux(restoring, first, slack)),
                into.addr.eq(address),
                out.addr.eq(address),
            ]
            drafted[index] = out.data
        if len(self.stored):
            m.d.comb += self.stored.eq(read_back(drafted, write.edge))
        m.d.comb += [
            copy.en.eq(copies),
            copy.addr.eq(row),
            copy.data.eq(Cat(drafted.values())),
            read.addr.eq(self.kind),
            self.slacks.eq(read.data),
        ]
        return m
