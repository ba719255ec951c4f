"""A deployed decoder: the plan of a design once some run-time writes have taken effect.

Such a plan serves the software that stands for the hardware, which is the cycle-exact model and the
reference. The gateware stays that of the design, and has the writes sent to it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import singledispatch
from itertools import takewhile
from operator import not_
from typing import Any

from ..base.errors import HeliosError, warn
from ..graph.weights import MIN_WEIGHT
from ..mapping.soft_edges import SoftEdge
from .payloads.ports import split_fields
from .plans.dedicated import BlockPlan
from .plans.folded import FoldedPlan
from .plans.incremental import TwoPassPlan
from .plans.plan import Plan
from .plans.processor import ProcessorPlan
from .writes import Words, read_writes, require_accepted


def accepted_writes(plan: Plan, writes: Words | None) -> list[int]:
    """The payloads of a user's writes, if there are any. One that the decoder would reject is refused."""
    if writes is None:
        return []
    if not plan.config.runtime_weights:
        raise HeliosError(
            "This design has fixed weights, so it takes no writes. Give the design that was deployed, "
            "which has --runtime-weights, or in Python runtime_weights=True."
        )
    words = read_writes(writes, plan.ports.config.size)
    require_accepted(plan.ports, words)
    return words


def applied_writes(plan: Plan, writes: Words | None) -> list[int]:
    """The same, for writes that no others will follow. Those that are never applied are left out."""
    words = accepted_writes(plan, writes)
    applies = [write.get("apply", 1) for write in split_fields(plan.ports.config, words)]
    if unapplied := len(list(takewhile(not_, reversed(applies)))):
        warn(
            f"The last {unapplied:,} write(s) have no effect, since none of them sets `apply`. "
            "Give all that `helios weights` wrote for this design's manifest."
        )
    return words[: len(words) - unapplied]


def _slots(plan: Plan, words: Sequence[int]) -> Iterator[tuple[int, int, int]]:
    """The kind, the slot and the weight of each write. A tile may lack the slot that a write names."""
    for write in split_fields(plan.ports.config, words):
        if (slot := plan.written_slot(write)) >= 0:
            yield write.get("kind", 0), slot, write["weight"]


@singledispatch
def _written(plan: Plan, words: Sequence[int]) -> Plan:
    raise NotImplementedError


@_written.register
def _(plan: BlockPlan, words: Sequence[int]) -> Plan:
    edges = list(plan.array.edges)
    for _kind, index, weight in _slots(plan, words):
        edges[index] = edges[index]._replace(weight=weight)
    return replace(plan, array=replace(plan.array, edges=tuple(edges)))


@_written.register
def _folded(plan: FoldedPlan, words: Sequence[int]) -> Plan:
    weights = [list(kind.weights) for kind in plan.kinds]
    for kind, slot, weight in _slots(plan, words):
        # A write cannot add an edge that its kind lacks.
        weights[kind][slot] = weights[kind][slot] and weight

    def moved(kind: int, edge: SoftEdge) -> SoftEdge:
        change = weights[kind][edge.slot] - plan.kinds[kind].weights[edge.slot]
        within = (min(max(weight + change, MIN_WEIGHT), plan.graph.max_weight) for weight in edge.weights)
        return edge._replace(weights=tuple(within))

    return replace(
        plan,
        kinds=tuple(kind._replace(weights=tuple(own)) for kind, own in zip(plan.kinds, weights, strict=True)),
        soft=tuple(tuple(moved(kind, edge) for edge in row) for kind, row in enumerate(plan.soft)),
    )


@_written.register
def _(plan: TwoPassPlan, words: Sequence[int]) -> Plan:
    second: Any = _folded(plan, words)
    return replace(second, first=_folded(plan.first, words))


@_written.register
def _(plan: ProcessorPlan, words: Sequence[int]) -> Plan:
    weights = list(map(list, plan.cell_weights))
    for _kind, index, weight in _slots(plan, words):
        cell, slot = divmod(index, len(plan.table.slots))
        weights[cell][slot] = weight
    return replace(plan, cell_weights=tuple(map(tuple, weights)))


def after_writes(plan: Plan, words: Sequence[int]) -> Plan:
    """`words` are from `applied_writes`."""
    return _written(plan, words) if words else plan
