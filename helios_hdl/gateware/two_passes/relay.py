"""How a batch goes from the first pass to the second, with the first's correction as hints.

docs/architecture.md defines a turn and a place, and `BatchController` a flush.
"""

from typing import Any

from amaranth import C, Cat, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...design.plans.incremental import TwoPassPlan
from ..frontend.direct_feeder import DirectFeeder, count_turns
from ..frontend.feeder import turns
from ..frontend.slicer import Slicer
from ..shared.fifo import Fifo
from ..shared.frame import verdict_signature
from ..shared.logic import wire
from ..shared.rows import Rows, plane_slots
from ..solver.incremental.latest import Motion, latest
from ..solver.signatures import correction

#: A round has hints from three rounds of the correction. So the relay reads two before it passes any on.
_LEAD_IN = 2


def late_hints(plan: TwoPassPlan) -> wiring.Signature:
    """To the second pass: `recalled`, as in `turns`, for each round that it takes or `flushes`."""
    return wiring.Signature({"recalled": turns(plan.loader).members["recalled"], "flushes": In(1)})


class HintedFeeder(DirectFeeder):
    """The second pass's feeder.

    Ports
    -----
    hints : In(late_hints)
        From the `Relay`.
    """

    def __init__(self, plan: Any) -> None:
        super().__init__(plan, hints=In(late_hints(plan)))

    def elaborate(self, platform: object) -> Module:
        m = super().elaborate(platform)
        m.d.comb += self.hints.flushes.eq(self.request.flushes)
        m.d.comb += Cat(self.turns.recalled).eq(Cat(self.hints.recalled))
        return m


class Relay(wiring.Component):
    """Keeps a batch until the first pass has decoded it, and keeps that pass still until the second has it.

    The second pass then loads the batch at once, and decodes it while the first goes on to the next.

    Ports
    -----
    entering : In(stream)
        Each round that the first pass takes. There is always room for it.
    correction, verdict, settled, may_commit
        To the first pass's solver.
    rounds : Out(stream)
        The same rounds, for the second pass.
    hints : Out(late_hints)
        The first pass's correction around each round that the second loads.
    opens : Out(1)
        It starts to read the correction of a batch.
    """

    def __init__(self, plan: TwoPassPlan) -> None:
        self._plan = plan
        beats = stream.Signature(plan.ports.core_syndrome)
        ports = {
            "entering": In(beats),
            "correction": In(correction(plan.first.solver)),
            "verdict": In(verdict_signature(0)),
            "settled": In(1),
            "may_commit": Out(1),
            "rounds": Out(beats),
            "hints": Out(late_hints(plan)),
            "opens": Out(1),
        }
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        plan, rounds = self._plan, self.rounds
        m.submodules.batch = batch = Fifo(width=plan.ports.core_syndrome.size, depth=plan.commit)
        m.d.comb += [
            batch.entering.valid.eq(self.entering.valid),
            batch.entering.payload.eq(self.entering.payload),
            self.entering.ready.eq(batch.entering.ready),
        ]

        # Each turn reads the next place of the first pass's window, for each tile of the second pass.
        turn = wiring.Signature({"valid": Out(1), "tile": Out(range(plan.tile.count))}).create()
        before = plan.hinting_place - _LEAD_IN
        place = Signal(range(plan.first.places + 1), init=before)
        led_in = Signal(_LEAD_IN)
        starts = Signal()
        valid, is_free = count_turns(m, starts, plan.tile.count, turn.tile)
        leads_in = wire(m, "leads_in", self.settled & ~led_in[-1] & is_free)
        may_pass = wire(m, "may_pass", led_in[-1] & is_free)
        m.d.comb += [
            turn.valid.eq(valid),
            rounds.valid.eq(batch.leaving.valid & may_pass),
            rounds.payload.eq(batch.leaving.payload),
            batch.leaving.ready.eq(rounds.ready & may_pass),
            starts.eq(leads_in | (rounds.valid & rounds.ready) | self.hints.flushes),
            self.may_commit.eq(may_pass & ~batch.leaving.valid & ~self.hints.flushes),
            self.opens.eq(leads_in & ~led_in[0]),
        ]
        with m.If(starts):
            m.d.sync += [place.eq(place + 1), led_in.eq(Cat(1, led_in))]
        with m.If(self.verdict.done):
            m.d.sync += [place.eq(before), led_in.eq(0)]

        slicer = Slicer(m, plan.loader, turn)
        sources = slicer.bits("flipped", self._flipped(m, place), plan.tile.source_edges)
        m.d.comb += Cat(self.hints.recalled).eq(Cat(slicer.line("flipped", sources, 3).leaving[:3]))
        return m

    def _flipped(self, m: Module, place: Value) -> Value:
        """The plane's slots that the first pass has flipped in a place. One that holds no round has none."""
        first, shown, window = self._plan.first, self.correction, Motion.of(self.verdict)
        solver, tile = first.solver, first.tile
        oldest = Signal(min(solver.row_bits, solver.address_bits), name="oldest_address")
        with m.If(self.verdict.done):
            m.d.sync += oldest.eq(Mux(window.ends, 0, oldest + solver.commit))
        rows = Rows(m, tile.count, "flipped", shown.flipped, shown.visit, bits=len(oldest))
        is_held = Cat(latest(m, solver, window, "is_held", C(1), at=shown.completes)) >> place
        row = rows.read((oldest + place)[: len(oldest)])
        return Mux(is_held[0], plane_slots(m, "flipped", row, tile.edges, first.edge_count), 0)
