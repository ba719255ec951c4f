"""What follows from a folded design's parameters: its window, its table, and the sites that have PEs."""

from collections import Counter
from functools import cached_property, reduce
from operator import or_
from typing import TYPE_CHECKING

from ..base import limits
from ..base.errors import HeliosError, require_integer
from ..graph.components import closed_vertices, parts
from ..graph.faults import BOUNDARY
from ..graph.fold.endings import endings_of
from ..graph.fold.hint_wires import wires_of
from ..graph.fold.table import Table
from ..graph.graph import Edge
from ..graph.weights import MIN_WEIGHT
from .length import at_count, at_rounds
from .roles import Roles

if TYPE_CHECKING:
    from .design import Design


class Folding:
    """`sites` and `slots` are those of the layout that have hardware, and `early` and `late` their hints.

    `layout` and `timeline` are the experiment at the design's length, and `of_round` has the kind of each
    round that the layout lists. The table also serves the other `endings`. A round is a round's place in the
    window, from 0 for the oldest.
    """

    def __init__(self, design: "Design") -> None:
        self._design = design
        endings = endings_of(design.graph, measurements=design.measurements, length=design.length)
        self.endings, layout = endings.endings, endings.whole
        if (degree := max(map(len, layout.ports))) > limits.DEGREE:
            raise HeliosError(
                f"A site would need {degree} edges to serve every round, and the limit is {limits.DEGREE}. "
                "Give each check the same coordinates in every round, or leave out --folded, --window and "
                "--commit, to decode the experiment as one block."
            )
        self.layout, self.timeline = at_rounds(endings, design.length)
        # Before --repeat is applied, since that must not change the window.
        self.window, self.commit = self._sizes()
        if design.repeat is not None:
            self.layout, self.timeline = at_count(endings, design.repeat)
        hinting = {"strength": design.hint_strength, "min_hint": design.min_hint, "passes": design.passes}
        adjustable = design.runtime_weights
        self.table = Table(layout, hinting=hinting if design.correlated else None, adjustable=adjustable)
        self.kinds = self.table.kinds
        self.of_round = self.table.experiments[[each.layout for each in self.endings].index(self.layout)]

        early, late = (wires_of(self.table, early=early, adjustable=adjustable) for early in (True, False))
        flips = [reduce(or_, column) for column in zip(*(k.observables for k in self.kinds), strict=True)]
        self.roles = Roles.of(
            range(layout.sites),
            [(slot.near, slot.far, mask) for slot, mask in zip(layout.slots, flips, strict=True)],
            needed=range(layout.sites) if design.correction else self._closed(),
            hints=((wire.source, wire.target) for wire in late),
            passes=design.passes,
            carries=True,
        )
        self.sites = tuple(sorted(self.roles.answering))
        placed = {index for index, slot in enumerate(layout.slots) if slot.near in self.roles.answering}
        self.slots = tuple(sorted(placed))
        self.early = tuple(wire for wire in early if wire.target in placed)
        self.late = tuple(wire for wire in late if wire.target in placed and wire.source in placed)

    def _sizes(self) -> tuple[int, int]:
        """With no window, the commit serves only a stream that runs on past the experiment's length."""
        window, commit, length = self._design.window, self._design.commit, self.timeline.length
        if window is None or commit is None:
            if length > limits.WINDOW:
                raise HeliosError(
                    f"The experiment has {length:,} rounds, and a window holds {limits.WINDOW:,}. "
                    "Add --window and --commit. For distance d, try 2d and d."
                )
            window = max(length, 2)
            commit = window // 2
        require_integer("The window", window, 2, limits.WINDOW)
        require_integer("The commit, which must be less than the window,", commit, 1, window - 1)
        limits.require_within(
            "slots in a window", window * len(self.layout.slots), limits.EDGES, "Give a smaller --window."
        )
        return int(window), int(commit)

    def _closed(self) -> set[int]:
        layout = self.table.layout
        closed = closed_vertices(layout.graph.num_detectors, layout.graph.edges)
        return {site for row in layout.detectors.tolist() for site, d in enumerate(row) if d in closed}

    def window_edges(self, rounds: int) -> list[Edge]:
        """The slots of so many rounds, between vertices that count on from round to round.

        Each has the figures of the commonest kind that has it.
        """
        sites, usual = self.layout.sites, Counter(self.table.of_round).most_common()
        edges = []
        for index, (near, dt, far) in enumerate(self.layout.slots):
            kind = next(self.kinds[number] for number, _ in usual if self.kinds[number].weights[index])
            figures = kind.weights[index], kind.observables[index], 0.0, kind.assumed[index]
            edges.append(Edge(near, far + dt * sites, *figures))
        return [
            edge._replace(u=edge.u + offset, v=BOUNDARY if edge.v == BOUNDARY else edge.v + offset)
            for offset in range(0, rounds * sites, sites)
            for edge in edges
        ]

    @property
    def history(self) -> int:
        """The committed rounds that a load reads again, for the hints that they give."""
        return 2 if self.early or self.late else 0

    @property
    def lag(self) -> int:
        """The cycles from a round's leaving the ring to its load. Its hints need the two rounds after it."""
        return 2 + self.history

    @cached_property
    def load_growth(self) -> int:
        """As `Growth.in_load`."""
        if self._design.erasures:
            return 0
        weights = {kind.weights[slot] for kind in self.kinds for slot in self.slots} - {0}
        weights |= {wire.weight for wire in (*self.early, *self.late)}
        return (min(() if self._design.runtime_weights else weights, default=MIN_WEIGHT) + 1) // 2

    @cached_property
    def round_bits(self) -> int:
        return (self.window - 1).bit_length()

    @cached_property
    def numbers(self) -> dict[int, int]:
        """Each PE's number within its part, from 1. A vertex's id is its round, above this number."""
        edges = [(slot.near, slot.far) for slot in self.layout.slots]
        part, seen = parts(self.layout.sites, edges), Counter[int]()
        found = {}
        for site in self.sites:
            seen[part[site]] += 1
            found[site] = seen[part[site]]
        return found

    @cached_property
    def number_bits(self) -> int:
        """All ones is the id of a vertex with no defect, and no other's."""
        return (max(self.numbers.values()) + (self.window == 1 << self.round_bits)).bit_length()
