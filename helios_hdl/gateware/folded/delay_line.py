"""The line of registers that holds each round back until the rounds after it have given their hints."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

from amaranth import C, Cat, Module, Signal, Value
from amaranth.lib import data

from ...design.folded_plan import FoldedPlan
from ...graph.faults import BOUNDARY
from ...graph.layout.layout import Port
from ..shared.logic import bits_of
from ..shared.table_lookup import TableLookup


def delayed(m: Module, name: str, value: Any, cycles: int, *, advances: Any = 1) -> list[Signal]:
    """The value one cycle later, two cycles later, and so on. Only cycles in which it `advances` count."""
    line = [Signal(len(value), name=f"{name}_{age}", reset_less=True) for age in range(cycles)]
    with m.If(advances):
        m.d.sync += [later.eq(earlier) for earlier, later in zip([value, *line], line, strict=False)]
    return line


def line_up(m: Module, plan: FoldedPlan, latest: data.View, load: data.View, *, advances: Any = 1) -> Value:
    """Pass the `latest` round down the line. The round at its end is the one that is loaded.

    This returns that round's detectors. It drives the fields of `load`, but for `defects` and `late`.
    """

    def line(name: str, value: Value, cycles: int = plan.lag - 1) -> list[Value]:
        """By age."""
        return [value, *delayed(m, name, value, cycles, advances=advances)]

    fired = line("fired", latest.fired)
    kind = line("kind", latest.kind)
    m.d.comb += [load.next_defects.eq(fired[-2]), load.kind.eq(kind[-1])]
    if len(load.erased):
        m.d.comb += load.erased.eq(line("erased", latest.erased)[-1])
    if plan.early_hints:
        entries = [TableLookup(m, f"round{age}_column", kind[age]) for age in (2, 1)]
        shown = _shown(plan, entries, [bits_of(m, f"round{age}", fired[age]) for age in (2, 1, 0)])
        m.d.comb += load.early.eq(Cat(line("shown", shown, 3)[:0:-1]))
    return fired[-1]


def _shown(plan: FoldedPlan, entries: Sequence[TableLookup], fired: Sequence[list[Value]]) -> Value:
    """The sources of early hints in the middle one of three rounds, as `Hints.early` defines them.

    `entries` are of the first two, which own the middle one's edges.
    """
    layout = plan.layout
    kinds = plan.kinds
    sources = {hint.source for hint in plan.early_hints}

    def where_present(ports: Iterable[Port], bits: Iterable[Value]) -> Value:
        """Whether a bit is set whose edge the round has. Edges of the same kinds share a gate."""
        groups = defaultdict(list)
        for port, bit in zip(ports, bits, strict=True):
            groups[port.dt >= 0, tuple(bool(kind.weights[port.slot]) for kind in kinds)].append(bit)
        return Cat(
            Cat(some).any() if all(column) else Cat(some).any() & entries[own].bit(column)
            for (own, column), some in groups.items()
        ).any()

    def shows(index: int) -> Value:
        near, dt, far = layout.slots[index]
        if far == BOUNDARY:
            beside = layout.ports[near][1:]
            other = ~where_present(beside, (fired[1 + port.dt][port.other] for port in beside))
        else:
            other = fired[1 + dt][far]
        return where_present([Port(dt, far, index)], [fired[1][near] & other])

    return Cat(shows(index) if index in sources else C(0, 1) for index in range(len(layout.slots)))
