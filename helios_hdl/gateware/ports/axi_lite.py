"""From an AXI4-Lite port to one access at a time."""

from enum import IntEnum

from amaranth import Module
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out


class Response(IntEnum):
    """The values of BRESP and RRESP."""

    OKAY = 0
    SLVERR = 2
    DECERR = 3


def axi_lite_signature(address_bits: int) -> wiring.Signature:
    """An AXI4-Lite bus, as its manager sees it."""
    members: dict[str, wiring.Member] = {}
    for channel, flow, signals in (
        ("aw", Out, {"addr": address_bits, "prot": 3}),
        ("w", Out, {"data": 32, "strb": 4}),
        ("b", In, {"resp": 2}),
        ("ar", Out, {"addr": address_bits, "prot": 3}),
        ("r", In, {"data": 32, "resp": 2}),
    ):
        members |= {channel + name: flow(width) for name, width in (signals | {"valid": 1}).items()}
        members[f"{channel}ready"] = flow.flip()(1)
    return wiring.Signature(members)


def access_layout(address_bits: int) -> data.StructLayout:
    """`word` is the address without its lowest two bits. A write is `whole` if it has every strobe."""
    return data.StructLayout({"word": address_bits - 2, "writes": 1, "data": 32, "whole": 1})


class AxiLite(wiring.Component):
    """Turns the five channels of an AXI4-Lite bus into one access at a time.

    The response is valid two cycles after the request, whatever else is going on. Reads and writes take
    turns, and no output depends combinationally on an input.

    Ports
    -----
    bus : In(AXI4-Lite)
    access_valid : Out(1)
        High for one cycle for each access.
    access : Out(access_layout)
        The access, which holds until the next one.
    response : In(2)
        The answer to it, in that same cycle.
    value : In(32)
        The data of a read, in that same cycle.
    """

    def __init__(self, address_bits: int) -> None:
        ports = {
            "bus": In(axi_lite_signature(address_bits)),
            "access_valid": Out(1),
            "access": Out(access_layout(address_bits)),
            "response": In(2),
            "value": In(32),
        }
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        bus = self.bus
        access = self.access
        m.d.comb += [
            bus.awready.eq(self.access_valid & access.writes),
            bus.wready.eq(bus.awready),
            bus.arready.eq(self.access_valid & ~access.writes),
            bus.bresp.eq(bus.rresp),
        ]
        with m.If(self.access_valid):
            m.d.sync += [self.access_valid.eq(0), bus.bvalid.eq(access.writes), bus.rvalid.eq(~access.writes)]
            m.d.sync += [bus.rresp.eq(self.response), bus.rdata.eq(self.value)]
        with m.Elif(bus.bvalid | bus.rvalid):
            m.d.sync += [bus.bvalid.eq(bus.bvalid & ~bus.bready), bus.rvalid.eq(bus.rvalid & ~bus.rready)]
        with m.Elif(bus.awvalid & bus.wvalid & ~(bus.arvalid & access.writes)):
            m.d.sync += [self.access_valid.eq(1), access.writes.eq(1), access.word.eq(bus.awaddr[2:])]
            m.d.sync += [access.data.eq(bus.wdata), access.whole.eq(bus.wstrb.all())]
        with m.Elif(bus.arvalid):
            m.d.sync += [self.access_valid.eq(1), access.writes.eq(0), access.word.eq(bus.araddr[2:])]
        return m
