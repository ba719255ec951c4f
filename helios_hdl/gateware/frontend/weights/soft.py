"""Soft readout as a source of weight: an edge is lighter the more doubtful its measurements are."""

from collections import defaultdict
from collections.abc import Sequence
from functools import reduce

import numpy as np
from amaranth import C, Cat, Module, Mux, Value

from ....design.plans.loader import LoaderPlan
from ....design.plans.weight_bounds import slot_weights, weights_by_level
from ....design.plans.weight_range import slack_width
from ....graph.soft.sources import SoftSource
from ....graph.weights import MIN_WEIGHT
from ...shared.least_weight import Terms
from ...shared.logic import bits_of, compare, if_set, indexed, wire
from .source import LoadedTile, Weights

#: A slot's weight at each level, for each tile kind.
_Rows = Sequence[Sequence[int]]


def weigh(m: Module, plan: LoaderPlan, loaded: LoadedTile, weights: Weights) -> Weights:
    """A `Source`, as in source.py. docs/architecture.md defines slots, tile kinds, taps and slack."""
    bits = plan.config.soft_bits or 0
    # By slot and source: the tile kinds in which that measurement flips that edge.
    kinds: dict[int, dict[SoftSource, set[int]]] = defaultdict(lambda: defaultdict(set))
    for number, kind in enumerate(plan.tile.kinds):
        for edge in kind.soft:
            for source in edge.sources:
                kinds[edge.slot][source].add(number)
    values = _soft_values(m, plan, loaded, sorted({source for own in kinds.values() for source in own}))

    def level(slot: int) -> Value:
        def counted(source: SoftSource, own: set[int]) -> Value:
            # In a kind with no source, every level has the same weight.
            if own == set().union(*kinds[slot].values()):
                return values[source]
            return if_set(loaded.table.bit(k in own for k in range(len(plan.tile.kinds))), values[source])

        def higher(a: Value, b: Value) -> Value:
            return wire(m, f"slot{slot}_higher", Mux(compare(m, f"slot{slot}_level", a, b)[0], b, a))

        return wire(m, f"slot{slot}_level", reduce(higher, map(counted, kinds[slot], kinds[slot].values())))

    found = dict(weights)
    for slot, rows in weights_by_level(plan.tile, 2**bits).items():
        if (written := weights[slot].entry) is not None and plan.config.runtime_weights:
            found[slot] = weights[slot]._replace(
                entry=_moved(m, plan, loaded, slot, level(slot), rows, written)
            )
        else:
            found[slot] = _looked_up(loaded, level(slot), rows, hinted=plan.solver.weights[slot].hinted)
    return found


def _soft_values(
    m: Module, plan: LoaderPlan, loaded: LoadedTile, sources: list[SoftSource]
) -> dict[SoftSource, Value]:
    """The soft value of each measurement, which came so many rounds before the loaded one as its `age`."""
    bits = plan.config.soft_bits or 0
    found: dict[SoftSource, Value] = {}
    for age in {source.age for source in sources}:
        own = [source for source in sources if source.age == age]
        taps = plan.tile.soft_taps[:, [source.bit for source in own], None]
        columns = np.where(taps < 0, -1, taps * bits + np.arange(bits)).reshape(len(taps), -1)
        line = bits_of(m, f"soft{age}", loaded.field("soft", columns, age=age).leaving[0])
        found |= {source: Cat(line[k * bits :][:bits]) for k, source in enumerate(own)}
    return found


def _looked_up(loaded: LoadedTile, level: Value, rows: _Rows, *, hinted: bool) -> Terms:
    """A weight from the fixed table, which has a column for each level."""
    columns = list(zip(*rows, strict=True))
    distinct = sorted({weight for row in rows for weight in row})
    if hinted:
        # As constants, which can be compared with the hints before any gate is built.
        holds = ([loaded.table.bit(w == base for w in column) for column in columns] for base in distinct)
        return Terms({base: indexed(level, own) for base, own in zip(distinct, holds, strict=True)})
    slacks = [loaded.table.number((w - 1 for w in column), slack_width(distinct[-1])) for column in columns]
    return Terms({distinct[-1]: C(1)}, indexed(level, slacks))


def _moved(
    m: Module, plan: LoaderPlan, loaded: LoadedTile, slot: int, level: Value, rows: _Rows, written: Value
) -> Value:
    """The slack of a `written` weight plus its level's fixed offset, kept within the range of weights."""
    hard, most = slot_weights(plan.tile, slot), plan.solver.max_weight
    offsets = [
        loaded.table.number(
            (weight - base for weight, base in zip(column, hard, strict=True)), len(written) + 1
        )
        for column in zip(*rows, strict=True)
    ]
    moved = wire(m, f"slot{slot}_moved", written + indexed(level, offsets).as_signed()).as_signed()
    within = Mux(moved < MIN_WEIGHT - 1, MIN_WEIGHT - 1, Mux(moved >= most, most - 1, moved))
    return wire(m, f"slot{slot}_soft", within[: len(written)])
