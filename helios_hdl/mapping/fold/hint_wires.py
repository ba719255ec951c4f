"""Hints between slots, for the folded core.

Each kind of round may want another weight from the same hint. To save logic, a *wire* has one weight, and
serves every kind whose own hint is close to that.
"""

from collections import defaultdict
from collections.abc import Iterator
from statistics import median_low
from typing import NamedTuple

from ..soft_edges import heaviest
from .table import Table

#: How far a wire's weight may be from a kind's own, as a part of the maximum weight.
_TOLERANCE = 1 / 8


class HintWire(NamedTuple):
    """When slot `source` shows, slot `target` gets this `weight` at most.

    The source is `dt` rounds after the target: -1, 0 or 1. An absent slot never shows. `muted` is a mask of
    the kinds of the target's round that the wire leaves alone.
    """

    target: int
    weight: int
    source: int
    dt: int
    muted: int


def _grouped(
    wanted: dict[int, int], bases: dict[int, int], tolerance: float
) -> Iterator[tuple[int, set[int]]]:
    """The wires for one source and one target, until each kind has about the weight that it `wanted`.

    Each is a weight, and the kinds that it must leave alone. `bases` has each kind's weight without the hint.
    """
    left = dict(wanted)
    while lowered := [weight for kind, weight in left.items() if weight < bases[kind]]:
        weight = median_low(lowered)
        errors = {kind: min(weight, bases[kind]) - wanted[kind] for kind in wanted}
        yield weight, {kind for kind, error in errors.items() if error < -tolerance}
        left = {kind: own for kind, own in left.items() if abs(errors[kind]) > tolerance}


def wires_of(table: Table, *, early: bool, adjustable: bool) -> list[HintWire]:
    """The wires of a table's `early` hints or of its late ones. `adjustable` weights may be raised later."""
    most = table.layout.graph.max_weight
    kind_at = {k: kind for kind, k in enumerate(table.example)}
    hinted: dict[tuple[int, int, int], dict[int, int]] = defaultdict(dict)
    for hint in table.hints.early if early else table.hints.late:
        (k, target), (later, source) = table.sample.located[hint.target], table.sample.located[hint.source]
        if k in kind_at:
            hinted[target, source, later - k][kind_at[k]] = hint.weight
    unhinted = [heaviest(kind.weights, row) for kind, row in zip(table.kinds, table.soft, strict=True)]
    wires = []
    for (target, source, dt), weights in hinted.items():
        bases = {
            kind: most if adjustable else unhinted[kind][target]
            for k, kind in kind_at.items()
            if (k, target) in table.sample.index and (k + dt, source) in table.sample.index
        }
        for weight, muted in _grouped(bases | weights, bases, most * _TOLERANCE):
            mask = sum(1 << kind for kind, k in enumerate(table.example) if kind_at[k] in muted)
            wires.append(HintWire(target, weight, source, dt, mask))
    return sorted(wires)
