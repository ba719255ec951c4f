"""The choice of the round that is visited in each cycle."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...design.folded_plan import FoldedPlan
from ..shared.logic import wire
from . import signatures


def _lowest(m: Module, name: str, mask: Value) -> Value:
    """Only the lowest bit that is set in a mask."""
    return wire(m, name, Cat(mask[k] & ~mask[:k].any() for k in range(len(mask))))


class Scheduler(wiring.Component):
    """Chooses which round of the window the PEs process in each clock cycle.

    The rounds of a sweep go first, oldest first. After those it revisits dirty rounds, oldest first, until
    none is left. A round is not visited again while an earlier visit to it is in the pipeline.

    A visit that changes its round makes that round dirty, and also each neighbour that a grown edge joins to
    the change. So a visit may safely read a neighbour that is about to be written: that write brings it back.

    Parameters
    ----------
    plan : FoldedPlan

    Ports
    -----
    sweep : In(sweep_request)
        The rounds to visit once each, and what has become of them.
    preview : In(preview)
        Takes over the read address while a later pass loads.
    visit : Out(visit)
        The round that enters the pipeline in this cycle.
    status : In(visit_status)
        What a visit did. It arrives `STATUS_DELAY` cycles after the visit, plus the plan's `tree_delay`.
    """

    def __init__(self, plan: FoldedPlan) -> None:
        self._size = plan.window
        self._delay = signatures.STATUS_DELAY + plan.tree_delay
        ports = {
            "sweep": In(signatures.sweep_request(plan)),
            "preview": In(signatures.preview(plan)),
            "visit": Out(signatures.visit(plan)),
            "status": In(signatures.visit_status(1)),
        }
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        size = self._size
        sweep = self.sweep
        status = self.status
        visit = self.visit.current
        to_sweep = Signal(size)
        dirty = Signal(size)
        wanted_growth = Signal(size)
        in_flight = Signal(size)
        # The round of each visit in the pipeline, as a mask. The oldest visit is getting its status now.
        *flying, reported = [Signal(size, name=f"visit_{age}") for age in range(self._delay + 1)]
        valid = Signal(self._delay + 1)

        def if_set(bit: Value, mask: Value) -> Value:
            return mask[:size] & bit.replicate(size)

        dirty_neighbours = if_set(status.dirty_next, reported << 1) | if_set(
            status.dirty_previous, reported >> 1
        )
        due = wire(
            m, "due", dirty | if_set(status.changed, reported) | (dirty_neighbours & sweep.rounds_in_window)
        )
        sweeping = wire(m, "sweeping", to_sweep.any())
        chosen = _lowest(m, "chosen", wire(m, "waiting", Mux(sweeping, to_sweep, due & ~in_flight)))

        address = Signal.like(self.visit.next_read, name="address")
        binary = (
            Cat(chosen[k] for k in range(size) if k >> bit & 1).any() for bit in range(len(visit.round))
        )
        m.d.comb += [
            address.round.eq(Cat(binary)),
            address.oldest.eq(chosen[0]),
            address.newest.eq((chosen & ~(sweep.rounds_in_window >> 1)).any()),
            self.visit.next_read.eq(Mux(self.preview.valid, self.preview.address, address)),
            self.visit.mode.eq(sweep.mode),
            sweep.changed.eq(valid[-1] & status.changed),
            sweep.wants_growth.eq((wanted_growth & ~reported) | if_set(status.wants_growth, reported)),
            sweep.quiet.eq(~sweeping & ~dirty.any() & ~valid[:-1].any() & ~sweep.changed),
        ]
        m.d.sync += [
            to_sweep.eq(Mux(sweep.start, sweep.rounds, to_sweep & ~chosen)),
            dirty.eq(due & ~chosen),
            wanted_growth.eq(sweep.wants_growth & sweep.rounds_in_window),
            Cat(*flying, reported).eq(Cat(chosen, *flying)),
            valid.eq(Cat(chosen.any(), valid)),
            in_flight.eq((in_flight & ~flying[-1]) | chosen),
            visit.valid.eq(chosen.any()),
            visit.swept.eq(sweeping),
            visit.round.eq(address.round),
            visit.previews.eq(self.preview.valid),
        ]
        return m
