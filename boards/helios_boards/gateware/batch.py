"""Between the bytes of a batch and its bits. A batch is a request that carries shots or weights."""

from amaranth import Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..protocol import BATCH
from .frames import TOKEN


class BatchStream(wiring.Component):
    """Unpacks the body of a batch into bits for a worker, and packs the worker's answers into bytes.

    Ports
    -----
    runs : In(1)
        High from the start of the batch's bits until it is done.
    count : In(16)
        How many bits the batch has.
    request : In(stream(TOKEN))
        Its bytes.
    bits : Out(stream(1))
        Its bits, one in each cycle.
    answers : In(stream(1))
        The bits that the worker answers.
    reply : Out(stream(8))
        The same as bytes, of which the last is filled with zeros.
    done : Out(1)
        The bits or the message have ended, the worker is ready for more, and the last byte has left.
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
