"""From the ring to the load of a pass: each round's defects, and the slots that give it hints."""

from typing import Any, NamedTuple

from amaranth import C, Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...design.plans.folded import FoldedPlan
from ..shared.logic import bits_of, delayed, wire
from . import signatures
from .delay_line import line_up
from .signatures import row_bits
from .tiles.rows import Rows, plane_slots
from .tiles.slicer import Slicer, Turn


class _Progress(NamedTuple):
    """How far the reading of the ring has come. It moves on by a round in each cycle in which it `steps`."""

    since_start: Value
    in_window: Value
    at_end: Value
    steps: Any


class Loader(wiring.Component):
    """Reads a window from the ring, one round in each cycle, for the visits that load it.

    A round's hints depend on the rounds on both sides of it. So the loader starts with the committed rounds
    that still give hints, and keeps the last few rounds in a delay line. In a later pass it also has the
    scheduler preview each round's correction from the pass before, just ahead of the load that overwrites it.

    Parameters
    ----------
    plan : FoldedPlan

    Ports
    -----
    request : In(load_request)
        Starts a pass.
    experiment : In(experiment_state)
        The carry, which flips the defects of the oldest round and gives it hints.
    read : Out(ring_read)
        The ring's read port.
    preview : Out(preview)
        Asks for a round's old correction.
    correction : In(round_correction)
        That correction.
    load : Out(loaded_round)
        The round that is being loaded.
    """

    def __init__(self, plan: FoldedPlan) -> None:
        self._plan = plan
        ports = {
            "request": In(signatures.load_request(plan)),
            "experiment": In(signatures.experiment_state(plan)),
            "read": Out(signatures.ring_read(plan)),
            "preview": Out(signatures.preview(plan)),
            "correction": In(signatures.round_correction(plan)),
            "load": Out(signatures.loaded_round(plan)),
        }
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        history, lag = self._plan.history, self._plan.lag
        request = self.request
        load = self.load.round

        # The ring gives a round for each count through the tiles, and all that counts rounds steps with it.
        turn = self._turns(m)
        running = Signal()
        at_end = wire(m, "at_end", self.read.offset == request.window.newest + history)
        # Bit k is set while the ring gives the round that is k after the start.
        since_start = Signal(history + lag + 1)
        with m.If(request.start | turn.is_last):
            m.d.sync += self.read.offset.eq(Mux(request.start, 0, self.read.offset + running))
            m.d.sync += running.eq(request.start | (running & ~at_end))
            m.d.sync += since_start.eq(Cat(request.start, since_start))

        # Before the history and after the newest round, nothing has fired.
        in_window = wire(m, "in_window", running & ~since_start[:history].any())
        in_history = Cat(
            since_start[k] & (request.window.behind >= history - k) for k in range(history)
        ).any()
        m.d.comb += [self.read.steps.eq(turn.is_last), self.read.wanted.eq(in_window | in_history)]
        latest = self.read.round
        m.d.sync += request.bad_kind.eq(~request.start & (request.bad_kind | latest.bad_kind))

        slicer = Slicer(m, self._plan, turn)
        fired = line_up(m, self._plan, slicer, latest, load)
        m.d.comb += [
            # A sweep's first visit comes two cycles after its start, and with tiles as much later as a slice.
            request.ready.eq(since_start[-3] & turn.is_last),
            load.defects.eq(fired ^ self._carried(m, slicer, since_start)),
        ]
        if self._plan.tile.late_hints:
            self._recall(m, slicer, _Progress(since_start, in_window, at_end, turn.is_last))
        return m

    def _turns(self, m: Module) -> Turn:
        return Turn(valid=1, tile=Cat(), is_last=1)

    def _carried(self, m: Module, slicer: Slicer, since_start: Value) -> Value:
        """The defects that the carry flips in the round that is being loaded."""
        return Mux(since_start[-1], self._carry(m), 0)

    def _recall(self, m: Module, slicer: Slicer, progress: _Progress) -> None:
        """Give the load the correction of the pass before, and that of the last committed round."""
        history = self._plan.history
        following = self.correction.flipped
        (own,) = delayed(m, "flipped_own", following, 1)
        (before,) = delayed(m, "flipped_before", Mux(progress.since_start[-2], self.experiment.carry, own), 1)
        m.d.comb += [
            self.preview.valid.eq(self.request.is_later_pass & progress.in_window),
            self.preview.address.round.eq(self.read.offset - history),
            self.preview.address.oldest.eq(progress.since_start[history]),
            self.preview.address.newest.eq(progress.at_end),
            self.load.round.late.eq(Cat(before, own, following)),
        ]

    def _carry(self, m: Module) -> Value:
        """The sites of the oldest round whose defects the committed edges flip."""
        layout = self._plan.layout
        committed = bits_of(m, "committed", self.experiment.carry)
        return Cat(Cat(committed[port.slot] for port in ports if port.dt < 0).xor() for ports in layout.ports)


class TiledLoader(Loader):
    """A `Loader` that takes a cycle for each tile of a round. It has the same ports.

    A hint can come from another tile, whose old correction no preview would show in time. So it keeps the
    correction that each visit gives, and reads that beside the ring.

    Parameters
    ----------
    plan : FoldedPlan
    """

    def _turns(self, m: Module) -> Turn:
        count = self._plan.tile.count
        tile = Signal(range(count), name="turn")
        is_last = wire(m, "is_last_turn", tile == count - 1)
        m.d.sync += tile.eq(Mux(self.request.start, count - 1, Mux(is_last, 0, tile + 1)))
        return Turn(C(1), tile, is_last)

    def _carried(self, m: Module, slicer: Slicer, since_start: Value) -> Value:
        flipped = slicer.bits("carried", Mux(since_start[-2], self._carry(m), 0), self._plan.tile.taps)
        return delayed(m, "carried_late", flipped, 1)[0]

    def _recall(self, m: Module, slicer: Slicer, progress: _Progress) -> None:
        plan = self._plan
        rows = Rows(m, plan, "flipped", self.correction.flipped, self.correction, bits=row_bits(plan))
        old = plane_slots(m, plan, "old", rows.read(self.read.offset - plan.history))
        carry = Mux(progress.since_start[plan.history - 1], self.experiment.carry, 0)
        latest = Signal(len(old), name="latest_flipped", reset_less=True)
        with m.If(progress.steps):
            m.d.sync += latest.eq(Mux(self.request.is_later_pass & progress.in_window, old, carry))
        _, flipped = slicer.line("flipped", slicer.bits("flipped", latest, plan.tile.source_edges), plan.lag)
        m.d.comb += self.load.round.late.eq(Cat(flipped[:-4:-1]))
