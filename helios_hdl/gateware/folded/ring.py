"""The buffer of the rounds that have come and are not yet committed."""

from amaranth import Module, Mux, Signal
from amaranth.lib import data, memory, stream, wiring
from amaranth.lib.wiring import In, Out

from ...design.folded_plan import FoldedPlan
from ..shared.logic import wire
from ..shared.table_lookup import TableLookup
from . import signatures


class Ring(wiring.Component):
    """A circular buffer of rounds, which checks the kind of each as it comes.

    It takes a round in each cycle, until it holds a window and the next commit, or an experiment's last
    round. A kind that is not in the table is taken as kind 0, and its round is marked `bad_kind`. So is a
    round whose kind cannot follow that of the round before.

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
        m.d.comb += [
            self.rounds.ready.eq(~position.closed & (position.count != plan.window + plan.commit)),
            self.arrival.taken.eq(self.rounds.valid & self.rounds.ready),
            self.arrival.last.eq(self.rounds.payload.last),
            self.arrival.free.eq(write.addr),
            write.en.eq(self.arrival.taken),
            write.data.eq(self._checked(m)),
            read.addr.eq(position.oldest + self.read.offset),
            self.read.round.eq(read.data),
        ]
        with m.If(self.arrival.taken):
            m.d.sync += write.addr.eq(write.addr + 1)
        return m

    def _checked(self, m: Module) -> data.View:
        """The beat as a round of its kind: without the sites that it lacks, and with its assumed defects."""
        kinds = self._plan.kinds
        seams = self._plan.table.seams
        beat = self.rounds.payload
        expected_seam = self.experiment.position.seam
        found = Signal(signatures.round_layout(self._plan))
        unknown = beat.kind >= len(kinds) if len(kinds) < 1 << len(beat.kind) else 0
        kind = wire(m, "kind", Mux(unknown, 0, beat.kind))
        entry = TableLookup(m, "column", kind)
        present = entry.bits(kind.present for kind in kinds)
        m.d.comb += [
            found.kind.eq(kind),
            found.fired.eq((beat.detectors & present) ^ entry.bits(kind.assumed_defects for kind in kinds)),
            found.bad_kind.eq(unknown | (entry.number(seams.before, len(expected_seam)) != expected_seam)),
            self.arrival.seam.eq(entry.number(seams.after, len(expected_seam))),
        ]
        if len(found.erased):
            m.d.comb += found.erased.eq(beat.erasures)
        return found
