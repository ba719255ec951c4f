"""Where the dedicated array's weight stage finds its sources."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from amaranth import C, Cat, Module, Value
from amaranth.lib import data

from ...design.dedicated_plan import ArrayPlan
from ...graph.hints import Hint
from ..shared.least_weight import Weight, least_weight
from .commands import ArrayCommand


def _by_target(hints: Iterable[Hint], shows: Any) -> dict[int, dict[int, list[Value]]]:
    """For each edge and each weight, the bits that would give it that weight."""
    found: dict[int, dict[int, list[Value]]] = defaultdict(lambda: defaultdict(list))
    for target, weight, source in hints:
        found[target][weight].append(shows[source])
    return found


class EdgeWeights:
    """`inputs` are the array's. `correction` has a bit for each edge, from the pass that has just ended.
    `early` has one for each source of an early hint."""

    def __init__(self, plan: ArrayPlan, inputs: data.View, correction: Value, early: dict[int, Value]) -> None:
        self._plan, self._final = plan, inputs.final
        self._kinds, self._slacks, self._erased = inputs.kinds, inputs.slacks, inputs.erased
        self._early, self._late = _by_target(plan.early_hints, early), _by_target(plan.late_hints, correction)

    def of_edge(self, m: Module, index: int, command: ArrayCommand) -> Weight:
        plan, name = self._plan, f"e{index}"
        hints = defaultdict(list, {weight: [*sources] for weight, sources in self._early[index].items()})
        for weight, sources in self._late[index].items():
            hints[weight].append(command.retry & Cat(sources).any())
        return least_weight(
            m,
            name,
            bases=self._bases(index),
            entry=self._slacks[index] if plan.config.runtime_weights else None,
            hints={weight: Cat(sources).any() for weight, sources in hints.items()},
            erased=command.for_every_pass(m, f"{name}_erased", self._erased[index])
            if plan.config.erasures
            else None,
            absent=self._left_out(index, command),
        )

    def hint_sources(self, index: int) -> Value:
        """The bits of the correction that would lower this edge's weight."""
        return Cat(Cat(sources) for sources in self._late[index].values())

    def absent(self, index: int) -> Value | None:
        """When the edge's round is of a kind that lacks it, if it ever is."""
        window = self._plan.window
        if window is None:
            return None
        layer, variants = window.round_of(window.graph.edges[index]), window.variants[index]
        if variants.keys() == window.possible_kinds[layer]:
            return None
        return ~Cat(self._kinds[layer][kind] for kind in variants).any()

    def _left_out(self, index: int, command: ArrayCommand) -> Value | None:
        """A path into the future is no loop, so the confidence is measured without a window's open side."""
        window, absent = self._plan.window, self.absent(index)
        if not (window and len(command.measuring) and window.is_open(window.graph.edges[index])):
            return absent
        opened = command.measuring & ~self._final
        return opened if absent is None else opened | absent

    def _bases(self, index: int) -> dict[int, Value]:
        plan, window = self._plan, self._plan.window
        if window is None:
            return {
                plan.graph.max_weight if plan.config.runtime_weights else plan.array.edges[index].weight: C(1)
            }
        kinds, by_weight = self._kinds[window.round_of(window.graph.edges[index])], defaultdict(list)
        for kind, variant in window.variants[index].items():
            by_weight[variant.weight].append(kinds[kind])
        return {weight: Cat(bits).any() for weight, bits in by_weight.items()}
