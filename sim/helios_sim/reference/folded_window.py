"""One window of a folded design as a plain graph, for serial Union-Find.

Vertex k·S + s is site s of the window's k-th round, and edge k·L + l is its slot l.
"""

from typing import Any, NamedTuple

import numpy as np

from helios_hdl.design.folding import Folding

from ..compiling import compiled
from .serial import Forest, cluster, forest_of, has_other_clusters, ones


class Rules(NamedTuple):
    """`slots` has rows of `Slot`, and `weights` one for each kind, with 0 where a slot has no hardware too.

    A hint is a row of its source, target, weight and step, and `start` finds those of each source. `live` has
    a row of kinds for each.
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


def _hints(folding: Folding, wires: Any) -> tuple[Any, Any, Any]:
    ordered, kinds = sorted(wires, key=lambda wire: wire.source), range(len(folding.kinds))
    rows = np.array([(w.source, w.target, w.weight, w.step) for w in ordered], np.int64).reshape(-1, 4)
    live = np.array([[not w.muted >> kind & 1 for kind in kinds] for w in ordered], np.bool_)
    return (
        rows,
        np.searchsorted(rows[:, 0], range(len(folding.layout.slots) + 1)),
        live.reshape(-1, len(kinds)),
    )


def rules_of(folding: Folding) -> Rules:
    slots = np.array(folding.layout.slots, np.int64).reshape(-1, 3)
    weights = np.array([kind.weights for kind in folding.kinds], np.int32)
    decoded = np.isin(np.arange(folding.layout.sites), folding.sites)
    hints = _hints(folding, folding.early), _hints(folding, folding.late)
    return Rules(slots, weights > 0, weights * decoded[slots[:, 0]], decoded, *hints)


def window_forest(folding: Folding) -> Forest:
    """With a layer more than the window, where the newest round's edges lead."""
    layers = folding.window
    return forest_of((layers + 1) * folding.layout.sites, [edge[:2] for edge in folding.window_edges(layers)])


@compiled(inline="always")
def _set(row: Any, index: int) -> None:
    row[index >> 3] |= 1 << (index & 7)


@compiled()
def _lower(weights: Any, hints: Any, kinds: Any, layer: int, source: int) -> None:
    rows, start, live = hints
    for index in range(start[source], start[source + 1]):
        target, weight, own = rows[index, 1], rows[index, 2], layer - rows[index, 3]
        if 0 <= own < len(kinds) and live[index, kinds[own]]:
            weights[own, target] = min(weights[own, target], weight)


@compiled()
def _lower_by_syndrome(
    weights: Any, rules: Rules, rounds: StreamRows, start: int, held: int, behind: int
) -> None:
    """Row 2 of `fired` is the window's oldest round."""
    fired = np.zeros((held + 3, rounds.fired.shape[1]), np.bool_)
    fired[2 - behind : 2 + held] = rounds.fired[start - behind : start + held]
    paired = np.zeros_like(fired)
    for row in range(2 - behind, held + 2):
        # Boundary edges last, once it is known which defects have another beside them.
        for inner in (True, False):
            for slot in range(len(rules.slots)):
                near, step, far = rules.slots[slot, 0], rules.slots[slot, 1], rules.slots[slot, 2]
                if (
                    not fired[row, near]
                    or inner != (far >= 0)
                    or not rules.has[rounds.kind[start + row - 2], slot]
                ):
                    continue
                shows = fired[row + step, far] if inner else not paired[row, near]
                if shows and inner:
                    paired[row, near] = paired[row + step, far] = True
                if shows:
                    _lower(weights, rules.early, rounds.kind[start : start + held], row - 2, slot)


@compiled()
def grow_window(
    f: Forest, rules: Rules, rounds: StreamRows, window: Any, committed: Any, hint_source: Any, inside: bool
) -> tuple[Any, Any, int]:
    """One pass. `window` is its first round, how many it holds, and how many of the two before it count.

    `committed` has the flipped slots of the round before. Returns the weights, the defects and the unions.
    """
    start, held, behind = window[0], window[1], window[2]
    slots, sites, kinds = len(rules.slots), len(rules.decoded), rounds.kind[start : start + held]
    layers = len(f.leader) // sites - 1
    weights = np.zeros((layers, slots), np.int32)
    for layer in range(held):
        weights[layer] = rules.weights[kinds[layer]]
    if len(rules.early[0]):
        _lower_by_syndrome(weights, rules, rounds, start, held, behind)
    for edge in ones(hint_source):
        _lower(weights, rules.late, kinds, edge // slots, edge % slots)

    defects, erased = np.zeros(len(f.leader) // 8 + 1, np.uint8), np.zeros(weights.size // 8 + 1, np.uint8)
    for layer in range(held):
        for site in range(sites):
            if rounds.fired[start + layer, site] and rules.decoded[site]:
                _set(defects, layer * sites + site)
        for slot in range(rounds.erased.shape[1]):
            if rounds.erased[start + layer, slot] and weights[layer, slot]:
                _set(erased, layer * slots + slot)
    for flipped in np.flatnonzero(committed):
        _lower(weights, rules.late, kinds, -1, flipped)
        if rules.slots[flipped, 1]:
            defects[rules.slots[flipped, 2] >> 3] ^= 1 << (rules.slots[flipped, 2] & 7)

    # The newest round's edges into the future end on the boundary.
    for slot in range(slots):
        for layer in range(layers if rules.slots[slot, 1] else 0):
            f.ends[layer * slots + slot, 1] = (
                (layer + 1) * sites + rules.slots[slot, 2] if layer < held - 1 else -1
            )
    return weights.ravel(), defects, cluster(f, weights.ravel(), defects, erased, inside)


@compiled()
def check_windows(
    f: Forest, rules: Rules, rounds: StreamRows, windows: Any, commit: int, committed: Any, trace: Any
) -> Any:
    """Which windows of a trace have other clusters than ours. Column 3 of `windows` marks a final one.

    Each is decoded after the corrections that the trace itself has: see `SerialUnionFind.differing`.
    """
    differs, theirs = np.zeros(len(windows), np.bool_), np.arange(len(f.leader))
    for row in range(len(windows)):
        unions = grow_window(f, rules, rounds, windows[row], committed, trace.hint_source[row], False)[2]
        differs[row] = has_other_clusters(f, unions, trace.grown[row], theirs)
        committed[:] = False
        for edge in ones(trace.correction[row]):
            if edge // len(committed) == commit - 1 and not windows[row, 3]:
                committed[edge % len(committed)] = True
    return differs
