"""The folded core's table: the weights and observables of each kind of round, and which may follow which."""

from collections.abc import Sequence
from functools import reduce
from itertools import pairwise
from operator import xor
from typing import Any, NamedTuple

from ...base import limits
from ...graph.components import parts
from ...graph.hints import Hints, default_strength, hints_of
from ...graph.layout.layout import Layout, numbered
from ...graph.soft.levels import HARD, Errors, Levels
from ..soft_edges import SoftEdge, SoftRow, scale_for
from .sample import Sample, examples


class Kind(NamedTuple):
    """An entry of the table. It has a value for each site or each slot, and weight 0 is no edge."""

    present: tuple[bool, ...]
    weights: tuple[int, ...]
    observables: tuple[int, ...]
    #: The errors that are likelier than not, and the detectors and observables that they flip.
    assumed: tuple[bool, ...]
    assumed_defects: tuple[bool, ...]
    assumed_observables: int


class Seams(NamedTuple):
    """Which kinds may follow which. A *seam* is a number for the joint between two rounds.

    Kind b may follow kind a if `after[a] == before[b]`. An experiment starts at the seam `start`, and ends at
    `end`. Joints that the experiment shows beside the same kind get the same seam. So if it has c after a,
    and c after b, then whatever may follow a may follow b too.
    """

    before: tuple[int, ...]
    after: tuple[int, ...]
    start: int
    end: int

    @classmethod
    def of(cls, *experiments: list[int]) -> "Seams":
        """From the kind of each round of each experiment."""
        count = max(map(max, experiments)) + 2
        joins = [(a, count + b) for kinds in experiments for a, b in pairwise([count - 1, *kinds, count - 1])]
        seam = numbered(parts(2 * count, joins))
        return cls(tuple(seam[count:-1]), tuple(seam[: count - 1]), seam[count - 1], seam[-1])


class Table:
    """Sorts the rounds of a layout into kinds.

    Rounds whose errors differ share a kind if their weights do not. Kinds that only their measurements tell
    apart decode as one kind would.

    Parameters
    ----------
    hinting
        The options of `hints_of`, or None for no hints. A strength of None is chosen by the noise.
    adjustable
        The weights can be written later, so rounds share a kind only if their errors are the same.
    soft_bits
        The width of a soft value, if the layout has `misreads`.

    Attributes
    ----------
    kinds, seams
        The entries of the table, and which may follow which.
    of_round
        The kind of each round of the layout.
    sample, example
        The rounds from which the scale and the `hints` were worked out, and one of them for each kind.
    rules
        With measurements: what each kind does with them.
    levels, soft
        With soft values: their levels, and the edges of each kind that follow them.
    """

    def __init__(
        self,
        layout: Layout,
        *,
        hinting: dict[str, Any] | None,
        adjustable: bool,
        soft_bits: int | None = None,
    ) -> None:
        self.layout = layout
        self.sample = (sample := Sample(layout))
        counted = set(sample.example)
        among = [index for index, (k, _) in enumerate(sample.located) if k in counted]
        chances = (sample.graph.edges[index].chance() for index in among)
        graph = sample.graph.reweighed(scale_for(chances, sample.graph.max_weight, soft=bool(soft_bits)))
        misread = self._readout_errors()
        typical = ((misread[index], graph.edges[index].probability) for index in among if index in misread)
        self.levels = Levels.best_for(typical, soft_bits) if soft_bits else HARD
        self.strength = 0.0
        self.hints = Hints(graph)
        if hinting:
            self.strength = hinting["strength"]
            if self.strength is None:
                vertices = {k * layout.sites + site for k in counted for site in range(layout.sites)}
                self.strength = default_strength(graph, vertices)
            options: dict[str, Any] = hinting | {"strength": self.strength, "any_base": adjustable}
            relief = {index: self.levels.relief(errors) for index, errors in misread.items()}
            self.hints = hints_of(graph, **options, among=among, relief=relief)

        entries = list(map(self._entry, sample.example))
        merged = list(range(len(entries))) if adjustable else numbered(entries)
        by_weights = [merged[number] for number in layout.alike]
        self.of_round = layout.told_apart(by_weights)
        _require_room(max(merged) + 1, max(self.of_round) + 1, adjustable=adjustable)
        firsts = [self.of_round.index(kind) for kind in range(max(self.of_round) + 1)]
        self.kinds = tuple(entries[layout.alike[k]] for k in firsts)
        sorts = [layout.alike[k] for k in sample.like]
        shown = [sample.example[sorts[k]] for k in examples([merged[sort] for sort in sorts])]
        self.example = [shown[by_weights[k]] for k in firsts]
        self.rules = tuple(layout.rules[k] for k in firsts) if layout.rules else ()
        self.soft = tuple(self._soft_row(k) if layout.misreads else () for k in firsts)
        #: `of_round`, cut into the layout's experiments.
        self.experiments = [self.of_round[a:b] for a, b in pairwise([*layout.openings, len(self.of_round)])]
        self.seams = Seams.of(*self.experiments)

    def by_slot(self, k: int, values: Sequence[Any], absent: Any) -> list[Any]:
        """Given a value for each edge of the sample, the values on the slots of its round k."""
        found = (self.sample.index.get((k, slot)) for slot in range(len(self.layout.slots)))
        return [absent if index is None else values[index] for index in found]

    def _readout_errors(self) -> dict[int, Errors]:
        """For each edge of the sample that has soft values."""
        rows = enumerate(self.layout.misreads[like] for like in self.sample.like if self.layout.misreads)
        index = self.sample.index
        return {
            index[k, each.slot]: each.errors for k, row in rows for each in row if (k, each.slot) in index
        }

    def _soft_row(self, k: int) -> SoftRow:
        """For round k of the layout."""
        graph, shares = self.hints.graph, self.hints.shares
        found = []
        for misread in self.layout.misreads[k]:
            index = self.sample.index[self.sample.example[self.layout.alike[k]], misread.slot]
            chance = graph.edges[index].chance(shares[index] if shares else 0)
            found.append(SoftEdge.of(misread, chance, self.levels, graph))
        return tuple(found)

    def _entry(self, k: int) -> Kind:
        like = self.sample.like[k]
        edges = self.by_slot(k, self.hints.graph.edges, None)
        detectors = self.layout.detectors[like].tolist()
        flips = (edge.observables for edge in edges if edge and edge.assumed)
        return Kind(
            present=tuple(detector >= 0 for detector in detectors),
            weights=tuple(edge.weight if edge else 0 for edge in edges),
            observables=tuple(edge.observables if edge else 0 for edge in edges),
            assumed=tuple(bool(edge and edge.assumed) for edge in edges),
            assumed_defects=tuple(detector in self.layout.graph.assumed_defects for detector in detectors),
            assumed_observables=reduce(xor, flips, self.layout.openings.get(like, 0)),
        )


def _require_room(by_weights: int, kinds: int, *, adjustable: bool) -> None:
    """Refuse too many `kinds`. `by_weights` is how many there would be without measurements."""
    if kinds > limits.KINDS:
        # With run-time weights, rounds are told apart before their weights are rounded.
        coarser = "leave out --runtime-weights" if adjustable else "lower --max-weight"
        remedy = (
            f"Give rounds that do the same thing the same noise, such as its mean, or {coarser}."
            if by_weights > limits.KINDS
            else "Its rounds differ in their detectors' records or signs. Leave out --measurements."
        )
        raise limits.PastALimit(
            f"The experiment has {kinds:,} kinds of round, and the table holds {limits.KINDS}", remedy
        )
