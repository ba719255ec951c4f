"""From a feeder's rounds to the weighted tiles that the solver loads."""

from amaranth import Cat, Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...design.plans.loader import LoaderPlan
from ..shared.least_weight import least_weight
from ..shared.logic import bits_of
from ..shared.shapes import without_reset
from ..solver.signatures import weighted_tile
from .feeder import turns
from .weights import erasures, hints, runtime, soft, table
from .weights.horizons import horizon_of
from .weights.source import LoadedTile, Source, Weights

#: The sources of weight, each under the name of the option that asks for it. They apply in this order: a base
#: weight, then any adjustments to it, then the hints, and then erasure.
_SOURCES: dict[str, Source] = {
    "folded": table.weigh,
    "runtime_weights": runtime.weigh,
    "soft_bits": soft.weigh,
    "correlated": hints.weigh,
    "erasures": erasures.weigh,
}


class Loader(wiring.Component):
    """Slices each round into tiles, holds those back until later rounds have given hints, and weighs them.

    Ports
    -----
    turns : In(turns)
        The rounds, and the tile whose turn it is.
    lookup : Out(weight_lookup)
        The weights of a tile's kind, if they can be written at run time.
    load : Out(weighted_tile)
        The tile that is being loaded. With one tile, it stays until the next turn.
    """

    def __init__(self, plan: LoaderPlan) -> None:
        self._plan = plan
        ports = {
            "turns": In(turns(plan)),
            "lookup": Out(runtime.weight_lookup(plan)),
            "load": Out(weighted_tile(plan.solver)),
        }
        super().__init__(ports)
        if plan.solver.pipeline.after_weighing:
            without_reset(self.load, *self.load.signature.members)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        plan, tile, solver, load = self._plan, self._plan.tile, self._plan.solver, self.load
        loaded = LoadedTile(m, plan, self.turns, self.lookup)
        own, following = loaded.detectors.leaving[:2]
        defects = bits_of(m, "own_defects", own ^ self.turns.carried), bits_of(m, "next_defects", following)
        lacking = {bit: loaded.lacks(slot) for slot, bit in solver.absent_bits.items()}
        m.d.comb += self.turns.is_busy.eq(loaded.slicer.is_busy)
        loading = m.d.sync if solver.pipeline.after_weighing else m.d.comb
        loading += [
            load.defects.eq(
                Cat(defects[offset.dt][tile.tap_of[pe, offset.shift]] for pe, offset in tile.reached)
            ),
            load.absent.eq(Cat(lacking[bit] for bit in range(len(lacking)))),
            load.tag.eq(loaded.kinds.leaving[0]),
        ]

        weights: Weights = {}
        for option, weigh in _SOURCES.items():
            if getattr(plan.config, option):
                weights = weigh(m, plan, loaded, weights)
        for slot, terms in weights.items():
            weight = least_weight(m, f"slot{slot}", solver.weights[slot], terms)
            loading += getattr(load, f"slot{slot}").eq(weight)
        for pe in solver.horizons:
            loading += getattr(load, f"horizon{pe}").eq(horizon_of(m, plan, loaded, pe))
        return m
