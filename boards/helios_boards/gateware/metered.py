"""The decoder with a cycle counter and a reset of its own."""

from amaranth import ClockDomain, ClockSignal, DomainRenamer, Module, ResetSignal, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from helios_hdl.gateware.decoder import Decoder
from helios_hdl.gateware.shared.shapes import Placer


def add_restartable(m: Module, decoder: Decoder, placer: Placer, restart: Signal) -> Signal:
    """Add a decoder that is reset in the cycle after `restart`. Returns that reset."""
    inner = Module()
    restarting = Signal()
    m.domains.decoder = domain = ClockDomain(local=True)
    m.d.sync += restarting.eq(restart)
    m.d.comb += [
        domain.clk.eq(ClockSignal()),
        domain.rst.eq(ResetSignal(allow_reset_less=True) | restarting),
    ]
    placer.add(inner, "decoder", decoder)
    m.submodules.restartable = DomainRenamer("decoder")(inner)
    return restarting


class MeteredDecoder(wiring.Component):
    """A decoder that can be reset by itself, with a count of the cycles that each shot takes.

    Ports
    -----
    restart : In(1)
        Resets the decoder a cycle later, and with it the weights.
    syndrome, config, backlog
        The decoder's own.
    rejected : Out(1)
        The decoder's `config_rejected`.
    final : In(1)
        The beat ends a shot.
    answered : Out(1)
        High for one cycle after a shot's last result.
    result : Out(result)
        That result, which holds until the next.
    cycles : Out(32)
        From the clock edge that took the final beat to the one at which that result was valid.
    """

    def __init__(self, decoder: Decoder, placer: Placer) -> None:
        self._decoder = decoder
        self._placer = placer
        ports = {
            "restart": In(1),
            "syndrome": In(stream.Signature(decoder.design.plan.ports.syndrome)),
            "final": In(1),
            "answered": Out(1),
            "result": Out(decoder.design.plan.ports.result),
            "cycles": Out(32),
            "backlog": Out(16),
            "config": In(stream.Signature(decoder.design.plan.ports.config)),
            "rejected": Out(1),
        }
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        decoder = self._decoder
        restarting = add_restartable(m, decoder, self._placer, self.restart)

        wiring.connect(m, wiring.flipped(self.syndrome), decoder.syndrome)
        m.d.comb += decoder.result.ready.eq(1)
        if decoder.design.runtime_weights:
            wiring.connect(m, wiring.flipped(self.config), decoder.config)
            m.d.comb += self.rejected.eq(decoder.config_rejected)
        ends = decoder.result.valid
        if decoder.design.streams:
            ends &= decoder.result.payload.last
            m.d.comb += self.backlog.eq(decoder.backlog)

        counting = Signal()
        m.d.sync += self.answered.eq(0)
        with m.If(self.restart | restarting):
            m.d.sync += counting.eq(0)
        with m.Elif(self.syndrome.valid & self.syndrome.ready & self.final):
            m.d.sync += [counting.eq(1), self.cycles.eq(0)]
        with m.Elif(counting):
            m.d.sync += self.cycles.eq(self.cycles + 1)
            with m.If(ends):
                m.d.sync += [counting.eq(0), self.answered.eq(1), self.result.eq(decoder.result.payload)]
        return m
