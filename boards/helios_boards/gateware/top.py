"""The board top level: a decoder, the link to the host, and the on-chip experiment."""

from typing import Any

from amaranth import C, Cat, Module, ResetInserter, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from helios_hdl.design.manifest.making import fingerprint_of
from helios_hdl.gateware.decoder import Decoder
from helios_hdl.gateware.shared.shapes import Placer

from ..protocol import Command, Status
from .experiment import Experiment
from .feeder import Feeder, Writer
from .frames import FrameReceiver, FrameSender
from .metered import MeteredDecoder, add_restartable
from .noise_source import noise_code
from .relay import Relay
from .responder import Responder
from .uart import UartReceiver, UartTransmitter


class BoardTop(wiring.Component):
    """A decoder that a host drives over a serial line. It answers each request, and never speaks first.

    Parameters
    ----------
    divisor : int
        The clock cycles of one bit on the line.

    Ports
    -----
    rx : In(1)
    tx : Out(1)
    leds : Out(6)
        From bit 0: a heartbeat; an experiment is running; toggles with each request; the last frame was
        damaged; the last request was for another design; the last shot was unexplained.
    """

    def __init__(self, decoder: Decoder, placer: Placer, *, divisor: int) -> None:
        self._design = decoder.design
        self._divisor = divisor
        self._frames = FrameReceiver()
        self._decoder = decoder
        self._placer = placer
        code = noise_code(decoder.design)
        self._experiment = code and Experiment(decoder.design.plan, code)
        super().__init__({"rx": In(1, init=1), "tx": Out(1, init=1), "leds": Out(6)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        experiment = self._experiment
        is_processor = self._design.machine is not None
        served = [Command.OPEN, Command.SHOTS]
        if not is_processor:
            served.append(Command.MORE_SHOTS)
        if self._design.runtime_weights:
            served.append(Command.WEIGHTS)
        bodies: dict[Command, Any] = dict.fromkeys(served, 0)
        if experiment:
            bodies |= {
                Command.START: 0,
                Command.COUNTERS: experiment.counters.as_value(),
                Command.BIN: experiment.bin_shots,
            }
        m.submodules.responder = responder = Responder(
            bodies, fingerprint=int(fingerprint_of(self._design.plan), 16)
        )
        self._add_link(m, responder)
        unexplained = self._serve_runs(m, responder) if is_processor else self._serve_shots(m, responder)
        self._drive_leds(m, responder, unexplained)
        return m

    def _add_link(self, m: Module, responder: Responder) -> None:
        m.submodules.uart_in = uart_in = UartReceiver(divisor=self._divisor)
        m.submodules.uart_out = uart_out = UartTransmitter(divisor=self._divisor)
        m.submodules.frames = frames = self._frames
        m.submodules.sender = sender = FrameSender()
        wiring.connect(m, uart_in.received, frames.received)
        wiring.connect(m, frames.tokens, responder.requests)
        wiring.connect(m, responder.replies, sender.tokens)
        wiring.connect(m, sender.to_send, uart_out.to_send)
        m.d.comb += [uart_in.pin.eq(self.rx), self.tx.eq(uart_out.pin)]

    def _serve_runs(self, m: Module, responder: Responder) -> Value:
        """Add a processor's decoder. Returns whether its latest report was unexplained."""
        decoder = self._decoder
        restarting = add_restartable(m, decoder, self._placer, responder.restart)
        relay = Relay(self._design.plan)
        m.submodules.relay = ResetInserter(restarting)(relay)
        wiring.connect(m, relay.syndrome, decoder.syndrome)
        wiring.connect(m, decoder.result, relay.result)
        wiring.connect(m, relay.answers, responder.answers)
        with m.If(responder.header.code == Command.SHOTS):
            wiring.connect(m, responder.bits, relay.bits)
        if self._design.runtime_weights:
            self._add_writer(m, responder, decoder.config)
            m.d.comb += responder.rejected.eq(decoder.config_rejected)
        return relay.unexplained

    def _serve_shots(self, m: Module, responder: Responder) -> Value:
        """Add any other decoder. Returns whether its last shot was unexplained."""
        m.submodules.metered = decoder = MeteredDecoder(self._decoder, self._placer)
        feeder = Feeder(self._design.plan)
        m.submodules.feeder = ResetInserter(responder.restart)(feeder)
        wiring.connect(m, feeder.syndrome, decoder.syndrome)
        wiring.connect(m, feeder.answers, responder.answers)
        m.d.comb += [
            feeder.again.eq(responder.header.code == Command.MORE_SHOTS),
            feeder.answered.eq(decoder.answered),
            feeder.result.eq(decoder.result),
            feeder.cycles.eq(decoder.cycles),
            decoder.restart.eq(responder.restart),
            decoder.final.eq(feeder.final),
            responder.rejected.eq(decoder.rejected),
            responder.can_repeat.eq(feeder.can_repeat),
        ]
        with m.If(responder.header.code.matches(Command.SHOTS, Command.MORE_SHOTS)):
            wiring.connect(m, responder.bits, feeder.bits)
        if self._design.runtime_weights:
            self._add_writer(m, responder, decoder.config)
        if self._experiment:
            self._add_experiment(m, responder, self._experiment, decoder)
        return decoder.result.unexplained

    def _add_writer(self, m: Module, responder: Responder, config: Any) -> None:
        writer = Writer(self._design.plan)
        m.submodules.writer = ResetInserter(responder.restart)(writer)
        wiring.connect(m, writer.config, config)
        with m.If(responder.header.code == Command.WEIGHTS):
            wiring.connect(m, responder.bits, writer.bits)

    def _add_experiment(
        self, m: Module, responder: Responder, experiment: Experiment, decoder: MeteredDecoder
    ) -> None:
        """While it runs, it takes the decoder over from the feeder."""
        m.submodules.experiment = experiment
        with m.If(experiment.counters.running):
            wiring.connect(m, experiment.syndrome, decoder.syndrome)
            m.d.comb += decoder.final.eq(experiment.final)
        m.d.comb += [
            experiment.start.eq(responder.start),
            experiment.stop.eq(responder.restart),
            experiment.settings.eq(responder.request(Command.START)),
            experiment.answered.eq(decoder.answered),
            experiment.flip.eq(decoder.result.observables),
            experiment.cycles.eq(decoder.cycles),
            experiment.backlog.eq(decoder.backlog),
            experiment.bin.eq(responder.request(Command.BIN).cycles),
        ]

    def _drive_leds(self, m: Module, responder: Responder, unexplained: Value) -> None:
        heartbeat = Signal(25)
        toggle = Signal()
        damaged = Signal()
        m.d.sync += heartbeat.eq(heartbeat + 1)
        with m.If(self._frames.damaged):
            m.d.sync += damaged.eq(1)
        with m.Elif(responder.replied):
            m.d.sync += damaged.eq(0)
        m.d.sync += toggle.eq(toggle ^ responder.replied)
        running = self._experiment.counters.running[0] if self._experiment else C(0, 1)
        other_design = responder.status == Status.OTHER_DESIGN
        m.d.sync += self.leds.eq(Cat(heartbeat[-1], running, toggle, damaged, other_design, unexplained))
