"""The input FIFO of a streaming decoder, and its account of the rounds that did not fit."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...design.plans.plan import Plan
from ..shared.core import LOSSES, LOST_BEAT
from ..shared.fifo import Fifo


class RoundQueue(wiring.Component):
    """Queues rounds for a streaming core, and reports each experiment that loses one.

    A beat is lost if the queue is full, and the source either cannot wait or withdraws the beat. A last beat
    that is lost is replaced by an empty one, so that every experiment ends, and the next starts clean.

    Ports
    -----
    syndrome : In(stream)
        The rounds as they come.
    cannot_wait : In(1)
        The source ignores `ready`.
    rounds : Out(stream)
        The same rounds, a cycle later or more.
    backlog : Out(range(fifo_depth + 1))
        The rounds in the queue.
    losses : Out(LOSSES)
        Tells the core which experiments have lost a round.
    lost_beat : Out(LOST_BEAT)
        Only if it `tells_each_loss`. This has no latency.
    """

    def __init__(self, plan: Plan, *, tells_each_loss: bool = False) -> None:
        self._depth = plan.config.fifo_depth
        ports = {
            "syndrome": In(stream.Signature(plan.ports.core_syndrome)),
            "cannot_wait": In(1),
            "rounds": Out(stream.Signature(plan.ports.core_syndrome)),
            "backlog": Out(range(plan.config.fifo_depth + 1)),
            "losses": Out(LOSSES),
        }
        super().__init__(ports | ({"lost_beat": Out(LOST_BEAT)} if tells_each_loss else {}))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        source = self.syndrome
        width = source.payload.shape().size
        # One more bit marks the empty round that replaces a lost last one. Its other bits are cleared as it
        # leaves, where the core's own register can do that without a LUT for each bit.
        m.submodules.beats = beats = Fifo(width=width + 1, depth=self._depth)
        empty_round = 1 << source.payload.shape()["last"].offset
        # Whether it lost a round, for each experiment whose last round is in the FIFO or the core.
        m.submodules.verdicts = verdicts = Fifo(width=1, depth=self._depth + 2)

        refused = Signal()
        refused_last = Signal()
        lost = Signal()
        lost_last = Signal()
        blocked = source.valid & ~source.ready
        m.d.sync += [refused.eq(blocked & ~self.cannot_wait), refused_last.eq(source.payload.last)]
        m.d.comb += [
            lost.eq((blocked & self.cannot_wait) | (refused & ~source.valid)),
            lost_last.eq(lost & Mux(source.valid, source.payload.last, refused_last)),
        ]

        if "lost_beat" in self.signature.members:
            m.d.comb += [self.lost_beat.valid.eq(lost), self.lost_beat.last.eq(lost_last)]

        # The last beats that were lost and are not yet replaced. Past the counter's range, experiments merge.
        owed = Signal(16)
        owes = Signal()
        pays = Signal()
        damaged = Signal()
        m.d.comb += [
            owes.eq(owed.any()),
            pays.eq(owes & beats.entering.ready),
            source.ready.eq(beats.entering.ready & ~owes),
            beats.entering.valid.eq(owes | source.valid),
            beats.entering.payload.eq(Cat(source.payload, owes)),
            verdicts.entering.valid.eq(pays | (source.valid & source.ready & source.payload.last)),
            verdicts.entering.payload.eq(owes | damaged),
            verdicts.leaving.ready.eq(self.losses.ended),
            self.losses.overflow.eq(Mux(verdicts.leaving.valid, verdicts.leaving.payload, owes | damaged)),
            self.rounds.valid.eq(beats.leaving.valid),
            self.rounds.payload.eq(Mux(beats.leaving.payload[-1], empty_round, beats.leaving.payload[:-1])),
            beats.leaving.ready.eq(self.rounds.ready),
            self.backlog.eq(beats.level),
        ]
        with m.If((lost_last & ~owed.all()) != pays):
            m.d.sync += owed.eq(owed + Cat(1, pays.replicate(len(owed) - 1)))
        with m.If(lost):
            m.d.sync += damaged.eq(~lost_last)
        with m.Elif(verdicts.entering.valid & ~owes):
            m.d.sync += damaged.eq(0)
        return m
