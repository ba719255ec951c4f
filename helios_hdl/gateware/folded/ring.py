"""The buffer of the rounds that have come and are not yet committed."""

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from ...design.plans.folded import FoldedPlan
from ..shared.memories import block_ram, lut_ram, suits_a_block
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
        size = signatures.round_layout(plan).size, 1 << signatures.ring_bits(plan)
        in_block = suits_a_block(*size)
        m.submodules.ram = ram = (block_ram if in_block else lut_ram)(*size)
        write = ram.write_port()
        read = self._read_block if in_block else self._read_luts
        checked, seam = check_beat(m, plan, self.rounds.payload, position.seam)
        m.d.comb += [
            self.rounds.ready.eq(~position.closed & (position.count != plan.window + plan.commit)),
            self.arrival.taken.eq(self.rounds.valid & self.rounds.ready),
            self.arrival.last.eq(self.rounds.payload.last),
            self.arrival.seam.eq(seam),
            self.arrival.free.eq(write.addr),
            write.en.eq(self.arrival.taken),
            write.data.eq(checked),
            self.read.round.eq(read(m, ram, position.oldest + self.read.offset)),
        ]
        with m.If(self.arrival.taken):
            m.d.sync += write.addr.eq(write.addr + 1)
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
