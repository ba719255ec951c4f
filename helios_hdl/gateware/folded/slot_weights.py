"""The weight of each slot of the folded core: that of its round's kind, its hints and its erasure flag."""

from collections import defaultdict
from collections.abc import Iterable

from amaranth import C, Cat, Module, Signal, Value
from amaranth.lib import data

from ...design.plans.folded import FoldedPlan
from ..shared.least_weight import Weight, least_weight, slack_width
from ..shared.logic import bits_of
from ..shared.table_lookup import TableLookup


class SlotWeights:
    """Builds the logic that gives each slot its weight, for the visit in the first stage of the pipeline.

    Only a load reads a weight, but every visit must know which slots its round has.

    Parameters
    ----------
    load
        The round that is being loaded.
    slacks
        The weights of that round's kind, if they come from a run-time table.
    entry
        The table's row for the kind of the visited round.
    open_is_absent
        Set while the confidence of the newest round is measured. A path into the future is no loop, so that
        round's slots into the next one then count as absent.

    Attributes
    ----------
    entry
        As given.
    slacks
        By slot: its part of the `slacks` that are given.
    """

    def __init__(
        self,
        m: Module,
        plan: FoldedPlan,
        *,
        load: data.View,
        slacks: data.View,
        entry: TableLookup,
        open_is_absent: Value,
    ) -> None:
        self._m = m
        self._plan = plan
        self.entry = entry
        self._open_is_absent = open_is_absent
        self._erased = bits_of(m, "erased", load.erased)
        self._loaded = TableLookup(m, "loaded_column", load.kind)
        width = slack_width(plan.graph.max_weight)
        self.slacks = {index: Signal(width, name=f"slot{index}_entry") for index in plan.tile.units}
        if plan.config.runtime_weights:
            m.d.comb += Cat(self.slacks.values()).eq(slacks)
        self._sources: dict[int, dict[tuple[int, int], list[Value]]] = defaultdict(lambda: defaultdict(list))
        for name, hints in (("early", plan.tile.early_hints), ("late", plan.tile.late_hints)):
            shown = [bits_of(m, f"{name}{k}", load[name][k]) for k in range(3)]
            for target, weight, source, dt, muted in hints:
                self._sources[target][weight, muted].append(shown[1 + dt][source])

    def _hints(self, index: int) -> dict[int, Value]:
        found = defaultdict(list)
        kinds = range(len(self._plan.tile.kinds))
        for (weight, muted), sources in self._sources[index].items():
            shows = Cat(sources).any()
            found[weight].append(shows & self._loaded.bit(~muted >> k & 1 for k in kinds) if muted else shows)
        return {weight: Cat(bits).any() for weight, bits in found.items()}

    def _absent(self, index: int, weights: Iterable[int]) -> Value | None:
        slot = self._plan.tile.links[index]
        lacking = [not weight for weight in weights]
        reasons = [self.entry.bit(lacking)] * any(lacking)
        if self._plan.config.confidence and slot.offset.dt and slot.near in self._plan.roles.watched:
            reasons.append(self._open_is_absent)
        return Cat(reasons).any() if reasons else None

    def of_slot(self, index: int) -> Weight:
        weights = [kind.weights[index] for kind in self._plan.tile.kinds]
        hints = self._hints(index)
        # A kind that lacks the slot may give it any weight.
        filled = [weight or max(weights) for weight in weights]
        most = max(weights)
        bases = {most: C(1)}
        entry = None
        if self._plan.config.runtime_weights:
            bases = {self._plan.graph.max_weight: C(1)}
            entry = self.slacks[index]
        elif hints:
            bases = {
                base: self._loaded.bit(weight == base for weight in filled) for base in sorted({*filled})
            }
        elif min(filled) < most:
            entry = self._loaded.number((weight - 1 for weight in filled), slack_width(most))
        return least_weight(
            self._m,
            f"slot{index}",
            bases=bases,
            entry=entry,
            hints=hints,
            erased=self._erased[index] if self._plan.config.erasures else None,
            absent=self._absent(index, weights),
        )
