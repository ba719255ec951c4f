"""What both controllers have in common: their ports, and how they start sweeps."""

from typing import Any

from amaranth import Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...design.plans.solver import SolverPlan
from ..shared.frame import verdict_signature
from ..shared.logic import wire
from .signatures import TABLE_UPDATE


class Controller(wiring.Component):
    """The base of both controllers, each of which chooses the next sweep whenever its scheduler is quiet.

    Parameters
    ----------
    request, sweep : Signature
        Those of its rules.

    Ports
    -----
    request : Out(request)
        Asks the front end for the rounds to load.
    table_update : Out(TABLE_UPDATE)
        Lets a run-time table change while nothing is being loaded.
    sweep : Out(sweep)
        Starts each sweep.
    forgets : Out(1)
        The window is about to be filled afresh.
    verdict : Out(verdict_signature)
        How each window ends.
    may_commit : In(1)
        The back end has room for another window's correction.
    settled : Out(1)
        Only if the plan `shows_settled`: the correction is complete, and nothing happens until `may_commit`.
    """

    def __init__(self, plan: SolverPlan, request: wiring.Signature, sweep: wiring.Signature) -> None:
        self._plan = plan
        ports = {
            "request": Out(request),
            "table_update": Out(TABLE_UPDATE),
            "sweep": Out(sweep),
            "forgets": Out(1),
            "verdict": Out(verdict_signature(plan.confidence.limit)),
            "may_commit": In(1),
        }
        super().__init__(ports | ({"settled": Out(1)} if plan.shows_settled else {}))


class Sweeps:
    """Builds the logic that starts sweeps. Call a method inside the condition under which it applies.

    Parameters
    ----------
    sweep : sweep_request
        The controller's port to the scheduler, which is kept as `port`.
    odd
        The mask of the rounds with a vertex that may grow, if the sweep's `wants_growth` is not that.
    starts_afresh
        High when new odd clusters are about to appear.

    Attributes
    ----------
    is_odd
        Some round has an odd vertex.
    growing
        The mask of the rounds that hold or touch an odd vertex, which a growth step sweeps.
    can_grow
        Some round is odd, and a further step may change something. Once the plan's `patience` has run
        out, the clusters that are still odd have no edge left to grow.
    """

    def __init__(
        self, m: Module, plan: SolverPlan, sweep: Any, *, starts_afresh: Value, odd: Any = None
    ) -> None:
        odd = sweep.wants_growth if odd is None else odd
        self._m = m
        self.port = sweep
        self._idle_steps = Signal(range(plan.patience + 1), name="idle_steps")
        self.is_odd = wire(m, "is_odd", odd.any())
        self.growing = wire(m, "growing", (odd | odd[1:]) & sweep.rounds_in_window)
        self.can_grow = self.is_odd & (self._idle_steps != plan.patience)
        with m.If(sweep.changed | starts_afresh):
            m.d.sync += self._idle_steps.eq(0)

    def start(self, rounds: Value, *mode: str) -> None:
        self._m.d.comb += [self.port.start.eq(1), self.port.rounds.eq(rounds)]
        self._m.d.sync += self.port.mode.eq(self.port.mode.shape().const(dict.fromkeys(mode, 1)))

    def grow(self) -> None:
        """One growth step. A sweep goes oldest first, so each parity is read before a merge can change it."""
        self.start(self.growing, "grow")
        self._m.d.sync += self._idle_steps.eq(self._idle_steps + 1)
