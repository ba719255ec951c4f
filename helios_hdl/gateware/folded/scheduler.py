"""Which round is visited next."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...design.folded_plan import FoldedPlan
from ..shared.logic import wire
from .layouts import STATUS, STATUS_DELAY, read_layout, visit_layout


def _lowest(m: Module, name: str, mask: Value) -> Value:
    return wire(m, name, Cat(mask[k] & ~mask[:k].any() for k in range(len(mask))))


class Scheduler(wiring.Component):
    """Starts a visit in each cycle: the oldest round that a sweep has left, or else the oldest dirty one.

    Each mask has a bit for each round. A dirty round waits until the `status` of its last visit is back.
    That status makes it dirty again if it changed, and so the neighbours that grown edges join it to. A visit
    may read a neighbour that is about to be written, but then that write's status brings it back.

    `asks` has each round's last status of that name. A new sweep may `start` only when all is `quiet`.
    `reads` is a cycle ahead of `visit`, since each RAM has its own address register.
    """

    held: Signal
    start: Signal
    rounds: Signal
    peeks: Signal
    peeked: data.View
    reads: data.View
    visit: data.View
    status: data.View
    changed: Signal
    asks: Signal
    quiet: Signal

    def __init__(self, plan: FoldedPlan) -> None:
        self._delay, size = STATUS_DELAY + plan.tree_delay, plan.window
        super().__init__(
            {
                "held": In(size),
                "start": In(1),
                "rounds": In(size),
                "peeks": In(1),
                "peeked": In(read_layout(plan)),
                "reads": Out(read_layout(plan)),
                "visit": Out(visit_layout(plan)),
                "status": In(STATUS),
                "changed": Out(1),
                "asks": Out(size),
                "quiet": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        size, status, visit = len(self.held), self.status, self.visit
        sweep = Signal(size)
        dirty = Signal(size)
        asked = Signal(size)
        # The visit of each age, as a mask. The oldest has its status now.
        *flying, back = [Signal(size, name=f"visit_{age}") for age in range(self._delay + 1)]
        valid = Signal(self._delay + 1)
        in_flight = Signal(size)

        def if_set(bit: Value, mask: Value) -> Value:
            return mask[:size] & bit.replicate(size)

        beside = if_set(status.next, back << 1) | if_set(status.previous, Cat(back[1:], 0))
        due = wire(m, "due", dirty | if_set(status.changed, back) | (beside & self.held))
        sweeping = wire(m, "sweeping", sweep.any())
        chosen = _lowest(m, "chosen", wire(m, "waiting", Mux(sweeping, sweep, due & ~in_flight)))
        bits = range(len(visit.round))
        round = wire(m, "round", Cat(Cat(chosen[k] for k in range(size) if k >> b & 1).any() for b in bits))
        m.d.comb += [
            self.reads.eq(
                Mux(self.peeks, self.peeked, Cat(round, chosen[0], (chosen & ~Cat(self.held[1:], 0)).any()))
            ),
            self.changed.eq(valid[-1] & status.changed),
            self.asks.eq((asked & ~back) | if_set(status.asks, back)),
            self.quiet.eq(~sweeping & ~dirty.any() & ~valid[:-1].any() & ~self.changed),
        ]
        m.d.sync += [
            sweep.eq(Mux(self.start, self.rounds, sweep & ~chosen)),
            dirty.eq(due & ~chosen),
            asked.eq(self.asks & self.held),
            Cat(*flying, back).eq(Cat(chosen, *flying)),
            valid.eq(Cat(chosen.any(), valid)),
            in_flight.eq((in_flight & ~flying[-1]) | chosen),
            visit.valid.eq(chosen.any()),
            visit.swept.eq(sweeping),
            visit.round.eq(round),
            visit.peeks.eq(self.peeks),
        ]
        return m
