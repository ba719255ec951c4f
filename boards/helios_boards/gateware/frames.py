"""Between the bytes on the line and whole messages: the framing and the checksum of `protocol.py`."""

from amaranth import Module, Mux, Signal
from amaranth.lib import crc, data, stream, wiring
from amaranth.lib.wiring import In, Out

from helios_hdl.gateware.shared.memories import block_ram

from ..protocol import BUFFER_BYTES, CRC_BYTES, END, ESCAPE, ESCAPED_END, ESCAPED_ESCAPE, HEADER, size

_CRC = crc.catalog.CRC32_ISO_HDLC(data_width=8)
_SHORTEST = size(HEADER) + CRC_BYTES
#: A message is its bytes, and then an `end` that has none.
TOKEN = data.StructLayout({"byte": 8, "end": 1})


class FrameReceiver(wiring.Component):
    """Queues the messages whose checksums are right. None starts to leave before all of it has come.

    A frame for which there is no room is dropped like a damaged one, and the host sends it again.

    Ports
    -----
    received : In(stream(8))
        The bytes of the line, which cannot be stalled.
    tokens : Out(stream(TOKEN))
        The messages, without their checksums.
    damaged : Out(1)
        High for a cycle when a frame is dropped.
    """

    def __init__(self) -> None:
        ports = {
            "received": In(stream.Signature(8, always_ready=True)),
            "tokens": Out(stream.Signature(TOKEN)),
            "damaged": Out(1),
        }
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.crc = check = _CRC.create()
        # Only the bytes of whole messages are offered, so no read that collides is used.
        m.submodules.buffer = buffer = block_ram(TOKEN.size, BUFFER_BYTES)
        write = buffer.write_port()
        read = buffer.read_port()
        raw = self.received.payload
        # In the buffer: past the last whole message, and past the last byte.
        whole = Signal.like(read.addr, name="whole")
        newest = Signal.like(read.addr, name="newest")
        count = Signal(range(_SHORTEST + 1))
        escaped = Signal()
        missed = Signal()
        byte = Mux(escaped, Mux(raw == ESCAPED_END, END, Mux(raw == ESCAPED_ESCAPE, ESCAPE, raw)), raw)
        m.d.comb += [check.data.eq(byte), check.start.eq(count == 0)]
        m.d.comb += [write.addr.eq(newest), write.data.eq(check.data)]

        with m.If(self.received.valid):
            m.d.sync += escaped.eq(raw == ESCAPE)
            with m.If(raw == END):
                m.d.sync += [count.eq(0), missed.eq(0), newest.eq(whole)]
                with m.If((count == _SHORTEST) & check.match_detected & ~missed):
                    # The end takes the place of the checksum.
                    m.d.comb += [write.en.eq(1), write.addr.eq(newest - CRC_BYTES)]
                    m.d.comb += write.data.eq(TOKEN.const({"end": 1}))
                    m.d.sync += [whole.eq(write.addr + 1), newest.eq(write.addr + 1)]
                with m.Else():
                    m.d.comb += self.damaged.eq(missed | (count != 0))
            with m.Elif((newest + 1)[: len(newest)] == read.addr):
                m.d.sync += missed.eq(1)
            with m.Elif(raw != ESCAPE):
                m.d.comb += [check.valid.eq(1), write.en.eq(1)]
                m.d.sync += [count.eq(count + (count != _SHORTEST)), newest.eq(newest + 1)]

        # A block RAM is slow, so it has a register behind it. A token can leave in every other cycle.
        was_read = Signal()
        m.d.comb += read.en.eq(~self.tokens.valid | ~was_read)
        with m.If(read.en):
            m.d.sync += [was_read.eq(read.addr != whole), read.addr.eq(read.addr + (read.addr != whole))]
        with m.If(~self.tokens.valid):
            m.d.sync += [self.tokens.valid.eq(was_read), self.tokens.payload.eq(read.data)]
        with m.Elif(self.tokens.ready):
            m.d.sync += self.tokens.valid.eq(0)
        return m


class FrameSender(wiring.Component):
    """Sends each message as a frame with a checksum, byte by byte as it comes.

    Ports
    -----
    tokens : In(stream(TOKEN))
        The messages.
    to_send : Out(stream(8))
        The bytes for the line.
    """

    def __init__(self) -> None:
        super().__init__({"tokens": In(stream.Signature(TOKEN)), "to_send": Out(stream.Signature(8))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.crc = check = _CRC.create()
        # A register keeps the search for bytes to escape out of the path to `tokens.ready`.
        token = Signal(TOKEN)
        has_token = Signal()
        m.d.comb += self.tokens.ready.eq(~has_token)
        with m.If(~has_token):
            m.d.sync += [token.eq(self.tokens.payload), has_token.eq(self.tokens.valid)]
        out = self.to_send
        checked = Signal(range(CRC_BYTES))
        escaped = Signal()
        byte = Signal(8)
        m.d.comb += [
            check.data.eq(token.byte),
            byte.eq(Mux(token.end, check.crc.word_select(checked, 8), token.byte)),
        ]

        with m.FSM():
            with m.State("open"):
                m.d.comb += [check.start.eq(1), out.valid.eq(has_token), out.payload.eq(END)]
                with m.If(out.valid & out.ready):
                    m.next = "content"
            with m.State("content"), m.If(has_token):
                m.d.comb += out.valid.eq(1)
                with m.If(((byte == END) | (byte == ESCAPE)) & ~escaped):
                    m.d.comb += out.payload.eq(ESCAPE)
                    m.d.sync += escaped.eq(out.ready)
                with m.Else():
                    m.d.comb += out.payload.eq(
                        Mux(escaped, Mux(byte == END, ESCAPED_END, ESCAPED_ESCAPE), byte)
                    )
                    with m.If(out.ready):
                        m.d.comb += check.valid.eq(~token.end)
                        m.d.sync += [has_token.eq(token.end), escaped.eq(0), checked.eq(checked + token.end)]
                        with m.If(checked == CRC_BYTES - 1):
                            m.next = "close"
            with m.State("close"):
                m.d.comb += [out.valid.eq(1), out.payload.eq(END)]
                with m.If(out.ready):
                    m.d.sync += has_token.eq(0)
                    m.next = "open"
        return m
