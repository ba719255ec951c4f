"""From the ring to the loads of a pass: each round's defects, and the slots that give it hints."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

from amaranth import C, Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...design.folded_plan import FoldedPlan
from ...graph.faults import BOUNDARY
from ...graph.layout.layout import Port
from ..shared.logic import bits_of, wire
from ..shared.table_lookup import TableLookup
from .layouts import load_layout, read_layout, round_layout, window_layout
from .ring import ring_bits


def _delayed(m: Module, name: str, value: Any, cycles: int) -> list[Signal]:
    """The value one cycle later, two cycles later, and so on."""
    line = [Signal(len(value), name=f"{name}_{age}", reset_less=True) for age in range(cycles)]
    m.d.sync += [later.eq(earlier) for earlier, later in zip([value, *line], line, strict=False)]
    return line


class Loader(wiring.Component):
    """From `start`, reads a round in each cycle, with the committed ones that give hints first.

    `ready` asks for the sweep that loads them, and `load` is then in step with its visits. In a later pass,
    which is `again`, it `peeks` at each round of the pass before, and gets its `flipped` slots back.
    `committed` are those of the round before the window: they flip the oldest round's defects, and give
    hints.
    """

    start: Signal
    again: Signal
    window: data.View
    offset: Signal
    round: data.View
    committed: Signal
    peeks: Signal
    peeked: data.View
    flipped: Signal
    ready: Signal
    load: data.View
    bad_kind: Signal

    def __init__(self, plan: FoldedPlan) -> None:
        self._plan, slots = plan, len(plan.layout.slots)
        super().__init__(
            {
                "start": In(1),
                "again": In(1),
                "window": In(window_layout(plan)),
                "offset": Out(ring_bits(plan)),
                "round": In(round_layout(plan)),
                "committed": In(slots),
                "peeks": Out(1),
                "peeked": Out(read_layout(plan)),
                "flipped": In(slots),
                "ready": Out(1),
                "load": Out(load_layout(plan)),
                "bad_kind": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        plan, load = self._plan, self.load
        history, lag = plan.history, plan.lag
        running = Signal()
        at_end = wire(m, "at_end", self.offset == self.window.top + history)
        m.d.sync += self.offset.eq(Mux(self.start, 0, self.offset + running))
        m.d.sync += running.eq(self.start | (running & ~at_end))
        # Bit k is set k + 1 cycles after the start.
        since = Signal(history + lag + 1)
        m.d.sync += since.eq(Cat(self.start, since))
        # Past the window's two ends, nothing fired.
        inside = wire(m, "inside", running & ~since[:history].any())
        behind = Cat(since[k] & (self.window.behind >= history - k) for k in range(history)).any()
        read = Signal(self.round.shape(), reset_less=True)
        m.d.sync += read.eq(Mux(inside | behind, self.round.as_value(), 0))
        m.d.sync += self.bad_kind.eq(~self.start & (self.bad_kind | read.bad_kind))

        fired = [read.fired, *_delayed(m, "fired", read.fired, lag - 1)]
        kind = [read.kind, *_delayed(m, "kind", read.kind, lag - 1)]
        m.d.comb += [
            self.ready.eq(since[-3]),
            self.peeks.eq(self.again & inside),
            self.peeked.round.eq(self.offset - history),
            self.peeked.oldest.eq(since[history]),
            self.peeked.newest.eq(at_end),
            load.defects.eq(fired[-1] ^ Mux(since[-1], self._carry(m), 0)),
            load.next_defects.eq(fired[-2]),
            load.kind.eq(kind[-1]),
        ]
        if len(load.erased):
            m.d.comb += load.erased.eq(_delayed(m, "erased", read.erased, lag - 1)[-1])
        if plan.early_hints:
            entries = [TableLookup(m, f"round{age}_column", kind[age]) for age in (2, 1)]
            shown = self._shown(entries, [bits_of(m, f"round{age}", fired[age]) for age in (2, 1, 0)])
            m.d.comb += load.early.eq(Cat(_delayed(m, "shown", shown, 3)[::-1]))
        if plan.late_hints:
            (own,) = _delayed(m, "flipped_own", self.flipped, 1)
            (before,) = _delayed(m, "flipped_before", Mux(since[-2], self.committed, own), 1)
            m.d.comb += load.late.eq(Cat(before, own, self.flipped))
        return m

    def _carry(self, m: Module) -> Value:
        layout, committed = self._plan.layout, bits_of(m, "committed", self.committed)
        return Cat(Cat(committed[port.slot] for port in ports if port.dt < 0).xor() for ports in layout.ports)

    def _shown(self, entries: Sequence[TableLookup], fired: Sequence[list[Value]]) -> Value:
        """The sources of early hints in the middle one of three rounds, as `Hints.early` defines them.

        `entries` are of the first two, which own the middle one's edges.
        """
        layout, kinds = self._plan.layout, self._plan.kinds
        sources = {hint.source for hint in self._plan.early_hints}

        def where_present(ports: Iterable[Port], bits: Iterable[Value]) -> Value:
            """Whether a bit is set whose edge the round has. Edges of the same kinds share a gate."""
            groups = defaultdict(list)
            for port, bit in zip(ports, bits, strict=True):
                groups[port.dt >= 0, tuple(bool(kind.weights[port.slot]) for kind in kinds)].append(bit)
            return Cat(
                Cat(some).any() if all(column) else Cat(some).any() & entries[own].bit(column)
                for (own, column), some in groups.items()
            ).any()

        def shows(index: int) -> Value:
            near, dt, far = layout.slots[index]
            if far == BOUNDARY:
                beside = layout.ports[near][1:]
                other = ~where_present(beside, (fired[1 + port.dt][port.other] for port in beside))
            else:
                other = fired[1 + dt][far]
            return where_present([Port(dt, far, index)], [fired[1][near] & other])

        return Cat(shows(index) if index in sources else C(0, 1) for index in range(len(layout.slots)))
