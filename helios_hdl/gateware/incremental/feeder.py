"""From each beat to the load of the round that came two beats before it."""

from amaranth import Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...design.incremental_plan import IncrementalPlan
from ..folded import signatures as folded
from ..folded.beat_check import check_beat
from ..folded.delay_line import line_up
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
        m.d.comb += [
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

        # Empty rounds follow an experiment's last, and one follows a reset. They give the next no hints.
        latest = Signal(checked.shape())
        advances = Signal(init=1)
        m.d.sync += [
            latest.eq(Mux(feed.taken, checked.as_value(), 0)),
            advances.eq(feed.taken | feed.flushes),
        ]
        defects = line_up(m, self._plan, latest, self.load.round, advances=advances)
        m.d.comb += self.load.round.defects.eq(defects)
        return m
