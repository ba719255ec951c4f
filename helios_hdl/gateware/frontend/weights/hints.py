"""Hints as a source of weight: a slot that shows in the syndrome or a correction makes others lighter."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from amaranth import C, Cat, Module, Value

from ....design.plans.loader import LoaderPlan
from ....graph.faults import BOUNDARY
from ....graph.layout.layout import Port, ports_of
from ....mapping.tiles.tile import Tile
from ...shared.logic import bits_of
from ...shared.table_lookup import TableLookup
from .source import LoadedTile, Weights


def weigh(m: Module, plan: LoaderPlan, loaded: LoadedTile, weights: Weights) -> Weights:
    tile = plan.tile
    # By target, and then by weight and the kinds that are muted: the bits of the sources.
    sources: dict[int, dict[tuple[int, int], list[Value]]] = defaultdict(lambda: defaultdict(list))
    early = _early_sources(m, plan, loaded) if tile.early_hints else []
    for name, wires, rounds in (
        ("early", tile.early_hints, early),
        ("late", tile.late_hints, loaded.recalled),
    ):
        shown = [bits_of(m, f"{name}{k}", each) for k, each in enumerate(rounds)]
        for target, weight, source, dt, muted in wires:
            sources[target][weight, muted].append(shown[1 + dt][source])

    def hints(slot: int) -> dict[int, Value]:
        found = defaultdict(list)
        for (weight, muted), bits in sources[slot].items():
            applies = loaded.table.bit(~muted >> kind & 1 for kind in range(len(tile.kinds)))
            found[weight].append(Cat(bits).any() & applies if muted else Cat(bits).any())
        return {weight: Cat(bits).any() for weight, bits in found.items()}

    return {slot: terms._replace(hints=hints(slot)) for slot, terms in weights.items()}


def _early_sources(m: Module, plan: LoaderPlan, loaded: LoadedTile) -> list[Value]:
    """The sources that show in the round before the one being loaded, in that round, and in the next."""
    # The three oldest rounds of the line.
    ages = range(plan.line_length - 2, plan.line_length - 5, -1)
    entries = [TableLookup(m, f"round{age}_column", loaded.kind_before(age)) for age in ages[:2]]
    fired = [bits_of(m, f"round{age}", loaded.detectors.entering[age]) for age in ages]
    return loaded.slicer.line("shown", _shown(plan.tile, entries, fired), 3).leaving[:3]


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
