"""Two ways to store which of a vertex's edges leads to its parent. In both, zero means no parent."""

from collections.abc import Sequence
from itertools import accumulate
from operator import or_
from typing import Any, Protocol

from amaranth import C, Cat, Mux, Value

from .logic import select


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


def indexed(index: Value, values: Sequence[Any]) -> Any:
    """`values[index]`, as a tree of multiplexers. An index past the end gives any of the values."""
    for bit in index:
        odd, even = values[1::2], values[::2]
        values = [*(Mux(bit, high, low) for high, low in zip(odd, even, strict=False)), *even[len(odd) :]]
    return values[0]
