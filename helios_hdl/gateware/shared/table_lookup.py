"""The table of kinds as logic. Few of its columns differ, so each is built once."""

from collections.abc import Iterable
from typing import Any

from amaranth import C, Cat, Module, Value

from .logic import wire


class TableLookup:
    """Reads the entry of `kind`, combinationally. A column lists a value for each kind."""

    def __init__(self, m: Module, name: str, kind: Value) -> None:
        self._m = m
        self._name = name
        self._kind = kind
        self._built: dict[tuple[bool, ...], Value] = {}

    def bit(self, column: Iterable[Any]) -> Value:
        bits = tuple(map(bool, column))
        if len(set(bits)) == 1:
            return C(bits[0], 1)
        if bits not in self._built:
            mask = C(sum(bit << kind for kind, bit in enumerate(bits)), 1 << len(self._kind))
            self._built[bits] = wire(self._m, f"{self._name}_{len(self._built)}", (mask >> self._kind)[0])
        return self._built[bits]

    def bits(self, rows: Iterable[Iterable[Any]]) -> Value:
        """From a row of bits for each kind."""
        return Cat(map(self.bit, zip(*rows, strict=True)))

    def number(self, column: Iterable[int], width: int) -> Value:
        return self.bits([value >> bit & 1 for bit in range(width)] for value in column)
