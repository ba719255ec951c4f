"""The order of the sweeps that decode one window."""

from amaranth import C, Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...design.folded_plan import FoldedPlan
from ..shared.frame import verdict_signature
from ..shared.logic import wire
from . import signatures


class FoldedController(wiring.Component):
    """Takes each window that is offered, and chooses the next sweep whenever the scheduler is quiet.

    A pass is a load, and then growth steps for as long as some round has an odd vertex. A step sweeps the
    rounds that hold or touch an odd vertex, oldest first, so each parity is read before any merge can change
    it. If as many steps as the heaviest weight have changed nothing, the clusters that are still odd cannot
    grow, and the window is unexplained.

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

    def _start_sweep(self, m: Module, rounds: Value, *mode: str) -> None:
        m.d.comb += [self.sweep.start.eq(1), self.sweep.rounds.eq(rounds)]
        m.d.sync += self.sweep.mode.eq(signatures.MODE.const(dict.fromkeys(mode, 1)))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        plan = self._plan
        sweep = self.sweep
        verdict = self.verdict
        window = self.load.window
        every_round = sweep.rounds_in_window
        passes_done = Signal(range(plan.passes))
        idle_steps = Signal(range(plan.graph.max_weight + 1))
        is_odd = wire(m, "is_odd", sweep.wants_growth.any())
        m.d.comb += [
            self.load.is_later_pass.eq(passes_done.any()),
            verdict.unexplained.eq(is_odd),
            verdict.final.eq(window.final),
            verdict.short.eq(window.final & window.short),
            verdict.bad_kind.eq(self.load.bad_kind),
        ]
        with m.If(sweep.changed | self.load.start):
            m.d.sync += idle_steps.eq(0)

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
                self._start_sweep(m, every_round, "load")
                m.next = "grow"
            with m.State("grow"), m.If(sweep.quiet):
                with m.If(is_odd & (idle_steps != plan.graph.max_weight)):
                    self._start_sweep(m, sweep.wants_growth | sweep.wants_growth[1:], "grow")
                    m.d.sync += idle_steps.eq(idle_steps + 1)
                with m.Elif(passes_done != plan.passes - 1):
                    m.d.comb += self.load.start.eq(1)
                    m.d.sync += passes_done.eq(passes_done + 1)
                    m.next = "load"
                with m.Elif(self.offer.result_is_free):
                    m.d.comb += verdict.opens.eq(1)
                    committed = Mux(window.final, every_round, every_round[: plan.commit])
                    self._start_sweep(m, every_round if plan.config.correction else committed, "commit")
                    m.next = "commit"
            with m.State("commit"), m.If(sweep.quiet):
                m.d.comb += verdict.answered.eq(1)
                if plan.confidence_limit:
                    self._start_sweep(m, every_round, "relabel", "measuring")
                    m.next = "measure"
                else:
                    m.d.comb += verdict.done.eq(1)
                    m.next = "idle"
            if plan.confidence_limit:
                with m.State("measure"):
                    self._measure(m, has_loop=is_odd)
        return m

    def _measure(self, m: Module, *, has_loop: Value) -> None:
        """Count steps as the dedicated array's `Meter` does.

        The boundary grows too, so every round is swept.
        """
        steps = Signal.like(self.verdict.confidence, name="steps")
        m.d.comb += self.verdict.confidence.eq(steps + ~has_loop)
        with m.If(self.sweep.quiet & (has_loop | (steps == self._plan.confidence_limit - 1))):
            m.d.comb += self.verdict.done.eq(1)
            m.d.sync += steps.eq(0)
            m.next = "idle"
        with m.Elif(self.sweep.quiet):
            self._start_sweep(m, self.sweep.rounds_in_window, "spread", "measuring")
            m.d.sync += steps.eq(steps + 1)
