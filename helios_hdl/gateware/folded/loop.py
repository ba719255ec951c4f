"""The loop that grows and merges clusters: from a scheduler to the array, and back, in either folded core."""

from typing import Any

from amaranth import Module, Value
from amaranth.lib import wiring

from ...design.plans.folded import FoldedPlan
from ..shared.shapes import Placer
from ..shared.tree import summarize
from . import signatures
from .tiles.picker import TilePicker


def close_loop(
    m: Module, plan: FoldedPlan, placer: Placer, scheduler: Any, array: Any, *, forgets: Value
) -> None:
    """Join the two, through a `TilePicker` if there are several tiles. `forgets` is that picker's port."""
    # The picker has a register behind its own status, which takes the place of this one.
    status = summarize(m, placer, array.status, plan.tree_levels, registered=not plan.is_tiled)
    if not plan.is_tiled:
        wiring.connect(m, scheduler.visit, array.visit)
        wiring.connect(m, status, scheduler.status)
        return
    usual = signatures.visit_status(1).members
    more = [name for name in scheduler.status.signature.members if name not in usual]
    picker = placer.add(m, "picker", TilePicker(plan, more))
    wiring.connect(m, scheduler.visit, picker.choice)
    wiring.connect(m, scheduler.pace, picker.pace)
    wiring.connect(m, picker.visit, array.visit)
    wiring.connect(m, status, picker.status)
    wiring.connect(m, picker.round_status, scheduler.status)
    m.d.comb += picker.forgets.eq(forgets)
