"""A UART with 8 data bits, no parity and one stop bit. Amaranth has none among its released libraries."""

from amaranth import Cat, Module, Signal
from amaranth.lib import cdc, stream, wiring
from amaranth.lib.wiring import In, Out


class UartReceiver(wiring.Component):
    """Receives bytes from a serial line.

    Parameters
    ----------
    divisor : int
        The clock cycles of one bit.

    Ports
    -----
    pin : In(1)
        The line, which need not be synchronous.
    received : Out(stream(8))
        Each byte, for one cycle in the middle of its stop bit. It cannot be stalled.
    """

    def __init__(self, *, divisor: int) -> None:
        self._divisor = divisor
        super().__init__({"pin": In(1, init=1), "received": Out(stream.Signature(8, always_ready=True))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        level = Signal(init=1)
        timer = Signal(range(self._divisor))
        left = Signal(range(11))
        m.submodules.synchronizer = cdc.FFSynchronizer(self.pin, level, init=1)
        m.d.sync += self.received.valid.eq(0)
        with m.If(left == 0):
            m.d.sync += timer.eq(self._divisor // 2 - 1)
            with m.If(~level):
                m.d.sync += left.eq(10)
        with m.Elif(timer != 0):
            m.d.sync += timer.eq(timer - 1)
        with m.Else():
            m.d.sync += [timer.eq(self._divisor - 1), left.eq(left - 1)]
            with m.If(left == 1):
                m.d.sync += self.received.valid.eq(level)
            with m.Elif((left == 10) & level):
                # A glitch, not a start bit.
                m.d.sync += left.eq(0)
            with m.Else():
                m.d.sync += self.received.payload.eq(Cat(self.received.payload[1:], level))
        return m


class UartTransmitter(wiring.Component):
    """Sends bytes on a serial line.

    Parameters
    ----------
    divisor : int
        The clock cycles of one bit.

    Ports
    -----
    to_send : In(stream(8))
        It takes a byte whenever the one before has left.
    pin : Out(1)
        The line.
    """

    def __init__(self, *, divisor: int) -> None:
        self._divisor = divisor
        super().__init__({"to_send": In(stream.Signature(8)), "pin": Out(1, init=1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        rest = Signal(8)
        timer = Signal(range(self._divisor))
        left = Signal(range(10))
        with m.If(timer != 0):
            m.d.sync += timer.eq(timer - 1)
        with m.Elif(left != 0):
            m.d.sync += [Cat(self.pin, rest).eq(Cat(rest, 1)), timer.eq(self._divisor - 1), left.eq(left - 1)]
        with m.Else():
            m.d.comb += self.to_send.ready.eq(1)
            with m.If(self.to_send.valid):
                m.d.sync += [
                    self.pin.eq(0),
                    rest.eq(self.to_send.payload),
                    timer.eq(self._divisor - 1),
                    left.eq(9),
                ]
        return m
