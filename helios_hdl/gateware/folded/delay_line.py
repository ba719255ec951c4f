"""The line of registers that holds each round back until the rounds after it have given their hints."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from amaranth import C, Cat, Module, Value
from amaranth.lib import data

from ...design.plans.folded import FoldedPlan
from ...graph.faults import BOUNDARY
from ...graph.layout.layout import Port, ports_of
from ...mapping.tiles.tile import Tile
from ..shared.logic import bits_of
from ..shared.table_lookup import TableLookup
from .tiles.slicer import Slicer


def line_up(m: Module, plan: FoldedPlan, slicer: Slicer, latest: data.View, load: data.View) -> Value:
    """Pass the `latest` round down the line, tile by tile. The round at its end is the one that is loaded.

    This returns the tile's detectors in that round. It drives the fields of `load`, but for `defects` and
    `late`.
    """
    tile = plan.tile
    rounds = plan.lag - 1
    fired_before, fired = slicer.line("fired", slicer.bits("fired", latest.fired, tile.taps), rounds)
    kind_before, kind = slicer.line("kind", slicer.kind(latest.kind), rounds)
    m.d.comb += [load.next_defects.eq(fired[-2]), load.kind.eq(kind[-1])]
    if len(load.erased):
        _, erased = slicer.line("erased", slicer.bits("erased", latest.erased, tile.edges), rounds)
        m.d.comb += load.erased.eq(erased[-1])
    if tile.early_hints:
        entries = [TableLookup(m, f"round{age}_column", kind_before[age]) for age in (2, 1)]
        shown = _shown(tile, entries, [bits_of(m, f"round{age}", fired_before[age]) for age in (2, 1, 0)])
        m.d.comb += load.early.eq(Cat(slicer.line("shown", shown, 3)[1][:0:-1]))
    return fired[-1]


def _shown(tile: Tile, entries: Sequence[TableLookup], fired: Sequence[list[Value]]) -> Value:
    """The sources of early hints in the middle one of three rounds, as `Hints.early` defines them.

    `entries` are of the first two, which own the middle one's edges.
    """
    ports_at = ports_of(tile.sources, tile.taps.shape[1])
    sources = {hint.source for hint in tile.early_hints}

    def where_present(ports: Iterable[Port], bits: Iterable[Value]) -> Value:
        """Whether a bit is set whose edge the round has. Edges of the same kinds share a gate."""
        groups = defaultdict(list)
        for port, bit in zip(ports, bits, strict=True):
            groups[port.dt >= 0, tuple(kind.has_source[port.slot] for kind in tile.kinds)].append(bit)
        return Cat(
            Cat(some).any() if all(column) else Cat(some).any() & entries[own].bit(column)
            for (own, column), some in groups.items()
        ).any()

    def shows(index: int) -> Value:
        near, dt, far = tile.sources[index]
        if far == BOUNDARY:
            beside = ports_at[near][1:]
            other = ~where_present(beside, (fired[1 + port.dt][port.other] for port in beside))
        else:
            other = fired[1 + dt][far]
        return where_present([Port(dt, far, index)], [fired[1][near] & other])

    return Cat(shows(index) if index in sources else C(0, 1) for index in range(len(tile.sources)))
