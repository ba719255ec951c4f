"""The first source of weight: the fixed table, which gives each slot a base weight in each kind of tile."""

from amaranth import C, Module

from ....design.plans.loader import LoaderPlan
from ....design.plans.weight_bounds import slot_weights
from ....design.plans.weight_range import slack_width
from ...shared.least_weight import Terms
from .source import LoadedTile, Weights


def weigh(m: Module, plan: LoaderPlan, loaded: LoadedTile, _: Weights) -> Weights:
    def terms(slot: int) -> Terms:
        weights = slot_weights(plan.tile, slot)
        most = max(weights)
        if plan.solver.weights[slot].hinted:
            # As constants, which can be compared with the hints before any gate is built.
            return Terms({base: loaded.table.bit(w == base for w in weights) for base in sorted({*weights})})
        return Terms({most: C(1)}, loaded.table.number((weight - 1 for weight in weights), slack_width(most)))

    return {slot: terms(slot) for slot in plan.tile.units}
