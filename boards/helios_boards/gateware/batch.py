"""Between the bytes of a batch and its bits."""

from amaranth import Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..protocol import BATCH
from .frames import TOKEN


class BatchStream(wiring.Component):
    """While it `runs`, gives the first `count` bits of `request` to a worker, and packs its `answers`.

    It is `done` when the bits or the message have ended, the worker is ready for more, and a last byte of
    answers has left, filled with zeros. A bit passes in each cycle.
    """

    def __init__(self) -> None:
        ports = {
            "runs": In(1),
            "count": In(BATCH["bits"].width),
            "request": In(stream.Signature(TOKEN)),
            "bits": Out(stream.Signature(1)),
            "answers": In(stream.Signature(1)),
            "reply": Out(stream.Signature(8)),
            "done": Out(1),
        }
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        token = self.request.payload
        reply = self.reply
        given = Signal.like(self.count)
        packed = Signal(3)
        ended = Signal()
        m.d.comb += [
            ended.eq((given == self.count) | (self.request.valid & token.end)),
            self.bits.valid.eq(self.runs & self.request.valid & ~ended),
            self.bits.payload.eq(token.byte.bit_select(given[:3], 1)),
            self.answers.ready.eq(~reply.valid),
        ]
        with m.If(~self.runs):
            m.d.sync += given.eq(0)
        with m.Elif(self.bits.valid & self.bits.ready):
            m.d.sync += given.eq(given + 1)
            m.d.comb += self.request.ready.eq(given[:3].all())

        with m.If(reply.valid):
            with m.If(reply.ready):
                m.d.sync += [reply.valid.eq(0), reply.payload.eq(0), packed.eq(0)]
        with m.Elif(self.answers.valid):
            m.d.sync += reply.payload.bit_select(packed, 1).eq(self.answers.payload)
            m.d.sync += [packed.eq(packed + 1), reply.valid.eq(packed.all())]
        with m.Elif(self.runs & ended & self.bits.ready):
            m.d.sync += reply.valid.eq(packed.any())
            m.d.comb += self.done.eq(~packed.any())
        return m
