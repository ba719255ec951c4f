"""The feeder of the incremental core, which loads each round once and so keeps none."""

from typing import Any

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import wiring

from ...design.plans.folded import FoldedPlan
from ..solver.incremental.signatures import REQUEST
from .beat_check import check_beat, new_seam, tile_kind
from .feeder import Feeder


class DirectFeeder(Feeder):
    """A `Feeder` that checks each round, and hands it straight to the loader."""

    def __init__(self, plan: FoldedPlan, **more: wiring.Member) -> None:
        super().__init__(plan, REQUEST, **more)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        plan, request, turns, checks = self._plan, self.request, self.turns, self.checks
        seams = plan.table.seams
        expected_seam = new_seam(plan)
        checked, seam = check_beat(m, plan, self.rounds.payload, expected_seam)
        m.d.comb += [
            self.rounds.ready.eq(request.ready),
            request.taken.eq(self.rounds.valid & request.ready),
            request.last.eq(self.rounds.payload.last),
            request.is_loading.eq(turns.is_busy),
        ]
        with m.If(request.taken):
            m.d.sync += [
                expected_seam.eq(Mux(request.last, seams.start, seam)),
                checks.short.eq(request.last & (seam != seams.end)),
                checks.bad_kind.eq((checks.bad_kind & ~self.verdict.final) | checked.bad_kind),
            ]

        valid, is_last = take_turns(m, request, plan.tile.count, turns.tile, turns.round, checked)
        m.d.comb += [
            request.is_free.eq(is_last),
            turns.valid.eq(valid),
            turns.kind.eq(tile_kind(m, plan, turns.round.kind, turns.tile)),
        ]
        return m


def take_turns(
    m: Module, request: Any, tiles: int, tile: Signal, held: Any, offered: Any
) -> tuple[Value, Value]:
    """Keep each round that is taken in `held`, while `tile` counts through its tiles.

    Returns whether it is that tile's turn, and whether no other follows.
    """
    # Empty rounds follow an experiment's last, and one follows a reset. They give the next no hints.
    valid, is_last = count_turns(m, request.taken | request.flushes, tiles, tile)
    with m.If(is_last):
        m.d.sync += held.eq(Mux(request.taken, offered.as_value(), 0))
    return valid, is_last


def count_turns(m: Module, starts: Value, tiles: int, tile: Signal) -> tuple[Value, Value]:
    """Count `tile` through the tiles of each round that `starts`, and once after a reset."""
    is_last = Signal(init=tiles == 1, name="is_last_turn")
    valid = Signal(init=1, name="is_turn")
    m.d.sync += [valid.eq(starts | ~is_last), tile.eq(Mux(is_last, 0, tile + 1))]
    if tiles > 1:
        m.d.sync += is_last.eq(~starts & (is_last | (tile == tiles - 2)))
    return valid, is_last
