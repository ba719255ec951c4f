"""What two passes that stream are made of: two incremental cores, and the relay between them."""

from collections.abc import Mapping
from typing import Any

from ...design.plans.incremental import TwoPassPlan
from . import folded
from .queues import Size


def memories(plan: TwoPassPlan) -> list[Size]:
    hinting = len({wire.source for wire in plan.late_hints})
    copy = Size(hinting, 1 << min(plan.first.solver.row_bits, plan.first.solver.address_bits))
    return [*folded.memories(plan), *folded.memories(plan.first), copy]


def _added(one: Mapping[str, Any], other: Mapping[str, Any]) -> dict[str, Any]:
    return {name: one.get(name, 0) + other.get(name, 0) for name in {**one, **other}}


def things(plan: TwoPassPlan, family: str) -> dict[str, float]:
    return _added(folded.things(plan, family), folded.things(plan.first, family))


def least_area(plan: TwoPassPlan) -> dict[str, int]:
    return _added(folded.least_area(plan), folded.least_area(plan.first))


def widest(plan: TwoPassPlan) -> tuple[str, int, str]:
    return max(map(folded.widest, (plan, plan.first)), key=lambda signal: signal[1])
