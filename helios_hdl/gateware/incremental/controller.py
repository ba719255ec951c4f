"""The order of the sweeps that decode one batch."""

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...design.plans.incremental import JUMP, WAITING, IncrementalPlan
from ..folded import signatures as folded
from ..folded.sweeps import Sweeps
from ..shared.frame import verdict_signature
from . import signatures


def _span(first: int, stop: int) -> int:
    """The mask of some consecutive places."""
    return (1 << stop) - (1 << first)


class BatchController(wiring.Component):
    """Loads each round as it comes, and after a whole batch, chooses the next sweep whenever all is quiet.

    All is *quiet* when no round is dirty and no visit is under way. The newest `WAITING` rounds are not
    loaded until an experiment's last beat, after which as many *flushes* push them out of the feeder.

    1. It grows until no cluster is odd. The paused clusters stay still, so the new ones catch up with them.
    2. If the batch before left a cluster paused, it releases the paused clusters, and grows again.
    3. Once the result before has been taken, it gives this one, and moves the window on.
    4. It cuts the oldest round that is left from the committed ones. If that pauses a cluster, it releases
       the paused clusters once more.

    After an experiment's last batch it measures any confidence, and empties the window.

    Parameters
    ----------
    plan : IncrementalPlan

    Ports
    -----
    feed : Out(FEED)
        Takes the beats.
    pause : Out(PAUSE)
        Lets a run-time table change between two loads. It has nothing to do with paused clusters.
    sweep : Out(sweep_request)
        Starts each sweep.
    window : Out(WINDOW)
        Moves the window.
    places : In(places)
        The rounds that have paused clusters, and those that forbid a jump.
    verdict : Out(verdict_signature)
        How the batch ends.
    result_is_free : In(1)
        The result before has been taken.
    """

    def __init__(self, plan: IncrementalPlan) -> None:
        self._plan = plan
        ports = {
            "feed": Out(signatures.FEED),
            "pause": Out(folded.PAUSE),
            "sweep": Out(folded.sweep_request(plan)),
            "window": Out(signatures.WINDOW),
            "places": In(signatures.places(plan)),
            "verdict": Out(verdict_signature(plan)),
            "result_is_free": In(1),
        }
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        plan = self._plan
        feed = self.feed
        verdict = self.verdict
        quiet = self.sweep.quiet
        paused = self.places.paused
        releases = Signal()
        has_released = Signal()
        sweeps = Sweeps(m, plan, self.sweep, starts_afresh=feed.taken | releases)
        to_load = self._follow_window(m, sweeps)
        m.d.comb += [
            verdict.unexplained.eq(sweeps.is_odd),
            verdict.final.eq(feed.final),
            verdict.short.eq(feed.short),
            verdict.bad_kind.eq(feed.bad_kind),
            self.window.moves.eq(verdict.done & ~feed.final),
            self.window.ends.eq(verdict.done & feed.final),
        ]
        with m.If(releases):
            sweeps.start(paused, "release")
        m.d.sync += has_released.eq(releases | (has_released & ~verdict.done & ~self.window.loading))

        with m.FSM():
            with m.State("load"):
                # A load that is under way has still to read its weights.
                m.d.comb += self.pause.idle.eq(~feed.is_loading)
                m.d.comb += [feed.ready.eq(feed.is_free & ~self.pause.hold), self.window.loading.eq(1)]
                with m.If(feed.taken & feed.last):
                    m.next = "flush 1"
                with m.Elif(feed.taken & to_load[plan.window - 1]):
                    m.next = "grow"
            for count in range(1, WAITING + 1):
                with m.State(f"flush {count}"):
                    m.d.comb += [feed.flushes.eq(feed.is_free), self.window.loading.eq(1)]
                    with m.If(feed.is_free):
                        m.next = "grow" if count == WAITING else f"flush {count + 1}"
            with m.State("grow"), m.If(quiet):
                with m.If(sweeps.can_grow):
                    sweeps.grow()
                    m.d.sync += self.sweep.mode.jump.eq(~(sweeps.growing & self.places.near).any())
                # A cluster that the batch before left paused has a vertex in that batch's newest round.
                with m.Elif(paused[plan.look_ahead - 1] & ~has_released):
                    m.d.comb += releases.eq(1)
                with m.Elif(self.result_is_free):
                    self._answer(m, sweeps)
            with m.State("cut"), m.If(quiet):
                with m.If(paused[0] & ~has_released):
                    m.d.comb += releases.eq(1)
                with m.Else():
                    m.next = "load"
            if plan.confidence_limit:
                with m.State("measure"):
                    sweeps.measure(verdict)
                    with m.If(verdict.done):
                        m.next = "load"
        return m

    def _answer(self, m: Module, sweeps: Sweeps) -> None:
        verdict = self.verdict
        in_window = self.sweep.rounds_in_window
        m.d.comb += [verdict.opens.eq(1), verdict.answered.eq(1)]
        with m.If(~self.feed.final):
            m.d.comb += verdict.done.eq(1)
            sweeps.start(in_window[self._plan.commit], "cut")
            m.next = "cut"
        with m.Else():
            if self._plan.confidence_limit:
                sweeps.start(in_window, "relabel", "measuring")
                m.next = "measure"
            else:
                m.d.comb += verdict.done.eq(1)
                m.next = "load"

    def _follow_window(self, m: Module, sweeps: Sweeps) -> Value:
        """Load a round for each beat and each flush, and keep the mask of the rounds in the window.

        Returns the place of the next load, as a mask. The first two beats of an experiment bring out no
        round, so their places stay out of the window.
        """
        plan = self._plan
        feed = self.feed
        in_window = self.sweep.rounds_in_window
        to_load = Signal(plan.places, init=1 << plan.look_ahead)
        # The places that are not before the experiment's first round.
        real = Signal(plan.places, init=_span(plan.look_ahead + WAITING, plan.places))
        with m.If(feed.taken | feed.flushes):
            sweeps.start(to_load & real, "load", *["jump"] * (plan.load_growth == JUMP))
            m.d.sync += to_load.eq(to_load << 1)
        # The first beat puts the places of the whole batch into the window. Otherwise each round would be the
        # newest while it is loaded, and its vertices would count as having reached their horizons.
        with m.If(feed.taken & feed.last):
            m.d.sync += in_window.eq(
                real & Cat(to_load[max(k - WAITING, 0) :].any() for k in range(plan.places))
            )
        with m.Elif(feed.taken):
            m.d.sync += in_window.eq(real & _span(0, plan.window))
        with m.If(self.window.moves):
            m.d.sync += real.eq(real >> plan.commit | _span(plan.places - plan.commit, plan.places))
            m.d.sync += [in_window.eq(in_window >> plan.commit), to_load.eq(to_load.init)]
        with m.If(self.window.ends):
            m.d.sync += [real.eq(real.init), to_load.eq(to_load.init)]
        return to_load
