"""A few rounds that stand for all of an experiment's.

The scale and the hints are worked out on this sample, so they do not depend on how long each phase lasts.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

from ...graph.faults import BOUNDARY
from ...graph.graph import Edge
from ...graph.layout.layout import Layout

#: A round's hints depend on the errors of so many rounds each way.
_REACH = 2


def examples(numbers: Sequence[int]) -> list[int]:
    """A round for each of the `numbers`: among equal rounds if possible, or else far from the ends."""

    def fitness(k: int) -> tuple[int, int]:
        return numbers[max(k - _REACH, 0) : k + _REACH + 1].count(numbers[k]), min(k, len(numbers) - k)

    best = {numbers[k]: k for k in sorted(range(len(numbers)), key=fitness)}
    return [best[number] for number in range(len(best))]


class Sample:
    """The experiment with each run of equal rounds made five rounds long.

    Attributes
    ----------
    like
        For each round of the sample, the round of the layout that it copies.
    example
        For each of the numbers of `Layout.alike`, a round of the sample that has it.
    graph
        The edges around those examples, with the correlations that the core can wire.
    located, index
        The round and the slot of each of those edges, and the reverse.
    """

    def __init__(self, layout: Layout) -> None:
        self.like: list[int] = []
        for _, (first, *rest) in groupby(range(len(layout.alike)), key=layout.alike.__getitem__):
            self.like += [*[first] * 2 * _REACH, rest[-1]] if rest else [first]
        self.example = examples([layout.alike[k] for k in self.like])
        around = {k + dt for k in self.example for dt in range(-_REACH, _REACH + 1)}
        rounds = sorted(around & {*range(len(self.like))})

        self.located: list[tuple[int, int]] = []
        edges: list[Edge] = []
        for k in rounds:
            for slot, index in enumerate(layout.edges[self.like[k]].tolist()):
                if index >= 0:
                    near, dt, far = layout.slots[slot]
                    v = BOUNDARY if far == BOUNDARY else (k + dt) * layout.sites + far
                    edges.append(layout.graph.edges[index]._replace(u=k * layout.sites + near, v=v))
                    self.located.append((k, slot))
        self.index = {place: index for index, place in enumerate(self.located)}

        pairs = defaultdict(list)
        for pair, both in layout.graph.joint.items():
            (k, slot), (later, other) = sorted(layout.located[index] for index in pair)
            if later - k <= 1:
                pairs[k].append((slot, later - k, other, both))
        joint = {
            (self.index[k, slot], self.index[k + dt, other]): both
            for k in rounds
            for slot, dt, other, both in pairs[self.like[k]]
            if (k + dt, other) in self.index
        }
        self.graph = replace(
            layout.graph,
            num_detectors=len(self.like) * layout.sites,
            edges=tuple(edges),
            joint=joint,
            rounds=(),
            coordinates=(),
        )
