"""The order of the sweeps that decode one window."""

from amaranth import C, Cat, Module, Mux, Signal
from amaranth.lib import wiring

from ....design.plans.solver import SolverPlan
from ..confidence import count_steps
from ..controller import Controller, Sweeps
from . import signatures


class WindowController(Controller):
    """A `Controller` that takes each window that is offered, and decodes it from the start.

    A pass is a load, and then growth steps for as long as some round has an odd vertex that can grow. If one
    stays odd, the window is unexplained.

    After the last pass, and once it may commit, one more sweep shows the correction. Further sweeps then
    measure the confidence, if the plan has one.
    """

    def __init__(self, plan: SolverPlan) -> None:
        super().__init__(plan, signatures.request(plan), signatures.sweep(plan))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        plan, request, sweep, verdict = self._plan, self.request, self.sweep, self.verdict
        every_round = sweep.rounds_in_window
        passes_done = Signal(range(plan.passes))
        sweeps = Sweeps(m, plan, sweep, starts_afresh=self.forgets)
        m.d.comb += [self.forgets.eq(request.takes | request.repeats), verdict.unexplained.eq(sweeps.is_odd)]
        wiring.connect(m, wiring.flipped(request.preview), wiring.flipped(sweep.preview))

        with m.FSM():
            with m.State("idle"):
                m.d.comb += self.table_update.idle.eq(1)
                m.d.sync += [verdict.final.eq(request.final), passes_done.eq(0)]
                m.d.sync += every_round.eq(Cat(C(1), *(request.newest >= k for k in range(1, plan.window))))
                with m.If(request.is_offered & ~self.table_update.hold):
                    m.d.comb += request.takes.eq(1)
                    m.next = "load"
            with m.State("load"), m.If(request.ready):
                sweeps.start(every_round, "load")
                m.next = "grow"
            with m.State("grow"), m.If(sweep.quiet):
                with m.If(sweeps.can_grow):
                    sweeps.grow()
                with m.Elif(passes_done != plan.passes - 1):
                    m.d.comb += request.repeats.eq(1)
                    m.d.sync += passes_done.eq(passes_done + 1)
                    m.next = "load"
                with m.Elif(self.may_commit):
                    m.d.comb += verdict.opens.eq(1)
                    committed = Mux(verdict.final, every_round, every_round[: plan.commit])
                    sweeps.start(every_round if plan.shows_window else committed)
                    m.next = "commit"
            with m.State("commit"), m.If(sweep.quiet):
                m.d.comb += verdict.answered.eq(1)
                if plan.confidence.limit:
                    sweeps.start(every_round, "relabel", "measuring")
                    m.next = "measure"
                else:
                    m.d.comb += verdict.done.eq(1)
                    m.next = "idle"
            if plan.confidence.limit:
                with m.State("measure"):
                    count_steps(m, plan, sweeps, verdict)
                    with m.If(verdict.done):
                        m.next = "idle"
        return m
