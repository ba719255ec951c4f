"""The rounds that have come and are not yet committed."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import data, memory, stream, wiring
from amaranth.lib.wiring import In, Out

from ...design.folded_plan import FoldedPlan
from ..shared.logic import wire
from ..shared.table_lookup import TableLookup
from .layouts import round_layout, window_layout


def ring_bits(plan: FoldedPlan) -> int:
    return (plan.history + plan.window + plan.commit - 1).bit_length()


class Ring(wiring.Component):
    """Takes a round in each cycle, until it holds a window and a commit, or an experiment's last round.

    It offers a `window` once that is full or the experiment has ended, and moves on when the window is
    `released`, as `final` or not. `round` is the one that stands `offset` after the oldest that is kept.

    A kind that is not in the table is taken as kind 0. It is marked, as is one that cannot follow the last.
    """

    rounds: stream.Interface
    offered: Signal
    window: data.View
    released: Signal
    final: Signal
    offset: Signal
    round: data.View

    def __init__(self, plan: FoldedPlan) -> None:
        self._plan = plan
        super().__init__(
            {
                "rounds": In(stream.Signature(plan.ports.core_syndrome)),
                "offered": Out(1),
                "window": Out(window_layout(plan)),
                "released": In(1),
                "final": In(1),
                "offset": In(ring_bits(plan)),
                "round": Out(round_layout(plan)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        plan, beat, window = self._plan, self.rounds.payload, self.window
        size, commit, history = plan.window, plan.commit, plan.history
        depth = 1 << len(self.offset)
        m.submodules.ram = ram = memory.Memory(shape=len(self.round.as_value()), depth=depth, init=[])
        write, read = ram.write_port(), ram.read_port(domain="comb")
        oldest = Signal(range(depth), init=-history % depth)
        count = Signal(range(size + commit + 1))
        closed = Signal()

        taken = wire(m, "taken", self.rounds.valid & self.rounds.ready)
        m.d.comb += [
            self.rounds.ready.eq(~closed & (count != size + commit)),
            write.en.eq(taken),
            write.data.eq(self._checked(m, taken)),
            read.addr.eq(oldest + self.offset),
            self.round.eq(read.data),
            self.offered.eq(closed | (count >= size)),
            window.top.eq(Mux(count < size, count - 1, size - 1)),
            window.final.eq(closed & (count <= size)),
        ]
        with m.If(taken):
            m.d.sync += [write.addr.eq(write.addr + 1), closed.eq(beat.last)]
        with m.If(self.released & self.final):
            m.d.sync += [oldest.eq(write.addr - history), count.eq(0), closed.eq(0), window.behind.eq(0)]
        with m.Elif(self.released):
            m.d.sync += [
                oldest.eq(oldest + commit),
                count.eq(count + taken - commit),
                window.behind.eq(history if commit >= history else Mux(window.behind, history, commit)),
            ]
        with m.Else():
            m.d.sync += count.eq(count + taken)
        return m

    def _checked(self, m: Module, taken: Signal) -> data.View:
        """The beat as a round of its kind."""
        kinds, seams, beat = self._plan.kinds, self._plan.table.seams, self.rounds.payload
        found = Signal(self.round.shape())
        unknown = beat.kind >= len(kinds) if len(kinds) < 1 << len(beat.kind) else 0
        kind = wire(m, "kind", Mux(unknown, 0, beat.kind))
        entry = TableLookup(m, "column", kind)
        seam = Signal(range(max(*seams.before, *seams.after) + 1), init=seams.start)
        after = wire(m, "after", entry.number(seams.after, len(seam)))
        present = entry.bits(kind.present for kind in kinds)
        m.d.comb += [
            found.kind.eq(kind),
            found.fired.eq((beat.detectors & present) ^ entry.bits(kind.assumed_defects for kind in kinds)),
            found.bad_kind.eq(unknown | (entry.number(seams.before, len(seam)) != seam)),
        ]
        if len(found.erased):
            m.d.comb += found.erased.eq(beat.erasures)
        with m.If(taken):
            m.d.sync += [
                seam.eq(Mux(beat.last, seams.start, after)),
                self.window.short.eq(after != seams.end),
            ]
        return found
