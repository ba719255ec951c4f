"""From each beat to the load of the round that came two beats before it."""

from amaranth import Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...design.plans.incremental import IncrementalPlan
from ..folded import signatures as folded
from ..folded.beat_check import check_beat
from ..folded.delay_line import line_up
from ..folded.tiles.slicer import Slicer, take_turns
from . import signatures


class Feeder(wiring.Component):
    """Checks the kind of each round, and holds the round back until the two after it have given their hints.

    It takes the place of the folded core's ring and loader: a round is loaded once, so none is kept.

    Parameters
    ----------
    plan : IncrementalPlan

    Ports
    -----
    rounds : In(stream)
        One beat for each round.
    feed : In(FEED)
        When to take a beat, and what the beats have said.
    load : Out(loaded_round)
        The round to load. It comes two cycles after a beat is taken, or after a flush, and then stays.
        With tiles, those of the round come one after another, and `SLICE_DELAY` cycles later.
    """

    def __init__(self, plan: IncrementalPlan) -> None:
        self._plan = plan
        ports = {
            "rounds": In(stream.Signature(plan.ports.core_syndrome)),
            "feed": In(signatures.FEED),
            "load": Out(folded.loaded_round(plan)),
        }
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        feed = self.feed
        seams = self._plan.table.seams
        expected_seam = Signal(folded.seam_range(self._plan), init=seams.start)
        checked, seam = check_beat(m, self._plan, self.rounds.payload, expected_seam)
        # Empty rounds follow an experiment's last, and one follows a reset. They give the next no hints.
        turn = take_turns(m, self._plan, feed.taken | feed.flushes)
        m.d.comb += [
            feed.is_free.eq(turn.is_last),
            self.rounds.ready.eq(feed.ready),
            feed.taken.eq(self.rounds.valid & feed.ready),
            feed.last.eq(self.rounds.payload.last),
        ]
        with m.If(feed.taken):
            m.d.sync += [
                expected_seam.eq(Mux(feed.last, seams.start, seam)),
                feed.final.eq(feed.last),
                feed.short.eq(feed.last & (seam != seams.end)),
                feed.bad_kind.eq((feed.bad_kind & ~feed.final) | checked.bad_kind),
            ]

        latest = Signal(checked.shape())
        with m.If(turn.is_last):
            m.d.sync += latest.eq(Mux(feed.taken, checked.as_value(), 0))
        slicer = Slicer(m, self._plan, turn)
        m.d.comb += feed.is_loading.eq(slicer.is_busy)
        defects = line_up(m, self._plan, slicer, latest, self.load.round)
        m.d.comb += self.load.round.defects.eq(defects)
        return m
