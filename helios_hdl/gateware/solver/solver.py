"""The solver: its components, and the loop through them that grows and merges clusters."""

from amaranth import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...design.plans.solver import SolverPlan
from ..shared.logic import later
from ..shared.shapes import Placer
from ..shared.trace import trace_ports
from ..shared.tree import summarize
from . import signatures
from .array import Array
from .picker import TilePicker
from .rules import Rules

_FROM_THE_CONTROLLER = ("request", "table_update", "verdict")


class Solver(wiring.Component):
    """Asks for weighted tiles, grows their clusters, and shows the correction.

    ::

        request <─ controller ─> scheduler ─> (picker) ─> array ─> correction
                                     ^                    │  ^
                                     └── reduction tree ──┘  └──── load

    Parameters
    ----------
    placer : Placer
        What makes the copies of a PE or a growth unit: see `shared/shapes.py`.
    traced : bool
        Whether a simulation watches the solver.

    Ports
    -----
    load : In(weighted_tile)
        Each tile that the solver has asked for.
    correction : Out(correction)
        The flipped slots of each tile that is visited.
    request, table_update, verdict, may_commit, settled
        The `Controller`'s: it asks for rounds, lets a table of weights change, and says when it commits.
    trace : Out
        Only if `traced`: see `shared/trace.py`.
    """

    def __init__(self, plan: SolverPlan, placer: Placer, rules: Rules, *, traced: bool = False) -> None:
        self._plan = plan
        self._placer = placer
        self._names = rules.names
        self.controller = rules.controller(plan)
        self.scheduler = rules.scheduler(plan)
        self.array = Array(plan, placer, rules)
        ports = {
            "load": In(signatures.weighted_tile(plan)),
            "correction": Out(signatures.correction(plan)),
            **{name: self.controller.signature.members[name] for name in _FROM_THE_CONTROLLER},
            "may_commit": In(1),
        } | ({"settled": Out(1)} if plan.shows_settled else {})
        super().__init__(ports | trace_ports(len(plan.wiring.links), traced=traced))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        plan, placer = self._plan, self._placer
        controller = placer.add(m, "controller", self.controller)
        scheduler = placer.add(m, "scheduler", self.scheduler)
        array = placer.add(m, "array", self.array)
        for name in _FROM_THE_CONTROLLER:
            wiring.connect(m, getattr(controller, name), wiring.flipped(getattr(self, name)))
        wiring.connect(m, controller.sweep, scheduler.sweep)
        wiring.connect(m, wiring.flipped(self.load), array.load)

        # The picker has a register behind its own status, which takes the place of the tree's last one.
        status = summarize(m, placer, array.status, plan.tree_levels, registered=not plan.pipeline.pick)
        visit = scheduler.visit
        if plan.pipeline.pick:
            picker = placer.add(m, "picker", TilePicker(plan, self._names))
            wiring.connect(m, scheduler.visit, picker.choice)
            wiring.connect(m, scheduler.pace, picker.pace)
            wiring.connect(m, status, picker.status)
            m.d.comb += picker.forgets.eq(controller.forgets)
            visit, status = picker.visit, picker.round_status
        wiring.connect(m, visit, array.visit)
        wiring.connect(m, status, scheduler.status)

        m.d.comb += [
            controller.may_commit.eq(self.may_commit),
            self.correction.visit.eq(array.visited),
            self.correction.completes.eq(scheduler.written),
            self.correction.tag.eq(array.tag),
            self.correction.flipped.eq(array.flipped),
        ]
        if plan.shows_settled:
            m.d.comb += self.settled.eq(controller.settled)
        if "trace" in self.signature.members:
            self._trace(m)
        return m

    def _trace(self, m: Module) -> None:
        plan, verdict = self._plan, self.verdict
        visit, event = self.correction.visit, self.trace.event
        moves = ~verdict.final if plan.incremental else 0
        oldest = Signal.like(visit.round, name="oldest_address")
        with m.If(verdict.done):
            m.d.comb += event.drops.eq(Mux(moves, plan.commit, plan.places))
            m.d.sync += oldest.eq(Mux(moves, oldest + plan.commit, 0))
        m.d.comb += [
            # A speculative visit that is under way as the window moves has no place.
            event.writes.eq(self.correction.completes.any() if plan.speculates else visit.valid),
            event.place.eq((visit.round - oldest)[: len(oldest)]),
            event.tile.eq(visit.tile),
            event.repeats.eq(getattr(self.request, "repeats", 0)),
            event.answers.eq(verdict.answered),
            self.trace.grown.eq(self.array.grown),
            self.trace.flipped.eq(Mux(visit.previews, 0, self.correction.flipped)),
        ]
        if plan.suspends:
            sweep = self.controller.sweep
            with m.If(later(m, "started", sweep.start, 1)):
                m.d.comb += [
                    event.releases.eq(
                        sweep.mode.released & ~later(m, "was_released", sweep.mode.released, 1)
                    ),
                    event.steps.eq(sweep.mode.grow << sweep.mode.jump),
                ]
            m.d.comb += self.trace.from_owner.eq(self.array.from_owner)
