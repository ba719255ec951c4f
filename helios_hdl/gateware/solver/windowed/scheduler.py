"""The choice of the round that is visited in each cycle, in a window that starts afresh each time."""

from amaranth import Module, Mux, Signal

from ....design.plans.solver import SolverPlan
from ...shared.logic import binary_of, if_set
from ..scheduler import Scheduler, choose
from . import signatures


class WindowScheduler(Scheduler):
    """A `Scheduler` for which a round's address in RAM is its place. A preview takes over the read."""

    def __init__(self, plan: SolverPlan) -> None:
        super().__init__(plan, signatures.NAMES, signatures.sweep(plan))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        sweep = self.sweep
        visit = self.visit.current
        _, chosen, (*_, reported), _ = choose(m, self._plan, self)
        wanted_growth = Signal(len(chosen))
        address = Signal.like(self.visit.next_read, name="address")
        m.d.comb += [
            address.round.eq(binary_of(chosen, len(visit.round))),
            address.oldest.eq(chosen[0]),
            address.newest.eq((chosen & ~(sweep.rounds_in_window >> 1)).any()),
            self.visit.next_read.eq(Mux(sweep.preview.valid, sweep.preview.address, address)),
            sweep.wants_growth.eq((wanted_growth & ~reported) | if_set(self.status.wants_growth, reported)),
        ]
        m.d.sync += [
            wanted_growth.eq(sweep.wants_growth & sweep.rounds_in_window),
            visit.round.eq(address.round),
            visit.previews.eq(sweep.preview.valid),
        ]
        return m
