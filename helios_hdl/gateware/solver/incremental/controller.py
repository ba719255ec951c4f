"""The order of the sweeps that decode one batch."""

from amaranth import Cat, Module, Mux, Signal, Value

from ....design.plans.solver import JUMP, SolverPlan
from ...shared.logic import wire
from ..confidence import count_steps
from ..controller import Controller, Sweeps
from . import signatures
from .latest import Motion
from .suspension import Rests


def _span(first: int, stop: int) -> int:
    """The mask of some consecutive places."""
    return (1 << stop) - (1 << first)


class BatchController(Controller):
    """A `Controller` that loads each round as it comes, and decodes after each whole batch.

    All is *quiet* when no round is dirty and no visit is under way. The newest rounds wait in the front end
    until an experiment's last, after which one *flush* for each pushes them out.

    1. It grows the odd clusters that have no flag, so that the new ones catch up with those that are held.
    2. If a held cluster is odd and not paused, it releases them all, and grows again.
    3. If a cluster with a flag reaches the rounds that are about to be committed, it anchors each paused
       cluster at its horizon. Otherwise that cluster's parity might rest at a root in those rounds.
    4. Once it may commit, it answers, and moves the window on.
    5. It cuts the oldest round that is left from the committed ones, and turns each pause into a hold.
    6. It reroots any loose clusters.

    After an experiment's last batch it measures any confidence, and empties the window.
    """

    def __init__(self, plan: SolverPlan) -> None:
        super().__init__(plan, signatures.REQUEST, signatures.sweep(plan))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        plan = self._plan
        waiting = plan.waiting
        request = self.request
        verdict = self.verdict
        sweep = self.sweep
        quiet = sweep.quiet
        releases = sweep.releases
        is_released = Signal()
        is_anchored = Signal()
        odd = wire(m, "odd", Mux(is_released, sweep.wants_growth, sweep.unheld))
        sweeps = Sweeps(m, plan, sweep, odd=odd, starts_afresh=request.taken | releases | sweep.rose)
        rests = Rests(m, starts_afresh=request.taken | releases) if plan.suspends else None
        to_load = self._follow_window(m, sweeps)
        m.d.comb += [
            verdict.unexplained.eq(sweeps.is_odd),
            Cat(self.sweep.moves, self.sweep.ends).eq(Cat(Motion.of(verdict))),
            self.forgets.eq(self.sweep.ends),
        ]
        with m.If(request.taken):
            m.d.sync += verdict.final.eq(request.last)
        m.d.sync += is_released.eq(releases | (is_released & ~request.taken))
        with m.If(request.taken):
            # A final batch is not cut, and so needs no anchors.
            m.d.sync += is_anchored.eq(request.last)

        with m.FSM():
            with m.State("load"):
                # A load that is under way has still to read its weights.
                m.d.comb += self.table_update.idle.eq(~request.is_loading)
                m.d.comb += [
                    request.ready.eq(request.is_free & ~self.table_update.hold),
                    self.sweep.loading.eq(1),
                ]
                with m.If(request.taken & request.last):
                    m.next = "flush 1"
                with m.Elif(request.taken & to_load[plan.window - 1]):
                    m.next = "grow"
            for count in range(1, waiting + 1):
                with m.State(f"flush {count}"):
                    m.d.comb += [request.flushes.eq(request.is_free), self.sweep.loading.eq(1)]
                    with m.If(request.is_free):
                        m.next = "grow" if count == waiting else f"flush {count + 1}"
            with m.State("grow"), m.If(quiet):
                with m.If(sweeps.can_grow):
                    sweeps.grow()
                    may_jump = ~(sweeps.growing & sweep.must_step).any()
                    m.d.sync += [sweep.mode.jump.eq(may_jump), sweep.mode.released.eq(is_released)]
                    if rests:
                        rests.grow(sweep.mode, may_jump)
                with m.Elif(sweep.wants_growth.any() & ~is_released):
                    m.d.comb += releases.eq(1)
                with m.Elif(sweep.flagged[: plan.commit].any() & ~is_anchored):
                    sweeps.start(sweep.flagged, "anchor")
                    m.d.sync += is_anchored.eq(1)
                with m.Else():
                    if plan.shows_settled:
                        m.d.comb += self.settled.eq(1)
                    with m.If(self.may_commit):
                        # The search for a confidence needs `wants_growth` as it is.
                        m.d.sync += is_released.eq(1)
                        self._answer(m, sweeps)
            with m.State("cut"), m.If(quiet):
                with m.If(sweep.loose.any()):
                    sweeps.start(sweep.loose, "reroot")
                with m.Else():
                    m.next = "load"
            if plan.confidence.limit:
                with m.State("measure"):
                    count_steps(m, plan, sweeps, verdict)
                    with m.If(verdict.done):
                        m.next = "load"
        return m

    def _answer(self, m: Module, sweeps: Sweeps) -> None:
        verdict = self.verdict
        in_window = self.sweep.rounds_in_window
        m.d.comb += [verdict.opens.eq(1), verdict.answered.eq(1)]
        with m.If(~verdict.final):
            m.d.comb += verdict.done.eq(1)
            commit = self._plan.commit
            sweeps.start(in_window[commit] | self.sweep.flagged[commit:], "cut")
            m.next = "cut"
        with m.Else():
            if self._plan.confidence.limit:
                sweeps.start(in_window, "relabel", "measuring")
                m.next = "measure"
            else:
                m.d.comb += verdict.done.eq(1)
                m.next = "load"

    def _follow_window(self, m: Module, sweeps: Sweeps) -> Value:
        """Load a round for each that is taken and for each flush, and keep the mask of those in the window.

        Returns the place of the next load, as a mask. The first rounds of an experiment only wait in the
        front end, and load nothing, so those places stay out of the window.
        """
        plan = self._plan
        waiting = plan.waiting
        request = self.request
        in_window = self.sweep.rounds_in_window
        to_load = Signal(plan.places, init=1 << plan.look_ahead)
        # The places that are not before the experiment's first round.
        real = Signal(plan.places, init=_span(plan.look_ahead + waiting, plan.places))
        with m.If(request.taken | request.flushes):
            sweeps.start(to_load & real, *(("load", "jump") if plan.load_growth == JUMP else ("load",)))
            m.d.sync += to_load.eq(to_load << 1)
        # The first round puts the places of the whole batch into the window. Otherwise each round would be
        # the newest while it is loaded, and its vertices would count as having reached their horizons.
        with m.If(request.taken & request.last):
            m.d.sync += in_window.eq(
                real & Cat(to_load[max(k - waiting, 0) :].any() for k in range(plan.places))
            )
        with m.Elif(request.taken):
            m.d.sync += in_window.eq(real & _span(0, plan.window))
        with m.If(self.sweep.moves):
            m.d.sync += real.eq(real >> plan.commit | _span(plan.places - plan.commit, plan.places))
            m.d.sync += [in_window.eq(in_window >> plan.commit), to_load.eq(to_load.init)]
        with m.If(self.sweep.ends):
            m.d.sync += [real.eq(real.init), to_load.eq(to_load.init)]
        return to_load
