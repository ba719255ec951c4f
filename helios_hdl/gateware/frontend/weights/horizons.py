"""The horizon of each PE, for the incremental rules. It follows the base weights, and no later source."""

from functools import reduce

from amaranth import Module, Mux, Value

from ....design.plans.loader import LoaderPlan
from ....design.plans.weight_bounds import horizons, onward_slots
from ....design.plans.weight_range import slack_width
from ...shared.logic import compare, wire
from .source import LoadedTile


def horizon_of(m: Module, plan: LoaderPlan, loaded: LoadedTile, pe: int) -> Value:
    """The slack of half the weight of a PE's lightest edge into the next round."""
    name = f"horizon{pe}"
    if not plan.config.runtime_weights:
        width = slack_width(plan.solver.horizons[pe].most)
        return loaded.table.number((horizon - 1 for horizon in horizons(plan.tile, pe)), width)

    def half(slot: int) -> Value:
        # To halve a weight, drop its slack's lowest bit.
        slack = loaded.slacks[slot][1:]
        return wire(m, f"{name}_half{slot}", slack | loaded.lacks(slot).replicate(len(slack)))

    def least(a: Value, b: Value) -> Value:
        return wire(m, f"{name}_least", Mux(compare(m, name, a, b)[0], a, b)) if len(a) else a

    return reduce(least, map(half, onward_slots(plan.tile, pe)))
