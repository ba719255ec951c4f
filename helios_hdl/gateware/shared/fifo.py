"""A FIFO whose memory has a style. Amaranth's own takes no attributes."""

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.memory import Memory, WritePort
from amaranth.lib.wiring import In, Out

from .logic import wire
from .memories import block_ram, lut_ram, suits_a_block


class Fifo(wiring.Component):
    """A first-word-fall-through FIFO, which offers a word in the cycle after it took it.

    A deep one is block RAM, and has the same timing. A full one takes no word, even while one leaves.

    Ports
    -----
    entering : In(stream(width))
    leaving : Out(stream(width))
    level : Out(range(depth + 1))
        The words that it holds.
    """

    def __init__(self, *, width: int, depth: int) -> None:
        self._width = width
        self._depth = depth
        words = stream.Signature(width)
        super().__init__({"entering": In(words), "leaving": Out(words), "level": Out(range(depth + 1))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        in_block = suits_a_block(self._width, self._depth)
        m.submodules.storage = storage = (block_ram if in_block else lut_ram)(self._width, self._depth)
        write = storage.write_port()
        oldest = Signal(range(self._depth))
        leaves = wire(m, "leaves", self.leaving.valid & self.leaving.ready)
        m.d.comb += [
            self.entering.ready.eq(self.level != self._depth),
            self.leaving.valid.eq(self.level != 0),
            write.en.eq(self.entering.valid & self.entering.ready),
            write.data.eq(self.entering.payload),
        ]
        with m.If(write.en):
            m.d.sync += write.addr.eq(self._after(write.addr))
        with m.If(leaves):
            m.d.sync += oldest.eq(self._after(oldest))
        with m.If(write.en & ~leaves):
            m.d.sync += self.level.eq(self.level + 1)
        with m.If(leaves & ~write.en):
            m.d.sync += self.level.eq(self.level - 1)

        if in_block:
            self._read_ahead(m, storage, write, Mux(leaves, self._after(oldest), oldest), leaves)
        else:
            read = storage.read_port(domain="comb")
            m.d.comb += [read.addr.eq(oldest), self.leaving.payload.eq(read.data)]
        return m

    def _after(self, address: Value) -> Value:
        wraps_alone = self._depth == 1 << len(address)
        return address + 1 if wraps_alone else Mux(address == self._depth - 1, 0, address + 1)

    def _read_ahead(self, m: Module, ram: Memory, write: WritePort, address: Value, leaves: Value) -> None:
        """Read the next cycle's oldest word. If that is only now being written, it goes round the RAM."""
        read = ram.read_port()
        newest = Signal(self._width, reset_less=True)
        bypasses = Signal()
        m.d.sync += [newest.eq(write.data), bypasses.eq(Mux(leaves, self.level == 1, self.level == 0))]
        m.d.comb += [read.addr.eq(address), self.leaving.payload.eq(Mux(bypasses, newest, read.data))]
