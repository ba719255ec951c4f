"""What two passes that stream are made of: two incremental cores, and the relay between them."""

from collections import Counter

from ...design.plans.incremental import TwoPassPlan
from . import folded
from .queues import Size


def memories(plan: TwoPassPlan) -> list[Size]:
    hinting = len({wire.source for wire in plan.late_hints})
    copy = Size(hinting, 1 << min(plan.first.solver.row_bits, plan.first.solver.address_bits))
    return [*folded.memories(plan), *folded.memories(plan.first), copy]


def things(plan: TwoPassPlan, family: str) -> dict[str, float]:
    found = folded.things(plan, family)
    for name, count in folded.things(plan.first, family).items():
        found[name] = found.get(name, 0) + count
    return found


def least_area(plan: TwoPassPlan) -> dict[str, int]:
    found = Counter(folded.least_area(plan))
    found.update(folded.least_area(plan.first))
    return dict(found)


def widest(plan: TwoPassPlan) -> tuple[str, int, str]:
    return max(map(folded.widest, (plan, plan.first)), key=lambda signal: signal[1])
