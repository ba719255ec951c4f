"""The buffer of the rounds that have come and are not yet committed."""

from amaranth import Module
from amaranth.lib import memory, stream, wiring
from amaranth.lib.wiring import In, Out

from ...design.folded_plan import FoldedPlan
from . import signatures
from .beat_check import check_beat


class Ring(wiring.Component):
    """A circular buffer of rounds, which checks the kind of each as it comes.

    It takes a round in each cycle, until it holds a window and the next commit, or an experiment's last
    round.

    Parameters
    ----------
    plan : FoldedPlan

    Ports
    -----
    rounds : In(stream)
        One beat for each round.
    experiment : In(experiment_state)
        Where the experiment stands in the buffer.
    arrival : Out(arrival)
        Each round that is taken.
    read : In(ring_read)
        The loader's read port.
    """

    def __init__(self, plan: FoldedPlan) -> None:
        self._plan = plan
        ports = {
            "rounds": In(stream.Signature(plan.ports.core_syndrome)),
            "experiment": In(signatures.experiment_state(plan)),
            "arrival": Out(signatures.arrival(plan)),
            "read": In(signatures.ring_read(plan)),
        }
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        plan = self._plan
        position = self.experiment.position
        width = signatures.round_layout(plan).size
        m.submodules.ram = ram = memory.Memory(shape=width, depth=2 ** signatures.ring_bits(plan), init=[])
        write, read = ram.write_port(), ram.read_port(domain="comb")
        checked, seam = check_beat(m, plan, self.rounds.payload, position.seam)
        m.d.comb += [
            self.rounds.ready.eq(~position.closed & (position.count != plan.window + plan.commit)),
            self.arrival.taken.eq(self.rounds.valid & self.rounds.ready),
            self.arrival.last.eq(self.rounds.payload.last),
            self.arrival.seam.eq(seam),
            self.arrival.free.eq(write.addr),
            write.en.eq(self.arrival.taken),
            write.data.eq(checked),
            read.addr.eq(position.oldest + self.read.offset),
            self.read.round.eq(read.data),
        ]
        with m.If(self.arrival.taken):
            m.d.sync += write.addr.eq(write.addr + 1)
        return m
