"""The wiring that serves every round of an experiment."""

from collections.abc import Hashable, Iterable
from functools import cached_property, reduce
from operator import xor
from typing import Any, NamedTuple

import numpy as np

from ...base import limits
from ...base.errors import HeliosError
from ..conversion import Conversion
from ..faults import BOUNDARY
from ..graph import Graph
from ..lattice import Link, locate_edges
from ..sites import Sites
from .rounds import merged_rounds
from .sites import choose_sites


class Slot(NamedTuple):
    """An edge that a round owns: from site `near` to the boundary, or to site `far`, `dt` rounds later."""

    near: int
    dt: int
    far: int


class Port(NamedTuple):
    """A site's end of a slot, whose other end is site `other`, `dt` rounds away: -1, 0 or 1."""

    dt: int
    other: int
    slot: int


def numbered(keys: Iterable[Hashable]) -> list[int]:
    """Equal keys get one number, in the order in which they first come."""
    numbers: dict[Hashable, int] = {}
    return [numbers.setdefault(key, len(numbers)) for key in keys]


class Layout:
    """`detectors[k, site]` and `edges[k, slot]` are the graph's own numbers, or -1 where round k has none.

    `located` has the round and the slot of each edge. With `measurements`, it has their `conversion`, and
    `rules` has each round's. `sites` and `links` are given where other experiments share the wiring.

    `openings` maps the first round to the observables that assumed errors flip with no edge. That round
    answers for them.
    """

    def __init__(
        self,
        graph: Graph,
        *,
        measurements: bool = False,
        sites: Sites | None = None,
        links: list[Link] | None = None,
    ) -> None:
        sites = sites or choose_sites(graph, merged_rounds(graph))
        rounds = sites.rounds
        self.graph, self.places, self.sites = graph, tuple(sites.places), len(sites.places)
        located = locate_edges(graph, sites)
        self.links = links or sorted({link for _, link in located})
        number = {link: index for index, link in enumerate(self.links)}
        self.slots = tuple(
            Slot(near, 0, BOUNDARY) if far == BOUNDARY else Slot(near, *divmod(far, self.sites))
            for near, far in number
        )
        limits.require_within(
            "slots in all its rounds",
            len(rounds) * len(number),
            limits.SLOTS,
            "Use fewer rounds, or write equal rounds as a loop.",
        )
        self.located = [(k, number[link]) for k, link in located]
        self.detectors = np.full((len(rounds), self.sites), -1)
        for k, found in enumerate(rounds):
            self.detectors[k, list(found.values())] = list(found)
        self.edges = np.full((len(rounds), len(self.slots)), -1)
        for index, place in enumerate(self.located):
            self.edges[place] = index
        if (degree := max(map(len, self.ports))) > limits.DEGREE:
            raise HeliosError(
                f"A site would need {degree} edges to serve every round, and the limit is {limits.DEGREE}. "
                "Give each check the same coordinates in every round, or leave out --folded, --window and "
                "--commit, to decode the experiment as one block."
            )
        self.conversion = (
            Conversion(graph, self.detectors.tolist(), self.edges.tolist()) if measurements else None
        )
        self.rules = self.conversion.rules if self.conversion else ()
        seen = (edge.observables for edge in graph.edges if edge.assumed)
        self.openings = {0: reduce(xor, seen, graph.assumed_observables)}

    def told_apart(self, numbers: list[int]) -> list[int]:
        """From a number for each round, one that also differs where their measurements' rules do."""
        return numbered(zip(numbers, self.rules, strict=True)) if self.rules else numbers

    @cached_property
    def ports(self) -> tuple[tuple[Port, ...], ...]:
        """Of each site, as its PE prefers them: the boundary, then the oldest round first."""
        found: list[list[Port]] = [[] for _ in range(self.sites)]
        for index, (near, dt, far) in enumerate(self.slots):
            found[near].append(Port(dt, far, index))
            if far != BOUNDARY:
                found[far].append(Port(-dt, near, index))
        return tuple(tuple(sorted(ports, key=lambda p: (p.other != BOUNDARY, p))) for ports in found)

    def port_of(self, site: int, slot: int, dt: int) -> int:
        return next(i for i, port in enumerate(self.ports[site]) if (port.slot, port.dt) == (slot, dt))

    def by_slot(self, values: Iterable[Any], absent: Any = 0) -> Any:
        """From a value for each edge to a row for each round."""
        return np.array([*values, absent])[self.edges]

    @cached_property
    def alike(self) -> list[int]:
        """A number for each round, shared by those with the same detectors and errors."""
        edges = self.graph.edges
        columns = [
            np.array(numbered(self.openings.get(k, 0) for k in range(len(self.edges)))),
            self.detectors >= 0,
            np.isin(self.detectors, list(self.graph.assumed_defects)),
            # Stim sums the same errors in another order at each end of a loop.
            self.by_slot((edge.probability for edge in edges), -1).astype(np.float32),
            self.by_slot(numbered((edge.observables, edge.assumed) for edge in edges)),
        ]
        return numbered(b"".join(column[k].tobytes() for column in columns) for k in range(len(self.edges)))
