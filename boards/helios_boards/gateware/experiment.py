"""The paper's experiment, run on the chip with no processor: it makes noise, decodes it, and counts."""

from amaranth import Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from helios_hdl.design.plans.plan import Plan
from helios_hdl.gateware.shared.memories import block_ram
from helios_hdl.graph.surface_code import SurfaceCode

from ..protocol import HISTOGRAM_BINS, REPLIES, REQUESTS, Command
from .noise_source import NoiseSource


class Experiment(wiring.Component):
    """Decodes one noisy shot after another, each on an idle decoder, and counts errors and cycles.

    Ports
    -----
    start : In(1)
        Starts a run, with the `settings`.
    settings : In(the request START)
        The seed, the error rate, the shots and their rounds.
    stop : In(1)
        Ends a run early.
    syndrome : Out(stream)
        The beats for the decoder.
    final : Out(1)
        The beat ends a shot.
    answered, flip, cycles : In
        The decoder has given a shot's last result, with this prediction, after so many cycles.
    backlog : In(16)
        The rounds in the decoder's queue.
    counters : Out(the reply COUNTERS)
        The totals so far.
    bin : In(range(HISTOGRAM_BINS))
        A number of cycles. The last bin counts all slower shots too.
    bin_shots : Out(32)
        Once the run is over: the shots that took so many, a cycle later.
    """

    def __init__(self, plan: Plan, code: SurfaceCode) -> None:
        self._plan = plan
        self._code = code
        ports = {
            "start": In(1),
            "stop": In(1),
            "settings": In(REQUESTS[Command.START]),
            "syndrome": Out(stream.Signature(plan.ports.syndrome)),
            "final": Out(1),
            "answered": In(1),
            "flip": In(1),
            "cycles": In(32),
            "backlog": In(16),
            "counters": Out(REPLIES[Command.COUNTERS]),
            "bin": In(range(HISTOGRAM_BINS)),
            "bin_shots": Out(32),
        }
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.noise = noise = NoiseSource(self._plan, self._code)
        # A bin is read in the cycle before it is written, so no read that collides is used.
        m.submodules.histogram = histogram = block_ram(32, HISTOGRAM_BINS)
        read, write = histogram.read_port(), histogram.write_port()
        counters = self.counters
        wanted = Signal(32)
        address = Signal(range(HISTOGRAM_BINS))
        wiring.connect(m, noise.syndrome, wiring.flipped(self.syndrome))
        m.d.comb += [
            noise.load.eq(self.start),
            noise.seed.eq(self.settings.seed),
            noise.threshold.eq(self.settings.threshold),
            noise.rounds.eq(self.settings.rounds),
            self.final.eq(noise.final),
            read.addr.eq(Mux(counters.running[0], address, self.bin)),
            write.addr.eq(address),
            self.bin_shots.eq(read.data),
        ]

        def go(state: str) -> None:
            with m.If(self.start):
                m.next = "clear"
            with m.Elif(self.stop):
                m.next = "idle"
            with m.Else():
                m.next = state

        with m.FSM() as fsm:
            with m.State("idle"):
                go("idle")
            with m.State("clear"):
                m.d.comb += write.en.eq(1)
                m.d.sync += address.eq(address + 1)
                with m.If(address == HISTOGRAM_BINS - 1):
                    go("next shot")
                with m.Else():
                    go("clear")
            with m.State("next shot"):
                with m.If(counters.shots == wanted):
                    go("idle")
                with m.Else():
                    m.d.comb += noise.begin.eq(1)
                    go("decode")
            with m.State("decode"):
                with m.If(self.backlog > counters.max_backlog):
                    m.d.sync += counters.max_backlog.eq(self.backlog)
                with m.If(self.answered):
                    m.d.sync += [
                        counters.shots.eq(counters.shots + 1),
                        counters.logical_errors.eq(counters.logical_errors + (self.flip != noise.observable)),
                        address.eq(Mux(self.cycles < HISTOGRAM_BINS, self.cycles, HISTOGRAM_BINS - 1)),
                    ]
                    with m.If(self.cycles > counters.cycles_max):
                        m.d.sync += counters.cycles_max.eq(self.cycles)
                    go("read bin")
                with m.Else():
                    go("decode")
            with m.State("read bin"):
                go("write bin")
            with m.State("write bin"):
                m.d.comb += [write.en.eq(1), write.data.eq(read.data + 1)]
                go("next shot")

        with m.If(self.start):
            m.d.sync += [counters.eq(0), wanted.eq(self.settings.shots), address.eq(0)]
        m.d.sync += counters.running.eq(self.start | ~fsm.ongoing("idle"))
        return m
