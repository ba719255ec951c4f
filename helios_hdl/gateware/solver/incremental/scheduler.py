"""The choice of the round that is visited in each cycle, in a window that moves through the RAM."""

from functools import partial

from amaranth import C, Cat, Module, Mux, Signal, Value
from amaranth.lib import data

from ....design.plans.solver import SolverPlan
from ...shared.logic import later, of_first, wire
from ..scheduler import Scheduler, choose
from . import signatures
from .latest import latest
from .speculation import speculate

#: The statuses that the controller needs for each round, besides `wants_growth`.
_REPORTED = "unheld", "flagged", "loose"


def _read(layout: data.StructLayout, address: Value, oldest: Value, newest: Value) -> Value:
    """A read of a whole round. The picker fills in the tile."""
    given = {"round": address, "oldest": oldest, "newest": newest}
    return Cat(given.get(name, C(0, at.width)) for name, at in layout if at.width)


class SlidingScheduler(Scheduler):
    """A `Scheduler` that also finds each round's address in RAM.

    A round keeps its address while the window moves on, so the RAM is used as a ring.

    The rounds of a batch are loaded one by one, as they come. No round is revisited until the last of them is
    in RAM, since the places that are still to be loaded hold old rounds.
    """

    def __init__(self, plan: SolverPlan) -> None:
        super().__init__(plan, signatures.NAMES, signatures.sweep(plan))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        plan = self._plan
        in_window = self.sweep.rounds_in_window
        oldest = wire(m, "oldest", in_window & ~(in_window << 1))
        newest = wire(m, "newest", in_window & ~(in_window >> 1))
        # Dirty rounds wait, from the first load of a batch until the status of its last is due.
        holds = Signal()
        # A grown edge leads out of the newest round, so the round after it is dirty as soon as it is loaded.
        reaches_next = Signal()
        waiting, _, flying, sweeping = (speculate if plan.speculates else choose)(
            m, plan, self, holds=holds, marked=reaches_next << plan.look_ahead
        )
        reported = flying[-1]
        is_loading = sweeping | Cat(flying[:-2]).any()
        m.d.sync += holds.eq(self.sweep.loading | (holds & is_loading))
        with m.If(self.sweep.ends | (holds & ~self.sweep.loading)):
            m.d.sync += reaches_next.eq(0)
        with m.Elif(self.status.dirty_next & (reported & newest).any()):
            m.d.sync += reaches_next.eq(1)

        def by_place(name: str) -> Value:
            return Cat(latest(m, plan, self.sweep, name, getattr(self.status, name), at=reported))

        # A round's `almost_grown` depends on which vertices of the next round could grow at its last visit.
        # So after a rise or a release, no sweep may jump until a growth step has visited those rounds again.
        had_risen = Signal()
        has_risen = wire(m, "has_risen", had_risen | (self.status.rose & reported.any()))
        begins_step = wire(m, "begins_step", self.sweep.mode.grow & sweeping & ~Cat(flying).any())
        m.d.sync += had_risen.eq((has_risen & ~self.sweep.ends & ~begins_step) | self.sweep.releases)
        m.d.comb += self.sweep.rose.eq(begins_step & had_risen)

        # What `next_read` is for each place.
        read = self.visit.next_read
        reads = list(map(partial(_read, read.shape()), self._addresses(m), oldest, newest))
        chosen = of_first(waiting, reads)
        if plan.speculates:
            chosen = Mux(waiting.any(), chosen, later(m, "earlier_read", read.as_value(), 2))
        m.d.comb += [
            read.eq(chosen),
            read.sweeps.eq(sweeping),
            *(getattr(self.sweep, name).eq(by_place(name)) for name in ("wants_growth", *_REPORTED)),
            self.sweep.must_step.eq(by_place("almost_grown") | has_risen.replicate(plan.places)),
        ]
        m.d.sync += self.visit.current.round.eq(read.round)
        return m

    def _addresses(self, m: Module) -> list[Signal]:
        """The address of each place, in a register of its own, so that no adder delays the choice of a visit.

        Every experiment starts at address 0. A vertex's id comes from its address, so without that
        reset, an answer would depend on the experiments before it.
        """
        plan = self._plan
        addresses = [Signal(plan.address_bits, init=k, name=f"address_{k}") for k in range(plan.places)]
        moved = [*addresses[plan.commit :], *(address + plan.commit for address in addresses[-plan.commit :])]
        with m.If(self.sweep.ends):
            m.d.sync += [address.eq(address.init) for address in addresses]
        with m.Elif(self.sweep.moves):
            m.d.sync += [address.eq(new) for address, new in zip(addresses, moved, strict=True)]
        return addresses
