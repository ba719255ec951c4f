"""Reading a fixed table, such as that of the kinds, as logic."""

from collections.abc import Iterable
from typing import Any

from amaranth import C, Cat, Module, Value

from .logic import wire


class TableLookup:
    """Builds the logic that reads row `kind` of a constant table, with no latency.

    Each method takes a column, which lists a value for each row. Few columns differ, so each is built once.
    """

    def __init__(self, m: Module, name: str, kind: Value) -> None:
        self._m = m
        self._name = name
        self._kind = kind
        self._built: dict[tuple[bool, ...], Value] = {}

    def bit(self, column: Iterable[Any]) -> Value:
        """The value of a column of bits."""
        bits = tuple(map(bool, column))
        if len(set(bits)) == 1:
            return C(bits[0], 1)
        if bits not in self._built:
            mask = C(sum(bit << kind for kind, bit in enumerate(bits)), 1 << len(self._kind))
            self._built[bits] = wire(self._m, f"{self._name}_{len(self._built)}", (mask >> self._kind)[0])
        return self._built[bits]

    def bits(self, rows: Iterable[Iterable[Any]]) -> Value:
        """The value of several such columns, given as a row of bits for each kind."""
        return Cat(map(self.bit, zip(*rows, strict=True)))

    def number(self, column: Iterable[int], width: int) -> Value:
        """The value of a column of numbers."""
        return self.bits([value >> bit & 1 for bit in range(width)] for value in column)
