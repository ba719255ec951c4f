"""An edge's weight in a pass: the least of its base weight and its active hints, or 0 if erased."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple

from amaranth import C, Cat, Module, Mux, Value

from ...design.plans.weight_range import WeightRange, slack_width
from .logic import compare, select, wire


class Terms(NamedTuple):
    """All that bears on one edge's weight.

    `bases` and `hints` map each possible weight to the bit that says it holds. If `entry` is given, it is the
    base weight's slack, read from a table, and `bases` has only the most that it can be. `erased` is None
    where the edge never is.
    """

    bases: Mapping[int, Value]
    entry: Value | None = None
    hints: Mapping[int, Value] = MappingProxyType({})
    erased: Value | None = None


def least_slack(m: Module, name: str, terms: Terms) -> Value:
    """The slack of the least of the base and the active hints, with no latency."""
    # Constants are compared here, and not in gates.
    ordered = sorted([*terms.hints.items(), *terms.bases.items()], key=lambda choice: choice[0])
    width = slack_width(max(terms.bases))
    lowest = select([(holds, C(weight - 1, width)) for weight, holds in ordered])
    if terms.entry is None:
        return lowest
    if not terms.hints:
        return terms.entry
    hinted = wire(m, f"{name}_hinted", lowest)
    return Mux(compare(m, name, hinted, terms.entry)[0], hinted, terms.entry)


def least_weight(m: Module, name: str, reach: WeightRange, terms: Terms) -> Value:
    """The fields `slack` and `zero` of an edge's weight, in the layout of its `reach`."""
    slack = least_slack(m, name, terms) if reach.varies else Cat()
    return slack if terms.erased is None else Cat(slack, terms.erased)
