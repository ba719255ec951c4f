"""The weight of each edge of the dedicated array: its base, its hints and its erasure flag."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from amaranth import C, Cat, Module, Value

from ...design.plans.dedicated import ArrayPlan
from ...design.plans.weight_range import WeightRange
from ...graph.hints import Hint
from ..shared.least_weight import Terms, least_weight
from .commands import ArrayCommand
from .inputs import Inputs, is_of_kind


def _by_target(hints: Iterable[Hint], shows: Any) -> dict[int, dict[int, list[Value]]]:
    """For each edge and each weight, the bits that would give the edge that weight."""
    found: dict[int, dict[int, list[Value]]] = defaultdict(lambda: defaultdict(list))
    for target, weight, source in hints:
        found[target][weight].append(shows[source])
    return found


class EdgeWeights:
    """Builds the logic that gives each edge its weight for a pass.

    Parameters
    ----------
    inputs
        The array's inputs.
    correction
        A bit for each edge, from the pass that has just ended. These are the sources of late hints.
    early
        A bit for each edge that is the source of an early hint.
    """

    def __init__(self, plan: ArrayPlan, inputs: Inputs, correction: Value, early: dict[int, Value]) -> None:
        self._plan = plan
        self._inputs = inputs
        self._slacks = inputs.slacks
        self._erased = inputs.erased
        self._early = _by_target(plan.early_hints, early)
        self._late = _by_target(plan.late_hints, correction)

    def of_edge(self, m: Module, index: int, command: ArrayCommand) -> tuple[WeightRange, Value]:
        """An edge's range of weights, and its weight in the layout of that range."""
        config = self._plan.config
        name = f"e{index}"
        hints = defaultdict(list, {weight: [*sources] for weight, sources in self._early[index].items()})
        for lowered, sources in self._late[index].items():
            hints[lowered].append(command.retry & Cat(sources).any())
        erased = command.for_every_pass(m, f"{name}_erased", self._erased[index]) if config.erasures else None
        bases = self._bases(index)
        absent = self._left_out(index, command)
        reach = WeightRange(
            most=max(bases),
            adjustable=config.runtime_weights or len(bases) > 1,
            hinted=bool(hints),
            erasable=config.erasures,
            optional=absent is not None,
        )
        entry = self._slacks[index] if config.runtime_weights else None
        shown = {weight: Cat(sources).any() for weight, sources in hints.items()}
        weight = least_weight(m, name, reach, Terms(bases, entry, shown, erased))
        return reach, weight if absent is None else Cat(weight, absent)

    def hint_sources(self, index: int) -> Value:
        """The bits of the correction that would lower this edge's weight."""
        return Cat(Cat(sources) for sources in self._late[index].values())

    def absent(self, index: int) -> Value | None:
        """Whether the edge's round is of a kind that lacks the edge, or None if it never is."""
        use = self._plan.use_of(index)
        return (
            ~Cat(self._inputs.kinds[use.round][kind] for kind in use.variants).any()
            if use.is_optional
            else None
        )

    def _left_out(self, index: int, command: ArrayCommand) -> Value | None:
        """A path into the future is no loop, so the confidence is measured without a window's open side."""
        absent = self.absent(index)
        if not (len(command.measuring) and self._plan.use_of(index).is_open):
            return absent
        opened = command.measuring & ~self._inputs.final
        return opened if absent is None else opened | absent

    def _bases(self, index: int) -> dict[int, Value]:
        if self._plan.config.runtime_weights:
            return {self._plan.graph.max_weight: C(1)}
        use = self._plan.use_of(index)
        by_weight = defaultdict(list)
        for kind, variant in use.variants.items():
            by_weight[variant.weight].append(kind)
        return {weight: is_of_kind(self._inputs, use, kinds) for weight, kinds in by_weight.items()}
