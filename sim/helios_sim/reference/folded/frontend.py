"""The reference for the front end: the weights, the defects and the erased edges of some rounds."""

from typing import Any, NamedTuple

import numpy as np

from helios_hdl.base.bits import Packed
from helios_hdl.design.plans.folded import FoldedPlan

from ...beats import offsets_of
from ...compiling import compiled
from ..serial import ones


class Table(NamedTuple):
    """A plan's table, for compiled code.

    `slots` has rows of `Slot`. For each kind, `has` marks its slots, and `weights` has their weights, with 0
    where a slot has no hardware. `decoded` marks the sites that have PEs. `early` and `late` are as `_hints`
    gives them. `soft` is as `_soft` gives it. `at[0]` says where each field starts in a beat.
    """

    slots: Any
    has: Any
    weights: Any
    decoded: Any
    early: Any
    late: Any
    soft: Any
    at: Any


class StreamRows(NamedTuple):
    """A row for each round of a stream. `bits` has its whole beat."""

    fired: Any
    bits: Any
    kind: Any


class WeightedRounds(NamedTuple):
    """All that a solver learns, with a row for each round. `erased` has no columns if no edge ever is."""

    defects: Any
    weights: Any
    erased: Any


def _hints(plan: FoldedPlan, wires: Any) -> tuple[Any, Any, Any]:
    """Rows of source, target, weight and dt; where each source's rows start; the kinds that each serves."""
    ordered = sorted(wires, key=lambda wire: wire.source)
    kinds = range(len(plan.kinds))
    rows = np.array([(w.source, w.target, w.weight, w.dt) for w in ordered], np.int64).reshape(-1, 4)
    live = np.array([[not w.muted >> kind & 1 for kind in kinds] for w in ordered], np.bool_)
    return (
        rows,
        np.searchsorted(rows[:, 0], range(len(plan.layout.slots) + 1)),
        live.reshape(-1, len(kinds)),
    )


def _soft(plan: FoldedPlan) -> tuple[Any, Any, int]:
    """Rows of kind, slot, measurement and age; a weight by kind, slot and level; a soft value's bits."""
    weights = np.zeros((len(plan.kinds), len(plan.layout.slots), 2**plan.levels.bits), np.int32)
    rows = []
    for kind, row in enumerate(plan.soft):
        for edge in row:
            weights[kind, edge.slot] = edge.weights
            rows += [(kind, edge.slot, *source) for source in edge.sources]
    return np.array(rows, np.int64).reshape(-1, 4), weights, plan.levels.bits


def table_of(plan: FoldedPlan) -> Table:
    slots = np.array(plan.layout.slots, np.int64).reshape(-1, 3)
    weights = np.array([kind.weights for kind in plan.kinds], np.int32)
    decoded = np.isin(np.arange(plan.layout.sites), plan.pes)
    hints = _hints(plan, plan.early_hints), _hints(plan, plan.late_hints)
    return Table(
        slots, weights > 0, weights * decoded[slots[:, 0]], decoded, *hints, _soft(plan), offsets_of(plan)
    )


@compiled()
def _lower(weights: Any, hints: Any, kinds: Any, round: int, source: int) -> None:
    """Lower the weights that one source slot of one round hints at."""
    rows, start, live = hints
    for index in range(start[source], start[source + 1]):
        target = rows[index, 1]
        weight = rows[index, 2]
        own = round - rows[index, 3]
        if 0 <= own < len(kinds) and live[index, kinds[own]]:
            weights[own, target] = min(weights[own, target], weight)


@compiled()
def _soften(weights: Any, table: Table, stream: StreamRows, row: int, behind: int) -> None:
    """Weigh one row by its soft values. So many rows `behind` it are of the same experiment."""
    sources, by_level, bits = table.soft
    kind = stream.kind[row]
    levels = np.full(len(weights), -1)
    for index in range(np.searchsorted(sources[:, 0], kind), np.searchsorted(sources[:, 0], kind + 1)):
        slot, age = sources[index, 1], sources[index, 3]
        level = 0
        for bit in range(bits if age <= behind else 0):
            level |= stream.bits[row - age, table.at[0].soft + bits * sources[index, 2] + bit] << bit
        levels[slot] = max(levels[slot], level)
        weights[slot] = by_level[kind, slot, levels[slot]]


@compiled()
def weigh(table: Table, stream: StreamRows, start: int, held: int, behind: int) -> WeightedRounds:
    """The `held` rounds from row `start` on, with the early hints of those and of so many `behind` them."""
    rows = slice(start, start + held)
    weights = table.weights[stream.kind[rows]]
    for round in range(held if table.at[0].soft >= 0 else 0):
        _soften(weights[round], table, stream, start + round, behind + round)
    if len(table.early[0]):
        _lower_by_syndrome(weights, table, stream, start, held, behind)
    flags = table.at[0].erasures
    erased = stream.bits[rows, flags : flags + (len(table.slots) if flags >= 0 else 0)].copy()
    return WeightedRounds(stream.fired[rows] & table.decoded, weights, erased)


@compiled()
def lower_by_correction(weights: Any, table: Table, kinds: Any, correction: Packed, oldest: int) -> None:
    """Apply the late hints of a correction, whose `oldest` round has that row among the weights."""
    for edge in ones(correction):
        _lower(weights, table.late, kinds, oldest + edge // len(table.slots), edge % len(table.slots))


@compiled()
def weigh_window(
    table: Table, stream: StreamRows, window: Any, carry: Any, hint_source: Any
) -> WeightedRounds:
    """One pass over a `window`: its first row, how many rounds it holds, and how many before it count.

    `carry` has the flipped slots of the round before, and `hint_source` the correction of the pass before.
    """
    rounds = weigh(table, stream, window[0], window[1], window[2])
    kinds = stream.kind[window[0] : window[0] + window[1]]
    lower_by_correction(rounds.weights, table, kinds, hint_source, 0)
    for slot in np.flatnonzero(carry):
        _lower(rounds.weights, table.late, kinds, -1, slot)
        if table.slots[slot, 1]:
            rounds.defects[0, table.slots[slot, 2]] ^= True
    return rounds


@compiled()
def _lower_by_syndrome(
    weights: Any, table: Table, stream: StreamRows, start: int, held: int, behind: int
) -> None:
    """Apply the early hints. Row 2 of `fired` is the oldest of the rounds."""
    fired = np.zeros((held + 3, stream.fired.shape[1]), np.bool_)
    fired[2 - behind : 2 + held] = stream.fired[start - behind : start + held]
    paired = np.zeros_like(fired)
    for row in range(2 - behind, held + 2):
        # Boundary edges last, once it is known which defects have another beside them.
        for inner in (True, False):
            for slot in range(len(table.slots)):
                near, dt, far = table.slots[slot, 0], table.slots[slot, 1], table.slots[slot, 2]
                if (
                    not fired[row, near]
                    or inner != (far >= 0)
                    or not table.has[stream.kind[start + row - 2], slot]
                ):
                    continue
                shows = fired[row + dt, far] if inner else not paired[row, near]
                if shows and inner:
                    paired[row, near] = paired[row + dt, far] = True
                if shows:
                    _lower(weights, table.early, stream.kind[start : start + held], row - 2, slot)
