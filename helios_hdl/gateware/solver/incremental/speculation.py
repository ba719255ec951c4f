"""The choice of a round, for a solver that visits a round again before its status is back.

In an early pipeline, a visit sees what was written by one that was chosen two cycles before it. That one's
status takes two more cycles at least. So a cycle that has nothing else to do *speculates*: it repeats the
visit of two cycles before, in case that changed something.
"""

from typing import Any

from amaranth import Cat, Module, Mux, Signal

from ....design.plans.solver import SolverPlan
from ...shared.logic import if_set, lowest, wire
from ..scheduler import Scheduler, Visits, drain, marks_of


def speculate(m: Module, plan: SolverPlan, ports: Scheduler, *, holds: Any, marked: Any) -> Visits:
    """As `choose`, where `holds` says that a batch is being loaded, and `marked` makes more rounds dirty.

    If no round is `waiting`, the caller must repeat the addresses of two cycles before.

    A speculative visit becomes *needed* if a status asks for its round, and it has seen what that status
    reports. The round then does not become dirty. A visit that is not needed changes nothing, so nothing
    waits for it, and its status is ignored.
    """
    size, sweep = plan.places, ports.sweep
    to_sweep = Signal(size)
    dirty = Signal(size)
    flying = [Signal(size, name=f"visit_{age}") for age in range(plan.pipeline.loop)]
    needed = Signal(len(flying))
    sweeping = wire(m, "sweeping", to_sweep.any())
    # While this is set, only the visits of a sweep are under way.
    is_blocked = wire(m, "is_blocked", holds | drain(m, sweep, sweeping, needed))

    own, neighbours = marks_of(ports, flying[-1])
    marks = wire(m, "marks", own | neighbours)
    # The visits that can have seen the reported write. A load merges nothing, and so does not count.
    have_seen = [if_set(~holds, mask) for mask in flying[:-2]]
    covered = wire(m, "covered", Cat(Cat(bits).any() for bits in zip(*have_seen, strict=True)))
    due = wire(m, "due", dirty | (marks & ~covered))
    waiting = wire(m, "waiting", Mux(sweeping | is_blocked, to_sweep, due & ~flying[0]))
    first = lowest(m, "first", waiting)
    repeated = if_set(~is_blocked, flying[1])
    chosen = wire(m, "chosen", Mux(waiting.any(), first, repeated))
    is_needed = wire(m, "is_needed", needed | Cat((marks & mask).any() for mask in have_seen))
    m.d.comb += [
        ports.visit.mode.eq(sweep.mode),
        ports.written.eq(flying[-2 - plan.pipeline.tree]),
        sweep.changed.eq(needed[-1] & ports.status.changed),
        sweep.quiet.eq(~sweeping & ~dirty.any() & ~needed[:-1].any() & ~sweep.changed),
    ]
    m.d.sync += [
        to_sweep.eq(Mux(sweep.start, sweep.rounds, to_sweep & ~first)),
        dirty.eq(Mux(holds, due | marked, due & ~first)),
        # The window may move once all is quiet, and the masks would then be wrong.
        Cat(flying).eq(Mux(sweep.quiet, 0, Cat(chosen, *flying[:-2], if_set(needed[-2], flying[-2])))),
        needed.eq(Cat(waiting.any(), is_needed)),
        ports.visit.current.valid.eq(waiting.any() | repeated.any()),
        ports.visit.current.swept.eq(sweeping),
    ]
    return Visits(waiting, chosen, flying, sweeping)
