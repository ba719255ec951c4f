"""The order of the sweeps that decode one window."""

from amaranth import C, Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...design.plans.folded import FoldedPlan
from ..shared.frame import verdict_signature
from . import signatures
from .sweeps import Sweeps


class FoldedController(wiring.Component):
    """Takes each window that is offered, and chooses the next sweep whenever the scheduler is quiet.

    A pass is a load, and then growth steps for as long as some round has an odd vertex that can grow. If one
    stays odd, the window is unexplained.

    After the last pass, and once the result before has been taken, one more sweep commits the correction.
    Further sweeps then measure the confidence, if the design has one.

    Parameters
    ----------
    plan : FoldedPlan

    Ports
    -----
    offer : In(window_offer)
        The next window.
    pause : Out(PAUSE)
        Lets a run-time table change between two windows.
    load : Out(load_request)
        Starts each pass.
    sweep : Out(sweep_request)
        Starts each sweep.
    verdict : Out(verdict_signature)
        How the window ends.
    """

    def __init__(self, plan: FoldedPlan) -> None:
        self._plan = plan
        ports = {
            "offer": In(signatures.window_offer(plan)),
            "pause": Out(signatures.PAUSE),
            "load": Out(signatures.load_request(plan)),
            "sweep": Out(signatures.sweep_request(plan)),
            "verdict": Out(verdict_signature(plan)),
        }
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        plan = self._plan
        sweep = self.sweep
        verdict = self.verdict
        window = self.load.window
        every_round = sweep.rounds_in_window
        passes_done = Signal(range(plan.passes))
        sweeps = Sweeps(m, plan, sweep, starts_afresh=self.load.start)
        m.d.comb += [
            self.load.is_later_pass.eq(passes_done.any()),
            verdict.unexplained.eq(sweeps.is_odd),
            verdict.final.eq(window.final),
            verdict.short.eq(window.final & window.short),
            verdict.bad_kind.eq(self.load.bad_kind),
        ]

        with m.FSM():
            with m.State("idle"):
                m.d.comb += self.pause.idle.eq(1)
                m.d.sync += [window.eq(self.offer.window), passes_done.eq(0)]
                m.d.sync += every_round.eq(
                    Cat(C(1), *(self.offer.window.newest >= k for k in range(1, plan.window)))
                )
                with m.If(self.offer.valid & ~self.pause.hold):
                    m.d.comb += self.load.start.eq(1)
                    m.next = "load"
            with m.State("load"), m.If(self.load.ready):
                sweeps.start(every_round, "load")
                m.next = "grow"
            with m.State("grow"), m.If(sweep.quiet):
                with m.If(sweeps.can_grow):
                    sweeps.grow()
                with m.Elif(passes_done != plan.passes - 1):
                    m.d.comb += self.load.start.eq(1)
                    m.d.sync += passes_done.eq(passes_done + 1)
                    m.next = "load"
                with m.Elif(self.offer.result_is_free):
                    m.d.comb += verdict.opens.eq(1)
                    committed = Mux(window.final, every_round, every_round[: plan.commit])
                    sweeps.start(every_round if plan.config.correction else committed, "commit")
                    m.next = "commit"
            with m.State("commit"), m.If(sweep.quiet):
                m.d.comb += verdict.answered.eq(1)
                if plan.confidence_limit:
                    sweeps.start(every_round, "relabel", "measuring")
                    m.next = "measure"
                else:
                    m.d.comb += verdict.done.eq(1)
                    m.next = "idle"
            if plan.confidence_limit:
                with m.State("measure"):
                    sweeps.measure(verdict)
                    with m.If(verdict.done):
                        m.next = "idle"
        return m
