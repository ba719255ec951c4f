"""What both schedulers have in common: their ports, and the choice of the round that is visited."""

from typing import Any, NamedTuple

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...design.plans.solver import SolverPlan
from ..shared.logic import if_set, lowest, wire
from . import signatures
from .signatures import Names


class Scheduler(wiring.Component):
    """The base of both schedulers, which choose the round that the PEs process next by the rule of `choose`.

    Parameters
    ----------
    sweep : Signature
        Those of its rules.

    Ports
    -----
    sweep : In(sweep)
        The rounds to visit once each, and what has become of them.
    visit : Out(visit)
        The round that enters the pipeline in this cycle.
    status : In(visit_status)
        What a visit did. It arrives at the end of the plan's `pipeline`.
    written : Out(places)
        The mask of the round whose last tile is being written.
    pace : Out(PACE)
        With several tiles, `visit` and `status` go to their picker, which sets this pace.
    """

    def __init__(self, plan: SolverPlan, names: Names, sweep: wiring.Signature) -> None:
        self._plan = plan
        ports = {
            "sweep": In(sweep),
            "visit": Out(signatures.visit(plan, names)),
            "status": In(signatures.visit_status(1, names)),
            "written": Out(plan.places),
            "pace": Out(signatures.PACE),
        }
        super().__init__(ports)


class Visits(NamedTuple):
    """The visits that are under way, each as a mask with the bit of its round.

    `chosen` is about to start, and is the oldest of those `waiting`. The others are `flying`, by age, and the
    last of those has its status now.
    """

    waiting: Value
    chosen: Value
    flying: list[Signal]
    sweeping: Value


def choose(m: Module, plan: SolverPlan, ports: Scheduler, *, holds: Any = 0, marked: Any = 0) -> Visits:
    """Choose the round to visit, for the scheduler with these `ports`.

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
    flying = [Signal(size, name=f"visit_{age}") for age in range(plan.pipeline.loop)]
    reported = flying[-1]
    valid = Signal(len(flying))

    own, neighbours = marks_of(ports, reported)
    due = wire(m, "due", dirty | own | neighbours)
    sweeping = wire(m, "sweeping", to_sweep.any())
    drains = drain(m, sweep, sweeping, valid) if plan.pipeline.pick else 0
    waiting = wire(m, "waiting", Mux(sweeping | holds | drains, to_sweep, due & ~in_flight))
    chosen = wire(m, "chosen", if_set(ports.pace.picks, lowest(m, "first", waiting)))
    m.d.comb += [
        ports.visit.mode.eq(sweep.mode),
        ports.written.eq(flying[-2 - plan.pipeline.tree]),
        ports.pace.has_chosen.eq(waiting.any()),
        ports.pace.is_sweeping.eq(sweeping),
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
    if plan.pipeline.pick:
        _stall(m, ports.pace, [Cat(mask, bit) for mask, bit in zip(flying, valid, strict=True)])
    return Visits(waiting, chosen, flying, sweeping)


def marks_of(ports: Scheduler, reported: Value) -> tuple[Value, Value]:
    """The rounds that the status of the `reported` round makes dirty: that round, and those beside it."""
    status = ports.status
    beside = if_set(status.dirty_next, reported << 1) | if_set(status.dirty_previous, reported >> 1)
    return if_set(status.changed, reported), beside[: len(reported)] & ports.sweep.rounds_in_window


def _stall(m: Module, pace: Any, stages: list[Value]) -> None:
    """Hold the pipeline's first two stages, which are the picker's, until it has issued all its tiles."""
    picked, issued, after, *_ = stages
    with m.If(~pace.picks):
        m.d.sync += picked.eq(picked)
    with m.If(~pace.issues):
        m.d.sync += [issued.eq(issued), after.eq(0)]


def drain(m: Module, sweep: Any, sweeping: Value, valid: Value) -> Value:
    """High while a sweep that starts vertices again is in the pipeline.

    A revisit must not read a tile that the sweep has yet to write, since an id or a flag from before the
    sweep would then spread again.
    """
    drains = Signal()
    m.d.sync += drains.eq((sweeping & ~sweep.mode.grow) | (drains & valid[:-2].any()))
    return drains
