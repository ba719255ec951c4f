"""From the bits of a batch to the decoder's beats and writes, and from its results to bits."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from helios_hdl.design.plans.plan import Plan
from helios_hdl.gateware.shared.memories import lut_ram
from helios_hdl.gateware.shared.table_lookup import TableLookup
from helios_hdl.shots.codec import BeatCodec

from ..batch_format import GROUP, KEPT_RUNS, RUN_BITS, BatchFormat


class Feeder(wiring.Component):
    """Plays shots into the decoder from the bits that `BatchFormat` describes, and sends back each answer.

    Each shot meets an idle decoder. Every bit of a payload takes a cycle, whether or not it was sent.

    Ports
    -----
    bits : In(stream(1))
        The shots. It is ready only when nothing else is left to do.
    again : In(1)
        A shot that starts now repeats the runs of the shot before it.
    can_repeat : Out(1)
        That is possible: the last shot that brought its own runs has ended, they fitted the memory, and it
        took at least one bit of data. Repeating any other shot might never end.
    syndrome : Out(stream)
        The beats for the decoder.
    final : Out(1)
        The beat ends a shot.
    answered, result, cycles : In
        As `MeteredDecoder` gives them.
    answers : Out(stream(1))
        The answer to each shot.
    """

    def __init__(self, plan: Plan) -> None:
        self._batch_format = BatchFormat(plan.ports.description, BeatCodec.of(plan))
        ports = {
            "bits": In(stream.Signature(1)),
            "again": In(1),
            # A block has no runs to remember.
            "can_repeat": Out(1, init=not self._batch_format.control),
            "syndrome": Out(stream.Signature(plan.ports.syndrome)),
            "final": Out(1),
            "answered": In(1),
            "result": In(plan.ports.result),
            "cycles": In(32),
            "answers": Out(stream.Signature(1)),
        }
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        batch_format = self._batch_format
        out = self.syndrome
        control = Signal(len(batch_format.control))
        run = Signal(RUN_BITS)
        inputs = Signal(len(batch_format.data))
        mask = Signal.like(inputs)
        position = Signal(max(1, (len(batch_format.masks) - 1).bit_length()))
        fields = Cat(self.result[name] for name in batch_format.answer)
        rest = Signal(max(len(fields), GROUP + 1))
        cycles = Signal.like(self.cycles)
        takes_data = Signal()
        left = Signal(range(max(len(control), len(inputs), len(rest)) + 1))
        places = dict(zip(batch_format.control + batch_format.data, [*control, *inputs], strict=True))
        row = TableLookup(m, "column", control[1:] if len(control) > 1 else position)
        m.d.comb += [
            out.payload.eq(Cat(places[place] for place in range(len(places)))),
            self.final.eq(control[0] if len(control) else position == len(batch_format.masks) - 1),
            self.answers.payload.eq(rest[0]),
        ]

        with m.FSM():
            if len(control):
                self._read_run(m, control, run, left, takes_data=takes_data)
            with m.State("beat"):
                m.d.sync += [left.eq(len(inputs)), mask.eq(row.bits(batch_format.masks.tolist()))]
                m.next = "data"
            with m.State("data"):
                m.d.comb += [self.bits.ready.eq(mask[0]), takes_data.eq(mask[0])]
                with m.If(self.bits.valid | ~mask[0]):
                    m.d.sync += inputs.eq(Cat(inputs[1:], self.bits.payload & mask[0]))
                    m.d.sync += [mask.eq(Cat(mask[1:], 1)), left.eq(left - 1)]
                    with m.If(left == 1):
                        m.next = "offer"
            with m.State("offer"):
                m.d.comb += out.valid.eq(1)
                with m.If(out.ready):
                    m.d.sync += (
                        run.eq(run - 1) if len(control) else position.eq(Mux(self.final, 0, position + 1))
                    )
                    with m.If(self.final):
                        m.next = "wait"
                    with m.Elif(run == 1):
                        m.next = "run" if len(control) else "beat"
                    with m.Else():
                        m.next = "beat"
            with m.State("wait"), m.If(self.answered):
                m.d.sync += [rest.eq(fields), left.eq(len(fields)), cycles.eq(self.cycles)]
                m.next = "answer"
            with m.State("answer"):
                self._answer(m, rest, left, cycles, then="shot" if len(control) else "beat")
        return m

    def _read_run(self, m: Module, control: Signal, run: Signal, left: Signal, *, takes_data: Signal) -> None:
        """The states that get the `control` bits and the length of a run: from the host, or from memory."""
        bits = self.bits
        m.submodules.runs = runs = lut_ram(len(control) + len(run), KEPT_RUNS)
        write, read = runs.write_port(), runs.read_port(domain="comb")
        again = Signal()
        has_data = Signal()
        is_full = Signal()
        has_overflowed = Signal()
        m.d.comb += [write.addr.eq(read.addr), write.data.eq(Cat(control, run))]
        ends = self.syndrome.valid & self.final
        m.d.sync += [
            has_data.eq(has_data | takes_data),
            self.can_repeat.eq(self.can_repeat | (ends & has_data & ~has_overflowed)),
        ]
        with m.State("shot"):
            m.d.comb += bits.ready.eq(~bits.valid)
            m.d.sync += [again.eq(self.again), read.addr.eq(0)]
            with m.If(bits.valid):
                m.d.sync += Cat(has_data, is_full, has_overflowed).eq(0)
                m.next = "run"
        with m.State("run"):
            with m.If(again):
                m.d.sync += [Cat(control, run).eq(read.data), read.addr.eq(read.addr + 1)]
                m.next = "beat"
            with m.Else():
                m.d.sync += self.can_repeat.eq(0)
                m.next = "control"
        with m.State("control"):
            m.d.comb += bits.ready.eq(1)
            with m.If(bits.valid):
                m.d.sync += [control.eq(Cat(control[1:], bits.payload)), left.eq(left + 1), run.eq(1)]
                with m.If(left == len(control) - 1):
                    m.next = "length"
        with m.State("length"):
            m.d.comb += bits.ready.eq(1)
            with m.If(bits.valid & bits.payload):
                m.next = "digit"
            with m.Elif(bits.valid):
                m.d.comb += write.en.eq(1)
                m.d.sync += read.addr.eq(read.addr + 1)
                m.d.sync += [is_full.eq(is_full | (read.addr == KEPT_RUNS - 1)), has_overflowed.eq(is_full)]
                m.next = "beat"
        with m.State("digit"):
            m.d.comb += bits.ready.eq(1)
            with m.If(bits.valid):
                m.d.sync += run.eq(Cat(bits.payload, run))
                m.next = "length"

    def _answer(self, m: Module, rest: Signal, left: Signal, cycles: Signal, *, then: str) -> None:
        """Shift an answer out through `rest`: first its fields, and then each group of its cycles."""
        more = Signal(init=1)
        with m.If(left.any()):
            m.d.comb += self.answers.valid.eq(1)
            with m.If(self.answers.ready):
                m.d.sync += [rest.eq(rest[1:]), left.eq(left - 1)]
        with m.Elif(more):
            m.d.sync += [rest.eq(Cat(cycles[:GROUP], cycles[GROUP:].any())), left.eq(GROUP + 1)]
            m.d.sync += [cycles.eq(cycles[GROUP:]), more.eq(cycles[GROUP:].any())]
        with m.Else():
            m.d.sync += more.eq(1)
            m.next = then


class Writer(wiring.Component):
    """Collects writes of weights from the bits of a batch.

    Ports
    -----
    bits : In(stream(1))
        It is ready only while no write is waiting.
    config : Out(stream)
        The writes, for the decoder.
    """

    def __init__(self, plan: Plan) -> None:
        super().__init__(
            {"bits": In(stream.Signature(1)), "config": Out(stream.Signature(plan.ports.config))}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        write = self.config.payload.as_value()
        count = Signal(range(len(write) + 1))
        m.d.comb += [self.config.valid.eq(count == len(write)), self.bits.ready.eq(~self.config.valid)]
        with m.If(self.config.valid & self.config.ready):
            m.d.sync += count.eq(0)
        with m.Elif(self.bits.valid & self.bits.ready):
            m.d.sync += [write.eq(Cat(write[1:], self.bits.payload)), count.eq(count + 1)]
        return m
