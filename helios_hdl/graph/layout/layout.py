"""An experiment laid out on sites and slots: which detector and which edge each round has on each."""

from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property, reduce
from operator import xor
from typing import Any, NamedTuple

import numpy as np
import stim

from ...base import limits
from ..components import parts
from ..conversion import Conversion
from ..faults import BOUNDARY
from ..graph import Graph
from ..soft.sources import misreads_of
from .sites import Sites, Slot, locate_edges


class Port(NamedTuple):
    """One end of a slot, seen from a site. The other end is site `other`, `dt` rounds away: -1, 0 or 1."""

    dt: int
    other: int
    slot: int


def numbered(keys: Iterable[Hashable]) -> list[int]:
    """Number the keys in the order in which they first come: "abac" gives 0, 1, 0, 2."""
    numbers: dict[Hashable, int] = {}
    return [numbers.setdefault(key, len(numbers)) for key in keys]


def ports_of(
    slots: Iterable[tuple[int, Any, int]], sites: int, end: Any = Port
) -> tuple[tuple[Any, ...], ...]:
    """The ports of each site: the boundary, and then the oldest round first. Each is of the type `end`."""
    found: list[list[Any]] = [[] for _ in range(sites)]
    for index, (near, dt, far) in enumerate(slots):
        found[near].append(end(dt, far, index))
        if far != BOUNDARY:
            found[far].append(end(-dt, near, index))
    return tuple(tuple(sorted(ports, key=lambda p: (p.other != BOUNDARY, p))) for ports in found)


class Layout:
    """A graph, round by round.

    Parameters
    ----------
    graph, sites
        The experiment, and the site of each of its detectors.
    slots
        Given where other experiments share the wiring. By default, the slots that this graph uses.
    circuit
        The graph's circuit, if the decoder takes measurements.
    soft
        Whether those come with soft values.

    Attributes
    ----------
    sites
        How many sites there are. `places` has their coordinates.
    detectors, edges
        `detectors[k, site]` and `edges[k, slot]` are the graph's own numbers, or -1 where round k has none.
    located
        The reverse of `edges`: the round and the slot of each edge.
    conversion, rules
        With a circuit: how its measurements become detectors, and the rule for that in each round.
    misreads
        With soft values: for each round, the slots that a wrong measurement flips.
    openings
        For the first round of each experiment, the observables that are flipped by assumed errors on no
        detector. No edge carries those flips, so that round does.
    """

    def __init__(
        self,
        graph: Graph,
        sites: Sites,
        *,
        slots: Sequence[Slot] = (),
        circuit: stim.Circuit | None = None,
        soft: bool = False,
    ) -> None:
        self.graph = graph
        self.places = tuple(sites.places)
        self.sites = len(sites.places)
        located = locate_edges(graph, sites)
        self.slots = tuple(slots or sorted({slot for _, slot in located}))
        remedy = "Use fewer rounds, or write equal rounds as a loop."
        limits.require_within(
            "slots in all its rounds", len(sites.rounds) * len(self.slots), limits.SLOTS, remedy
        )
        number = {slot: index for index, slot in enumerate(self.slots)}
        self.located = [(k, number[slot]) for k, slot in located]
        self.detectors = np.full((len(sites.rounds), self.sites), -1)
        for k, found in enumerate(sites.rounds):
            self.detectors[k, list(found.values())] = list(found)
        self.edges = np.full((len(sites.rounds), len(self.slots)), -1)
        for index, place in enumerate(self.located):
            self.edges[place] = index
        self.conversion = (
            None
            if circuit is None
            else Conversion(circuit, graph, self.detectors.tolist(), self.edges.tolist())
        )
        self.rules = self.conversion.rules if self.conversion else ()
        self.misreads = (
            misreads_of(circuit, graph, self.conversion.cuts, self.located)
            if soft and self.conversion
            else ()
        )
        seen = (edge.observables for edge in graph.edges if edge.assumed)
        self.openings = {0: reduce(xor, seen, graph.assumed_observables)}

    def told_apart(self, numbers: list[int]) -> list[int]:
        """Refine a number for each round, so that rounds differ if their use of measurements does."""
        return (
            numbered(zip(numbers, *filter(None, (self.rules, self.misreads)), strict=True))
            if self.rules
            else numbers
        )

    @cached_property
    def ports(self) -> tuple[tuple[Port, ...], ...]:
        return ports_of(self.slots, self.sites)

    @cached_property
    def part(self) -> Sequence[int]:
        """By site: a number that the sites of one connected part share."""
        return parts(self.sites, [(slot.near, slot.far) for slot in self.slots])

    def by_slot(self, values: Iterable[Any], absent: Any = 0) -> Any:
        """Arrange a value for each edge into a row of slots for each round."""
        return np.array([*values, absent])[self.edges]

    @cached_property
    def alike(self) -> list[int]:
        """A number for each round, which rounds share if they have the same detectors and errors."""
        columns = [
            np.array(numbered(self.openings.get(k, 0) for k in range(len(self.edges)))),
            self.detectors >= 0,
            np.isin(self.detectors, list(self.graph.assumed_defects)),
            # Stim sums the same errors in another order at each end of a loop.
            self.by_slot((edge.probability for edge in self.graph.edges), -1).astype(np.float32),
            self.by_slot(numbered((edge.observables, edge.assumed) for edge in self.graph.edges)),
        ]
        return numbered(b"".join(column[k].tobytes() for column in columns) for k in range(len(self.edges)))
