"""One window of a folded design as a plain graph, for serial Union-Find.

Vertex k·S + s is site s of the window's k-th round, and edge k·L + l is its slot l.
"""

from typing import Any, NamedTuple

import numpy as np

from helios_hdl.design.plans.folded import FoldedPlan

from ..compiling import compiled
from .serial import Forest, cluster, forest_of, has_other_clusters, ones


class Rules(NamedTuple):
    """A plan's table, for compiled code.

    `slots` has rows of `Slot`. For each kind, `has` marks its slots, and `weights` has their weights, with 0
    where a slot has no hardware. `decoded` marks the sites that have PEs. `early` and `late` are as `_hints`
    gives them.
    """

    slots: Any
    has: Any
    weights: Any
    decoded: Any
    early: Any
    late: Any


class StreamRows(NamedTuple):
    """A row for each round of a stream."""

    fired: Any
    erased: Any
    kind: Any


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


def rules_of(plan: FoldedPlan) -> Rules:
    slots = np.array(plan.layout.slots, np.int64).reshape(-1, 3)
    weights = np.array([kind.weights for kind in plan.kinds], np.int32)
    decoded = np.isin(np.arange(plan.layout.sites), plan.pes)
    hints = _hints(plan, plan.early_hints), _hints(plan, plan.late_hints)
    return Rules(slots, weights > 0, weights * decoded[slots[:, 0]], decoded, *hints)


def window_forest(plan: FoldedPlan) -> Forest:
    """A forest for the window, with one round more, where the newest round's edges lead."""
    rounds = plan.window
    return forest_of((rounds + 1) * plan.layout.sites, [edge[:2] for edge in plan.window_edges(rounds)])


@compiled(inline="always")
def _set(row: Any, index: int) -> None:
    row[index >> 3] |= 1 << (index & 7)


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
def lower_by_syndrome(
    weights: Any, rules: Rules, stream: StreamRows, start: int, held: int, behind: int
) -> None:
    """Apply the early hints. Row 2 of `fired` is the window's oldest round."""
    fired = np.zeros((held + 3, stream.fired.shape[1]), np.bool_)
    fired[2 - behind : 2 + held] = stream.fired[start - behind : start + held]
    paired = np.zeros_like(fired)
    for row in range(2 - behind, held + 2):
        # Boundary edges last, once it is known which defects have another beside them.
        for inner in (True, False):
            for slot in range(len(rules.slots)):
                near, dt, far = rules.slots[slot, 0], rules.slots[slot, 1], rules.slots[slot, 2]
                if (
                    not fired[row, near]
                    or inner != (far >= 0)
                    or not rules.has[stream.kind[start + row - 2], slot]
                ):
                    continue
                shows = fired[row + dt, far] if inner else not paired[row, near]
                if shows and inner:
                    paired[row, near] = paired[row + dt, far] = True
                if shows:
                    _lower(weights, rules.early, stream.kind[start : start + held], row - 2, slot)


@compiled()
def grow_window(
    f: Forest, rules: Rules, stream: StreamRows, window: Any, committed: Any, hint_source: Any, inside: bool
) -> tuple[Any, Any, int]:
    """One pass. `window` is its first round, how many it holds, and how many of the two before it count.

    `committed` has the flipped slots of the round before. Returns the weights, the defects and the unions.
    """
    start, held, behind = window[0], window[1], window[2]
    slots = len(rules.slots)
    sites = len(rules.decoded)
    kinds = stream.kind[start : start + held]
    rounds = len(f.leader) // sites - 1
    weights = np.zeros((rounds, slots), np.int32)
    for round in range(held):
        weights[round] = rules.weights[kinds[round]]
    if len(rules.early[0]):
        lower_by_syndrome(weights, rules, stream, start, held, behind)
    for edge in ones(hint_source):
        _lower(weights, rules.late, kinds, edge // slots, edge % slots)

    defects, erased = np.zeros(len(f.leader) // 8 + 1, np.uint8), np.zeros(weights.size // 8 + 1, np.uint8)
    for round in range(held):
        for site in range(sites):
            if stream.fired[start + round, site] and rules.decoded[site]:
                _set(defects, round * sites + site)
        for slot in range(stream.erased.shape[1]):
            if stream.erased[start + round, slot] and weights[round, slot]:
                _set(erased, round * slots + slot)
    for flipped in np.flatnonzero(committed):
        _lower(weights, rules.late, kinds, -1, flipped)
        if rules.slots[flipped, 1]:
            defects[rules.slots[flipped, 2] >> 3] ^= 1 << (rules.slots[flipped, 2] & 7)

    # The newest round's edges into the future end on the boundary.
    for slot in range(slots):
        for round in range(rounds if rules.slots[slot, 1] else 0):
            f.ends[round * slots + slot, 1] = (
                (round + 1) * sites + rules.slots[slot, 2] if round < held - 1 else -1
            )
    return weights.ravel(), defects, cluster(f, weights.ravel(), defects, erased, inside)


@compiled()
def check_windows(
    f: Forest, rules: Rules, stream: StreamRows, windows: Any, commit: int, committed: Any, trace: Any
) -> Any:
    """Which windows of a trace have other clusters than ours. Column 3 of `windows` marks a final one.

    Each is decoded after the corrections that the trace itself has: see `SerialUnionFind.differing`.
    """
    differs = np.zeros(len(windows), np.bool_)
    theirs = np.arange(len(f.leader))
    for row in range(len(windows)):
        unions = grow_window(f, rules, stream, windows[row], committed, trace.hint_source[row], False)[2]
        differs[row] = has_other_clusters(f, unions, trace.grown[row], theirs)
        committed[:] = False
        for edge in ones(trace.correction[row]):
            if edge // len(committed) == commit - 1 and not windows[row, 3]:
                committed[edge % len(committed)] = True
    return differs
