"""Where the folded core's weight stage finds its sources."""

from collections import defaultdict
from collections.abc import Iterable

from amaranth import C, Cat, Module, Signal, Value
from amaranth.lib import data

from ...design.folded_plan import FoldedPlan
from ..shared.least_weight import Weight, least_weight, slack_width
from ..shared.logic import bits_of
from ..shared.table_lookup import TableLookup


class SlotWeights:
    """For the visit that is in its register. `slacks` is the loaded kind's entry in a run-time table.

    Only a load reads a weight, but every visit must know which slots its round has, which `entry` tells.
    While `open_is_absent`, a slot into the next round that can lead to a loop counts as absent too.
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
        self._plan = plan
        self._entry = entry
        self._open_is_absent = open_is_absent
        self._erased = bits_of(m, "erased", load.erased)
        self._loaded = TableLookup(m, "loaded_column", load.kind)
        width = slack_width(plan.graph.max_weight)
        self._slacks = {index: Signal(width, name=f"slot{index}_entry") for index in plan.edge_units}
        if plan.config.runtime_weights:
            m.d.comb += Cat(self._slacks.values()).eq(slacks)
        self._sources: dict[int, dict[tuple[int, int], list[Value]]] = defaultdict(lambda: defaultdict(list))
        for name, hints in (("early", plan.early_hints), ("late", plan.late_hints)):
            shown = [bits_of(m, f"{name}{k}", load[name][k]) for k in range(3)]
            for target, weight, source, dt, muted in hints:
                self._sources[target][weight, muted].append(shown[1 + dt][source])

    def _hints(self, index: int) -> dict[int, Value]:
        found = defaultdict(list)
        kinds = range(len(self._plan.kinds))
        for (weight, muted), sources in self._sources[index].items():
            shows = Cat(sources).any()
            found[weight].append(shows & self._loaded.bit(~muted >> k & 1 for k in kinds) if muted else shows)
        return {weight: Cat(bits).any() for weight, bits in found.items()}

    def _absent(self, index: int, weights: Iterable[int]) -> Value | None:
        slot = self._plan.layout.slots[index]
        lacking = [not weight for weight in weights]
        reasons = [self._entry.bit(lacking)] * any(lacking)
        if self._plan.config.confidence and slot.dt and slot.near in self._plan.roles.watched:
            reasons.append(self._open_is_absent)
        return Cat(reasons).any() if reasons else None

    def of_slot(self, index: int) -> Weight:
        weights = [kind.weights[index] for kind in self._plan.kinds]
        hints = self._hints(index)
        # A kind that lacks the slot may give it any weight.
        filled = [weight or max(weights) for weight in weights]
        most = max(weights)
        bases = {most: C(1)}
        entry = None
        if self._plan.config.runtime_weights:
            bases = {self._plan.graph.max_weight: C(1)}
            entry = self._slacks[index]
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
