"""The feeder of the windowed core, which loads each round again in every window and in every pass."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring

from ...design.plans.folded import FoldedPlan
from ..shared.logic import wire
from ..solver.windowed.signatures import request as window_request
from .beat_check import tile_kind
from .feeder import Feeder
from .recall import Reading, recall
from .ring import Ring


class RingFeeder(Feeder):
    """A `Feeder` that keeps its rounds in a `Ring`, and reads the window from it for each pass.

    A round's hints depend on the rounds on both sides of it. So the reading starts with the committed rounds
    that still give hints.
    """

    def __init__(self, plan: FoldedPlan) -> None:
        super().__init__(plan, window_request(plan.solver))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        plan, request, turns = self._plan, self.request, self.turns
        history, tiles = plan.history, plan.tile.count
        m.submodules.ring = ring = Ring(plan)
        wiring.connect(m, wiring.flipped(self.rounds), ring.rounds)
        m.d.comb += [
            request.is_offered.eq(ring.is_offered),
            request.newest.eq(ring.window.newest),
            request.final.eq(ring.window.final),
            ring.moves.eq(self.verdict.opens),
            ring.ends.eq(self.verdict.final),
        ]

        starts = wire(m, "starts", request.takes | request.repeats)
        window = Signal.like(ring.window, name="window")
        is_later_pass = Signal()
        with m.If(request.takes):
            m.d.sync += window.eq(ring.window)
        with m.If(starts):
            m.d.sync += is_later_pass.eq(request.repeats)

        # The ring gives a round for each count through the tiles, and all that counts rounds steps with it.
        read = ring.read
        m.d.comb += read.steps.eq(turns.tile == tiles - 1)
        m.d.sync += turns.tile.eq(Mux(starts, tiles - 1, Mux(read.steps, 0, turns.tile + 1)))
        running = Signal()
        at_end = wire(m, "at_end", read.offset == window.newest + history)
        since_start = Signal(history + plan.line_length + 1)
        with m.If(starts | read.steps):
            m.d.sync += read.offset.eq(Mux(starts, 0, read.offset + running))
            m.d.sync += running.eq(starts | (running & ~at_end))
            m.d.sync += since_start.eq(Cat(starts, since_start))

        # Before the history and after the newest round, nothing has fired.
        in_window = wire(m, "in_window", running & ~since_start[:history].any())
        in_history = Cat(since_start[k] & (window.behind >= history - k) for k in range(history)).any()
        m.d.sync += self.checks.bad_kind.eq(~starts & (self.checks.bad_kind | read.round.bad_kind))
        m.d.comb += [
            read.wanted.eq(in_window | in_history),
            turns.valid.eq(1),
            turns.round.eq(read.round),
            turns.kind.eq(tile_kind(m, plan, read.round.kind, turns.tile)),
            # A sweep's first visit comes two cycles after its start, and with tiles as much later as a slice.
            request.ready.eq(since_start[-3] & read.steps),
            self.checks.short.eq(window.final & window.short),
        ]
        recall(
            m,
            plan,
            self,
            Reading(read.offset - history, read.steps, since_start, at_end, is_later_pass & in_window),
        )
        return m
