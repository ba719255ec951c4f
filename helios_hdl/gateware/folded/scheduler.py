"""The choice of the round that is visited in each cycle."""

from typing import Any, NamedTuple

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...design.plans.folded import FoldedPlan
from ..shared.logic import binary_of, lowest, wire
from . import signatures


def _if_set(bit: Value, mask: Value) -> Value:
    return mask & bit.replicate(len(mask))


class Pipeline(NamedTuple):
    """The visits that are under way, each as a mask with the bit of its round.

    `chosen` is about to start, and is the oldest of those `waiting`. The others are `flying`, by age, and the
    last of those has its status now.
    """

    waiting: Value
    chosen: Value
    flying: list[Signal]
    sweeping: Value


def choose(m: Module, plan: FoldedPlan, ports: Any, *, holds: Any = 0, marked: Any = 0) -> Pipeline:
    """Choose the round to visit, for a component with the `ports` sweep, visit and status.

    The rounds of a sweep go first, oldest first. After those it revisits dirty rounds, oldest first, until
    none is left. A round is not visited again while an earlier visit to it is in the pipeline.

    A visit that changes its round makes that round dirty, and also each neighbour that a grown edge joins to
    the change. So a visit may safely read a neighbour that is about to be written: that write brings it back.

    The mask `marked` makes more rounds dirty. While the bit `holds` is set, dirty rounds wait and stay dirty.
    The caller drives the visit's addresses, and `wants_growth`.
    """
    size = plan.places
    sweep = ports.sweep
    status = ports.status
    to_sweep = Signal(size)
    dirty = Signal(size)
    in_flight = Signal(size)
    flying = [Signal(size, name=f"visit_{age}") for age in range(signatures.loop_cycles(plan))]
    reported = flying[-1]
    valid = Signal(len(flying))

    dirty_neighbours = _if_set(status.dirty_next, reported << 1) | _if_set(
        status.dirty_previous, reported >> 1
    )
    due = wire(
        m,
        "due",
        dirty | _if_set(status.changed, reported) | (dirty_neighbours[:size] & sweep.rounds_in_window),
    )
    sweeping = wire(m, "sweeping", to_sweep.any())
    if plan.is_tiled:
        waits = sweeping | holds | _drains(m, sweep, sweeping, valid)
        waiting = wire(m, "waiting", Mux(waits, to_sweep, due & ~in_flight))
        chosen = wire(m, "chosen", _if_set(ports.pace.picks, lowest(m, "first", waiting)))
    else:
        waiting = wire(m, "waiting", Mux(sweeping | holds, to_sweep, due & ~in_flight))
        chosen = lowest(m, "chosen", waiting)
    m.d.comb += [
        ports.visit.mode.eq(sweep.mode),
        sweep.changed.eq(valid[-1] & status.changed),
        sweep.quiet.eq(~sweeping & ~dirty.any() & ~valid[:-1].any() & ~sweep.changed),
    ]
    m.d.sync += [
        to_sweep.eq(Mux(sweep.start, sweep.rounds, to_sweep & ~chosen)),
        dirty.eq(Mux(holds, due | marked, due & ~chosen)),
        Cat(flying).eq(Cat(chosen, *flying)),
        valid.eq(Cat(waiting.any(), valid)),
        in_flight.eq((in_flight & ~flying[-2]) | chosen),
        ports.visit.current.valid.eq(waiting.any()),
        ports.visit.current.swept.eq(sweeping),
    ]
    if plan.is_tiled:
        m.d.comb += [ports.pace.has_chosen.eq(waiting.any()), ports.pace.is_sweeping.eq(sweeping)]
        _stall(m, ports.pace, [Cat(mask, bit) for mask, bit in zip(flying, valid, strict=True)])
    return Pipeline(waiting, chosen, flying, sweeping)


def _stall(m: Module, pace: Any, stages: list[Value]) -> None:
    """Hold the pipeline's first two stages, which are the picker's, until it has issued all its tiles."""
    picked, issued, after, *_ = stages
    with m.If(~pace.picks):
        m.d.sync += picked.eq(picked)
    with m.If(~pace.issues):
        m.d.sync += [issued.eq(issued), after.eq(0)]


def _drains(m: Module, sweep: Any, sweeping: Value, valid: Value) -> Value:
    """High while a sweep that starts vertices again is in the pipeline.

    The tiles of a round are written long after those of the round before. A revisit must not read one too
    early, since an id from before the sweep would then spread again.
    """
    drains = Signal()
    m.d.sync += drains.eq((sweeping & ~sweep.mode.grow) | (drains & valid[:-2].any()))
    return drains


def paced(plan: FoldedPlan) -> dict[str, wiring.Member]:
    """The port that a scheduler has if a picker of tiles follows it."""
    return {"pace": Out(signatures.PACE)} if plan.is_tiled else {}


class Scheduler(wiring.Component):
    """Chooses which round of the window the PEs process in each clock cycle, by the rule of `choose`.

    A round's address in RAM is its place in the window.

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
    pace : Out(PACE)
        Only with tiles, where `visit` and `status` go to their picker.
    """

    def __init__(self, plan: FoldedPlan) -> None:
        self._plan = plan
        ports = {
            "sweep": In(signatures.sweep_request(plan)),
            "preview": In(signatures.preview(plan)),
            "visit": Out(signatures.visit(plan)),
            "status": In(signatures.visit_status(1)),
        }
        super().__init__(ports | paced(plan))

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
            self.visit.next_read.eq(Mux(self.preview.valid, self.preview.address, address)),
            sweep.wants_growth.eq((wanted_growth & ~reported) | _if_set(self.status.wants_growth, reported)),
        ]
        m.d.sync += [
            wanted_growth.eq(sweep.wants_growth & sweep.rounds_in_window),
            visit.round.eq(address.round),
            visit.previews.eq(self.preview.valid),
        ]
        return m
