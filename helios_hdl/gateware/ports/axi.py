"""The decoder behind AXI4-Stream ports, and with registers an AXI4-Lite port too."""

from typing import Any

from amaranth import Cat, ClockDomain, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...design.manifest.register_map import address_bits
from ...design.plans.plan import Plan
from ...design.plans.processor import ProcessorPlan
from ..shared.shapes import Placer
from .axi_lite import axi_lite_signature
from .counters import Counters
from .registers import Registers

#: The decoder's ports that only the registers use, where it has those.
_BEHIND_REGISTERS = ("completes", "decoded", "stored", "config_rejected")


def _interface(name: str, size: int, flow: wiring.Flow) -> dict[str, wiring.Member]:
    """The three ports of one AXI4-Stream, whose TDATA has `size` bytes."""
    return {f"{name}_tdata": flow(8 * size), f"{name}_tvalid": flow(1), f"{name}_tready": flow.flip()(1)}


def _vivado_attributes(ports: list[str]) -> dict[str, dict[str, str]]:
    """What tells Vivado which bus each port belongs to, and which clock and reset each bus has (UG994)."""
    found = {}
    buses = []
    for port in ports:
        bus, _, signal = port.rpartition("_")
        if bus:
            protocol = "aximm" if bus == "s_axil" else "axis"
            found[port] = {"X_INTERFACE_INFO": f"xilinx.com:interface:{protocol}:1.0 {bus} {signal.upper()}"}
            buses.append(bus)
    if "s_axil" in buses:
        found["s_axil_awaddr"]["X_INTERFACE_PARAMETER"] = "PROTOCOL AXI4LITE"
    clocked = ":".join(dict.fromkeys(buses))
    found["aclk"] = {
        "X_INTERFACE_INFO": "xilinx.com:signal:clock:1.0 aclk CLK",
        "X_INTERFACE_PARAMETER": f"ASSOCIATED_BUSIF {clocked}, ASSOCIATED_RESET aresetn",
    }
    found["aresetn"] = {
        "X_INTERFACE_INFO": "xilinx.com:signal:reset:1.0 aresetn RST",
        "X_INTERFACE_PARAMETER": "POLARITY ACTIVE_LOW",
    }
    return found


class AxiDecoder(wiring.Component):
    """The decoder under the names that block-design tools infer. It adds no latency.

    TDATA is the payload, padded to whole bytes. When streaming, TLAST is the `last` field, on both sides.
    Otherwise blocks are counted in beats, the input's TLAST is not read, and each result is a packet of its
    own. No output depends combinationally on an input.

    Parameters
    ----------
    registers : bool
        Add the AXI4-Lite port, which takes the place of the stream of weights.
    dma : bool
        Pad each TDATA to a width that AXI DMA takes.

    Ports
    -----
    aclk, aresetn : In(1)
        The clock, and a synchronous reset that is active low.
    s_axis_* : In(AXI4-Stream)
        The decoder's `syndrome`.
    m_axis_* : Out(AXI4-Stream)
        Its `result`.
    s_axis_config_* : In(AXI4-Stream)
        Its `config`, with run-time weights and no registers.
    s_axil_* : In(AXI4-Lite)
        The registers.
    config_rejected, observables_valid, cannot_wait, backlog
        As the decoder has them. With registers, a rejection is reported there and not on a port.
    """

    def __init__(
        self, decoder: wiring.Component, plan: Plan, placer: Placer, *, registers: bool, dma: bool
    ) -> None:
        self._decoder = decoder
        self._plan = plan
        self._placer = placer
        sizes = plan.ports.tdata_bytes(dma=dma)
        ports = {"aclk": In(1), "aresetn": In(1)}
        ports |= _interface("s_axis", sizes["syndrome"], In)
        ports |= {"s_axis_tlast": In(1)}
        ports |= _interface("m_axis", sizes["result"], Out) | {"m_axis_tlast": Out(1)}
        self._bus = dict(axi_lite_signature(address_bits(plan)).flip().members) if registers else {}
        ports |= {f"s_axil_{name}": member for name, member in self._bus.items()}
        if plan.config.runtime_weights and not registers:
            ports |= _interface("s_axis_config", sizes["config"], In)
        hidden = _BEHIND_REGISTERS if registers else ()
        self._plain = {
            name: m for name, m in decoder.signature.members.items() if m.is_port and name not in hidden
        }
        super().__init__(ports | self._plain)
        for name, attributes in _vivado_attributes(list(ports)).items():
            getattr(self, name).attrs.update(attributes)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        port = vars(self)
        m.domains.sync = sync = ClockDomain()
        decoder: Any = self._decoder
        self._placer.add(m, "decoder", decoder)
        m.d.comb += [sync.clk.eq(port["aclk"]), sync.rst.eq(~port["aresetn"])]

        # Low from the first edge of a reset to the first after it, when AXI allows no transfer.
        running = Signal()
        m.d.sync += running.eq(1)
        heard = running | port["cannot_wait"] if self._plan.streams else running

        sinks = {"s_axis": decoder.syndrome} | (
            {"s_axis_config": decoder.config} if "s_axis_config_tdata" in port else {}
        )
        payloads = {name: port[f"{name}_tdata"] for name in sinks}
        if self._plan.streams:
            tdata = payloads["s_axis"]
            last = self._plan.ports.syndrome["last"].offset
            payloads["s_axis"] = Cat(tdata[:last], port["s_axis_tlast"], tdata[last:])
        for name, sink in sinks.items():
            m.d.comb += [
                sink.payload.eq(payloads[name]),
                sink.valid.eq(port[f"{name}_tvalid"] & heard),
                port[f"{name}_tready"].eq(sink.ready & running),
            ]
        m.d.comb += [
            port["m_axis_tdata"].eq(decoder.result.payload),
            port["m_axis_tvalid"].eq(decoder.result.valid),
            port["m_axis_tlast"].eq(decoder.result.payload.last if self._plan.streams else 1),
            decoder.result.ready.eq(port["m_axis_tready"]),
        ]
        for name, member in self._plain.items():
            inner = getattr(decoder, name)
            m.d.comb += inner.eq(port[name]) if member.flow == In else port[name].eq(inner)
        if self._bus:
            self._add_registers(m)
        return m

    def _add_registers(self, m: Module) -> None:
        counters = Counters(self._plan)
        registers = Registers(self._plan)
        decoder: Any = self._decoder
        self._placer.add(m, "counters", counters)
        self._placer.add(m, "registers", registers)
        for name, member in self._bus.items():
            outer, inner = getattr(self, f"s_axil_{name}"), getattr(registers.bus, name)
            m.d.comb += inner.eq(outer) if member.flow == In else outer.eq(inner)
        found = decoder.result.payload
        is_processor = isinstance(self._plan, ProcessorPlan)
        m.d.comb += [
            counters.round_taken.eq(decoder.syndrome.valid & decoder.syndrome.ready),
            counters.completes.eq(decoder.completes),
            counters.offered.eq(decoder.decoded if is_processor else decoder.result.valid),
            counters.result_taken.eq(decoder.result.valid & decoder.result.ready),
            counters.flags.unexplained.eq(found.unexplained),
            counters.flags.last.eq(found.last if self._plan.streams else 1),
            counters.clear.eq(registers.clear),
            registers.counts.eq(counters.counts),
        ]
        if self._plan.streams:
            m.d.comb += [counters.flags.overflows.eq(found.overflow), counters.backlog.eq(decoder.backlog)]
        if self._plan.config.runtime_weights:
            wiring.connect(m, registers.config, decoder.config)
            m.d.comb += registers.stored.eq(decoder.stored)
