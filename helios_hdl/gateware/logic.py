"""Small arithmetic, spelled out as gates.

Synthesis maps `<` and `-` to carry chains, which it cannot merge with the logic around them. At
these widths, gates take fewer LUTs and fewer levels.
"""

from collections.abc import Iterable
from typing import Any

from amaranth import C, Cat, Mux, Value


def compare(a: Any, b: Any) -> tuple[Value, Value]:
    """(a < b, a == b), for values of one width."""
    if len(a) == 1:
        return ~a & b, a == b
    split = len(a) // 2
    low_less, low_same = compare(a[:split], b[:split])
    high_less, high_same = compare(a[split:], b[split:])
    return Mux(high_same, low_less, high_less), high_same & low_same


def subtract(a: Any, b: Any) -> Value:
    """a - b, with the borrow as a last bit. `b` is no wider than `a` plus that bit."""
    bits, borrow = [], C(0, 1)
    for index in range(len(a) + 1):
        x = a[index] if index < len(a) else C(0, 1)
        y = b[index] if index < len(b) else C(0, 1)
        bits.append(x ^ y ^ borrow)
        borrow = Mux(x, y & borrow, y | borrow)
    return Cat(bits)


def first_of(choices: Iterable[tuple[Any, Any]], otherwise: Any) -> Any:
    """The value of the first (condition, value) pair whose condition holds."""
    for condition, value in reversed(list(choices)):
        otherwise = Mux(condition, value, otherwise)
    return otherwise
