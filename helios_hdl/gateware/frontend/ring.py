"""The buffer of the rounds that have come and are not yet committed."""

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from ...design.plans.folded import FoldedPlan
from ..shared.memories import block_ram, lut_ram, suits_a_block
from .beat_check import check_beat, new_seam
from .feeder import round_layout


def ring_bits(plan: FoldedPlan) -> int:
    """The width of an address in the ring, which holds the history, a window, and the next commit.

    The *history* is the last two committed rounds, which a core with hints reads again.
    """
    return (plan.history + plan.window + plan.commit - 1).bit_length()


class Ring(wiring.Component):
    """A circular buffer of rounds, which checks the kind of each as it comes.

    It takes a round in each cycle, until it holds a window and the next commit, or an experiment's last
    round. After a final window it starts afresh, and takes the next experiment while the result is made.

    Ports
    -----
    rounds : In(stream)
        One beat for each round.
    is_offered : Out(1)
        A window is full, or its experiment has ended.
    window : Out(struct)
        That window's `newest` round, how many rounds of history are `behind` it, whether it is `final`, and
        whether it would be too `short` an end for its experiment.
    moves, ends : In(1)
        The window starts to commit, and it is a final one.
    read : In(signature)
        Reads the round that stands `offset` after the oldest of the history. `round` changes only after a
        cycle that `steps`. It is then that round if it was `wanted`, or else zeros.
    """

    def __init__(self, plan: FoldedPlan) -> None:
        self._plan = plan
        window = {"newest": range(plan.window), "behind": range(plan.history + 1), "final": 1, "short": 1}
        read = {
            "offset": Out(ring_bits(plan)),
            "steps": Out(1),
            "wanted": Out(1),
            "round": In(round_layout(plan.loader)),
        }
        ports = {
            "rounds": In(stream.Signature(plan.ports.core_syndrome)),
            "is_offered": Out(1),
            "window": Out(data.StructLayout(window)),
            "moves": In(1),
            "ends": In(1),
            "read": In(wiring.Signature(read)),
        }
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        plan, seams, last = self._plan, self._plan.table.seams, self.rounds.payload.last
        size = round_layout(plan.loader).size, 1 << ring_bits(plan)
        in_block = suits_a_block(*size)
        m.submodules.ram = ram = (block_ram if in_block else lut_ram)(*size)
        write = ram.write_port()
        # The address of the history's oldest round, and how many rounds of history there really are.
        oldest = Signal(ring_bits(plan), init=-plan.history % ram.depth)
        behind = Signal(range(plan.history + 1))
        # The rounds that have come and are not committed, and whether the last is among them.
        count = Signal(range(plan.window + plan.commit + 1))
        closed = Signal()
        short = Signal()
        expected_seam = new_seam(plan)

        checked, seam = check_beat(m, plan, self.rounds.payload, expected_seam)
        taken = write.en
        m.d.comb += [
            self.rounds.ready.eq(~closed & (count != plan.window + plan.commit)),
            taken.eq(self.rounds.valid & self.rounds.ready),
            write.data.eq(checked),
            self.read.round.eq(
                (self._read_block if in_block else self._read_luts)(m, ram, oldest + self.read.offset)
            ),
            self.is_offered.eq(closed | (count >= plan.window)),
            self.window.newest.eq(Mux(count < plan.window, count - 1, plan.window - 1)),
            self.window.behind.eq(behind),
            self.window.final.eq(closed & (count <= plan.window)),
            self.window.short.eq(short),
        ]
        with m.If(taken):
            m.d.sync += [write.addr.eq(write.addr + 1), closed.eq(last), short.eq(seam != seams.end)]
            m.d.sync += expected_seam.eq(Mux(last, seams.start, seam))
        with m.If(self.moves & self.ends):
            m.d.sync += [oldest.eq(write.addr - plan.history), count.eq(0), closed.eq(0), behind.eq(0)]
        with m.Elif(self.moves):
            m.d.sync += [oldest.eq(oldest + plan.commit), count.eq(count + taken - plan.commit)]
            # A history is two rounds at most, so even a commit of one round has filled it the second time.
            m.d.sync += behind.eq(Mux(behind, plan.history, min(plan.commit, plan.history)))
        with m.Else():
            m.d.sync += count.eq(count + taken)
        return m

    def _read_luts(self, m: Module, ram: Memory, address: Value) -> Value:
        read = ram.read_port(domain="comb")
        latest = Signal.like(read.data, name="latest", reset_less=True)
        m.d.comb += read.addr.eq(address)
        with m.If(self.read.steps):
            m.d.sync += latest.eq(Mux(self.read.wanted, read.data, 0))
        return latest

    def _read_block(self, m: Module, ram: Memory, address: Value) -> Value:
        """A round that is wanted was written in an earlier cycle, so only an unwanted read can collide."""
        read = ram.read_port()
        was_wanted = Signal()
        m.d.comb += [read.addr.eq(address), read.en.eq(self.read.steps)]
        with m.If(self.read.steps):
            m.d.sync += was_wanted.eq(self.read.wanted)
        return Mux(was_wanted, read.data, 0)
