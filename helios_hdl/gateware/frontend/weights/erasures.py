"""Erasure as a source of weight: an edge whose flag is set weighs nothing."""

from amaranth import Module

from ....design.plans.loader import LoaderPlan
from ...shared.logic import bits_of
from .source import LoadedTile, Weights


def weigh(m: Module, plan: LoaderPlan, loaded: LoadedTile, weights: Weights) -> Weights:
    erased = bits_of(m, "erased", loaded.field("erasures", plan.tile.edges).leaving[0])
    return {slot: terms._replace(erased=erased[slot]) for slot, terms in weights.items()}
