"""The rule by which a PE merges clusters, which the dedicated array's fast PE and the folded core both apply.

There are two ways to store which of a vertex's edges leads to its parent. In both, zero means no parent.
"""

from itertools import accumulate
from operator import or_
from typing import Any, NamedTuple, Protocol

from amaranth import C, Cat, Module, Mux, Value

from .logic import indexed, select, wire


class Coding(Protocol):
    """What the PE's rule needs of either way."""

    def first(self, edges: Value) -> Value:
        """The code of the first edge whose bit is set."""

    def pick(self, parent: Value, bits: Value) -> Value:
        """Of a bit for each edge, that of the edge which `parent` names, or 0 if it names none."""


class OneHot:
    """A bit for each edge, which is the quickest from a register."""

    def first(self, edges: Value) -> Value:
        # A chain of ORs. Given each prefix whole, Yosys shares their gates only if the nets' names sort well.
        earlier = accumulate(edges[:-1], or_, initial=C(0, 1))
        return Cat(edge & ~any_earlier for edge, any_earlier in zip(edges, earlier, strict=False))

    def pick(self, parent: Value, bits: Value) -> Value:
        return (parent & bits).any()


class Numbered:
    """The edge's number from 1, which is the smallest in RAM."""

    def first(self, edges: Value) -> Value:
        width = len(edges).bit_length()
        return select([*((edge, C(i, width)) for i, edge in enumerate(edges, 1)), (C(1), C(0, width))])

    def pick(self, parent: Value, bits: Value) -> Value:
        return indexed(parent, [C(0, 1), *bits])


class Tree(NamedTuple):
    """A vertex's place in its cluster."""

    odd: Value
    parent: Value
    subtree_odd: Value


class MergeResult(NamedTuple):
    """A vertex after one cycle of merging.

    If it `adopts`, it must also take the cluster id of the neighbour on edge `first`. `changes` says that
    anything at all has changed.
    """

    tree: Tree
    adopts: Value
    first: Value
    changes: Value


def merge(
    m: Module,
    now: Tree,
    lower: Value,
    neighbour_odd: Value,
    subtree_parity: Value,
    coding: Coding,
    *,
    root_odd: Value | None = None,
) -> MergeResult:
    """One cycle of merging, for one vertex.

    If a grown edge leads to a `lower` id, the first such neighbour becomes the vertex's parent. The vertex is
    then as odd as its parent is. A root is odd if its subtree has an odd number of defects, unless the caller
    has another rule for `root_odd`.
    """
    root_odd = subtree_parity if root_odd is None else root_odd
    adopts, first = wire(m, "adopts", lower.any()), wire(m, "first", coding.first(lower))
    follows = wire(m, "follows", Mux(now.parent.any(), coding.pick(now.parent, neighbour_odd), root_odd))
    odd = (
        Mux(adopts, select(list(zip(lower, neighbour_odd, strict=True))), follows) if len(lower) else follows
    )
    changes = adopts | (now.subtree_odd != subtree_parity) | (now.odd != follows)
    return MergeResult(Tree(odd, Mux(adopts, first, now.parent), subtree_parity), adopts, first, changes)


def follow_side(side: Value, offered: Any, adopting: Value, grown: Value) -> tuple[Value, Value]:
    """The side that a vertex takes as it adopts a parent, and whether a grown edge offers it another.

    A vertex's *side* is the set of observables that the path to its cluster's root flips. If the two ends of
    a grown edge disagree about their sides, the cluster has a loop that flips an observable.
    """
    offers = [offered[edge] for edge in range(len(grown))]
    taken = Mux(adopting.any(), select(list(zip(adopting, offers, strict=True))), side)
    return taken, (grown & Cat(offer != side for offer in offers)).any()
