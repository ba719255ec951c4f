"""What the board does with a request: judge it, act on it once, and reply."""

from typing import Any

from amaranth import C, Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..protocol import BATCHES, HEADER, REPLIES, REQUESTS, Command, Status, size
from .batch import BatchStream
from .frames import TOKEN

_LONGEST_BODY = max(map(size, REQUESTS.values()))
_LONGEST_REPLY = size(HEADER) + max(map(size, REPLIES.values()))


class Responder(wiring.Component):
    """Answers each request with one reply, in order.

    A request with the tag of the one before is answered, but not obeyed. A batch is obeyed only if it is the
    next since OPEN, with no START between.

    Parameters
    ----------
    bodies : dict
        The body of the reply to each command that the board serves, except PROGRESS.
    fingerprint : int
        The decoder's, which every request must name.

    Ports
    -----
    requests, replies : stream(TOKEN)
        The messages from the host, and to it.
    header, body : Out
        The request that is being served. `request` reads the body as one command's.
    restart, start : Out(1)
        High for a cycle on OPEN, and on START.
    bits : Out(stream(1))
        The bits of a batch.
    answers : In(stream(1))
        The bits that join its reply.
    can_repeat : In(1)
        While this is low, MORE_SHOTS is out of order.
    rejected : In(1)
        The decoder has rejected a write, which PROGRESS reports.
    replied : Out(1)
        High for a cycle at the end of each reply.
    status : Out(8)
        The status of the latest reply.
    """

    def __init__(self, bodies: dict[Command, Value], *, fingerprint: int) -> None:
        self._progress = Signal(REPLIES[Command.PROGRESS], name="progress")
        self._bodies = bodies | {Command.PROGRESS: self._progress.as_value()}
        self._fingerprint = C(fingerprint, 32)
        ports = {
            "requests": In(stream.Signature(TOKEN)),
            "replies": Out(stream.Signature(TOKEN)),
            "bits": Out(stream.Signature(1)),
            "answers": In(stream.Signature(1)),
            "rejected": In(1),
            "can_repeat": In(1),
            "header": Out(HEADER),
            "body": Out(8 * _LONGEST_BODY),
            **dict.fromkeys(("restart", "start", "replied"), Out(1)),
            "status": Out(8),
        }
        super().__init__(ports)

    def request(self, command: Command) -> data.View:
        """The body, read as one command's. It is shifted in from the top, so a short one stands there."""
        layout = REQUESTS[command]
        return layout(self.body[len(self.body) - 8 * size(layout) :][: layout.size])

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.batch = batch = BatchStream()
        wiring.connect(m, batch.bits, wiring.flipped(self.bits))
        wiring.connect(m, wiring.flipped(self.answers), batch.answers)
        incoming = self.requests
        outgoing = self.replies
        header = self.header.as_value()
        token = incoming.payload
        left = Signal(range(max(_LONGEST_BODY, _LONGEST_REPLY) + 1), init=size(HEADER))
        message = Signal(8 * _LONGEST_REPLY)
        runs = Signal()
        m.d.comb += batch.count.eq(self.request(Command.SHOTS).bits)
        m.d.sync += self._progress.rejected.eq(self.rejected)
        m.d.comb += [batch.request.valid.eq(incoming.valid), batch.request.payload.eq(token)]

        with m.FSM():
            with m.State("header"):
                with m.If(left == 0):
                    m.d.sync += left.eq(self._by_command({c: size(body) for c, body in REQUESTS.items()}))
                    m.next = "body"
                with m.Elif(incoming.valid):
                    m.d.comb += incoming.ready.eq(1)
                    m.d.sync += [header.eq(Cat(header[8:], token.byte)), left.eq(left - 1)]
            with m.State("body"), m.If(incoming.valid):
                with m.If((left == 0) | token.end):
                    m.d.sync += self.status.eq(self._judge(m, whole=left == 0, ends=token.end))
                    m.next = "act"
                with m.Else():
                    m.d.comb += incoming.ready.eq(1)
                    m.d.sync += [self.body.eq(Cat(self.body[8:], token.byte)), left.eq(left - 1)]
            with m.State("act"):
                self._act(m, runs)
                lengths = self._by_command({command: size(REPLIES[command]) for command in self._bodies})
                m.d.sync += left.eq(size(HEADER) + Mux(self.status == Status.OK, lengths, 0))
                opening = Cat(self.status, self.header.tag, self._fingerprint)
                m.d.sync += message.eq(Cat(opening, self._by_command(self._bodies)))
                m.next = "reply"
            with m.State("reply"):
                m.d.comb += [outgoing.valid.eq(1), outgoing.payload.byte.eq(message[:8])]
                with m.If(outgoing.ready):
                    m.d.sync += [message.eq(message[8:]), left.eq(left - 1)]
                    with m.If(left == 1):
                        m.next = "batch"
            with m.State("batch"):
                m.d.comb += [batch.runs.eq(runs), incoming.ready.eq(batch.request.ready)]
                m.d.comb += [
                    outgoing.valid.eq(batch.reply.valid),
                    outgoing.payload.byte.eq(batch.reply.payload),
                ]
                m.d.comb += batch.reply.ready.eq(outgoing.ready)
                with m.If(batch.done | ~runs):
                    m.next = "skip"
            with m.State("skip"):
                m.d.comb += incoming.ready.eq(1)
                with m.If(incoming.valid & token.end):
                    m.next = "close"
            with m.State("close"):
                m.d.comb += [
                    outgoing.valid.eq(1),
                    outgoing.payload.end.eq(1),
                    self.replied.eq(outgoing.ready),
                ]
                with m.If(outgoing.ready):
                    m.d.sync += left.eq(size(HEADER))
                    m.next = "header"
        return m

    def _by_command(self, values: dict[Command, Any]) -> Any:
        """The value that belongs to the request's command, or 0."""
        found: Any = 0
        for command, value in values.items():
            found |= Mux(self.header.code == command, value, 0)
        return found

    def _is_batch(self) -> Value:
        return self.header.code.matches(*BATCHES)

    def _judge(self, m: Module, *, whole: Value, ends: Value) -> Value:
        """The status of a request whose body came `whole` or not, and which `ends` there or goes on."""
        verdict = Signal(8, init=Status.MALFORMED)
        in_order = self._progress.open & (self.request(Command.SHOTS).number == self._progress.number)
        in_order &= self.can_repeat | (self.header.code != Command.MORE_SHOTS)
        with m.If(self.header.fingerprint != self._fingerprint):
            m.d.comb += verdict.eq(Status.OTHER_DESIGN)
        with m.Elif(whole & (ends | self._is_batch()) & self.header.code.matches(*self._bodies)):
            m.d.comb += verdict.eq(Mux(self._is_batch() & ~in_order, Status.OUT_OF_ORDER, Status.OK))
        with m.Elif(whole & self.header.code.matches(Command.START, Command.COUNTERS, Command.BIN) & ends):
            m.d.comb += verdict.eq(Status.NO_NOISE_SOURCE)
        return verdict

    def _act(self, m: Module, runs: Signal) -> None:
        last_tag = Signal(32, name="last_tag")
        progress = self._progress
        m.d.sync += runs.eq(0)
        with m.If((self.status == Status.OK) & (self.header.tag != last_tag)):
            m.d.sync += last_tag.eq(self.header.tag)
            with m.If(self.header.code == Command.OPEN):
                m.d.comb += self.restart.eq(1)
                m.d.sync += [progress.open.eq(1), progress.number.eq(0)]
            with m.If(self.header.code == Command.START):
                m.d.comb += self.start.eq(1)
                m.d.sync += progress.open.eq(0)
            with m.If(self._is_batch()):
                m.d.sync += [runs.eq(1), progress.number.eq(progress.number + 1)]
