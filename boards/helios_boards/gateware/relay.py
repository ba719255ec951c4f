"""From the bits of a batch to a processor's beats, and from its reports to bits."""

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from helios_hdl.design.plans.plan import Plan


class Relay(wiring.Component):
    """Passes beats to a processor's decoder, and every report back. Both go whole, from the lowest bit.

    A report can leave only in the reply to a batch, so between two batches the decoder's result stalls. The
    reply to a run's last beat does not end before the run's last report.

    Ports
    -----
    bits : In(stream(1))
        The beats. It is ready only when the reply may end.
    syndrome : Out(stream)
        The beats for the decoder.
    result : In(stream)
        Its reports.
    answers : Out(stream(1))
        The same, bit by bit.
    unexplained : Out(1)
        That field of the latest report.
    """

    def __init__(self, plan: Plan) -> None:
        ports = {
            "bits": In(stream.Signature(1)),
            "syndrome": Out(stream.Signature(plan.ports.syndrome)),
            "result": In(stream.Signature(plan.ports.result)),
            "answers": Out(stream.Signature(1)),
            "unexplained": Out(1),
        }
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        bits, out = self.bits, self.syndrome
        beat = Signal(out.payload.shape().size, reset_less=True)
        count = Signal(range(len(beat)))
        # Each bit waits here for a cycle, so that the wide register's enable comes from a flip-flop.
        bit, shifts = Signal(), Signal()
        has_ended = Signal()
        m.d.comb += out.payload.eq(beat)
        m.d.sync += [bit.eq(bits.payload), shifts.eq(bits.valid & bits.ready)]
        with m.If(shifts):
            m.d.sync += beat.eq(Cat(beat[1:], bit))

        with m.FSM() as fsm:
            with m.State("fill"):
                m.d.comb += bits.ready.eq(~self.answers.valid)
                with m.If(bits.valid & bits.ready):
                    m.d.sync += count.eq(count + 1)
                    with m.If(count == len(beat) - 1):
                        m.next = "shift"
            with m.State("shift"):
                m.d.sync += [count.eq(0), out.valid.eq(1)]
                m.next = "offer"
            with m.State("offer"), m.If(out.ready):
                m.d.sync += out.valid.eq(0)
                with m.If(out.payload.last):
                    m.next = "drain"
                with m.Else():
                    m.next = "fill"
            with m.State("drain"), m.If(has_ended):
                m.next = "fill"

        m.d.comb += has_ended.eq(self._send_reports(m, in_batch=bits.valid | ~fsm.ongoing("fill")))
        return m

    def _send_reports(self, m: Module, *, in_batch: Value) -> Value:
        """Hold each report until a batch is under way, and shift it out. Returns whether the last starts."""
        result, answers = self.result, self.answers
        report = Signal(result.payload.shape(), reset_less=True)
        rest = report.as_value()
        sent = Signal(range(len(rest)))
        is_held = Signal()
        starts = is_held & ~answers.valid & in_batch
        m.d.comb += [result.ready.eq(~is_held), answers.payload.eq(rest[0])]
        with m.If(~is_held):
            m.d.sync += [report.eq(result.payload), is_held.eq(result.valid), sent.eq(0)]
        with m.Elif(starts):
            m.d.sync += [answers.valid.eq(1), self.unexplained.eq(report.unexplained)]
        with m.Elif(answers.valid & answers.ready):
            m.d.sync += [rest.eq(rest[1:]), sent.eq(sent + 1)]
            with m.If(sent == len(rest) - 1):
                m.d.sync += [answers.valid.eq(0), is_held.eq(0)]
        return starts & report.last
