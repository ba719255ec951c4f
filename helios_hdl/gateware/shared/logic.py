"""Small arithmetic, spelled out as gates.

Synthesis maps `<` and `-` to carry chains, which it cannot merge with the logic around them. At
these widths, gates take fewer LUTs and fewer levels.
"""

from collections.abc import Sequence
from functools import reduce
from operator import xor
from typing import Any

from amaranth import C, Cat, Module, Mux, Signal, Value

from ...base.bits import ones_of

#: The most terms in one chain of gates. Amaranth recurses along a chain, and measures it again at each step.
_CHAIN = 64


def wire(m: Module, name: str, value: Any) -> Signal:
    """Give a value a named signal. Amaranth builds an unnamed expression again for each use."""
    signal = Signal(len(Value.cast(value)), name=name)
    m.d.comb += signal.eq(value)
    return signal


def bits_of(m: Module, name: str, value: Any) -> list[Value]:
    """The bits of a value, cut into words first, since a slice costs Amaranth the whole signal's time."""
    value = Value.cast(value)
    words = [
        Signal(min(64, len(value) - start), name=f"{name}_from{start}") for start in range(0, len(value), 64)
    ]
    m.d.comb += Cat(words).eq(value)
    return [bit for word in words for bit in word]


def xor_of(m: Module, name: str, values: Sequence[Value]) -> Value:
    """The exclusive or of any number of values."""
    if len(values) > _CHAIN:
        starts = range(0, len(values), _CHAIN)
        return xor_of(m, name, [xor_of(m, f"{name}_from{at}", values[at : at + _CHAIN]) for at in starts])
    return wire(m, name, reduce(xor, values))


def if_set(bit: Value, mask: Value) -> Value:
    return mask & bit.replicate(len(mask))


def resize(value: Any, width: int) -> Value:
    """Cut a value to a width, or pad it with zeros."""
    return value[:width] if len(value) >= width else Cat(value, C(0, width - len(value)))


def compare(m: Module, name: str, a: Any, b: Any) -> tuple[Value, Value]:
    """(a < b, a > b), unsigned."""
    width = max(len(a), len(b))
    a, b = resize(a, width), resize(b, width)
    below, above = wire(m, f"{name}_below", ~a & b), wire(m, f"{name}_above", a & ~b)

    def span(start: int, stop: int) -> tuple[Value, Value]:
        if stop - start == 1:
            return below[start], above[start]
        middle = (start + stop) // 2
        (low_less, low_greater), (less, greater) = span(start, middle), span(middle, stop)
        return (
            wire(m, f"{name}_less_{stop - 1}_{start}", less | (~greater & low_less)),
            wire(m, f"{name}_greater_{stop - 1}_{start}", greater | (~less & low_greater)),
        )

    return span(0, width)


def subtract(m: Module, name: str, a: Any, b: Any) -> Value:
    """a - b, with the borrow as a last bit."""
    too_large = b[len(a) :].any()
    a, b = resize(a, len(a) + 1), Cat(resize(b, len(a)), 0)
    borrows: list[Value] = [C(0, 1)]
    for bit in range(len(a) - 1):
        borrows.append(
            wire(m, f"{name}_borrow_{bit}", Mux(a[bit], b[bit] & borrows[-1], b[bit] | borrows[-1]))
        )
    return wire(m, name, a ^ b ^ Cat(*borrows[:-1], borrows[-1] | too_large))


def below(value: Any, bound: int) -> Value:
    """`value < bound`, unsigned. The bound is a constant, so this is smaller than `compare`."""
    if bound >> len(value):
        return C(1)
    return Cat(value[bit:] == (bound >> bit) - 1 for bit in ones_of(bound)).any()


def select(choices: list[tuple[Any, Any]]) -> Any:
    """The value of the first (condition, value) pair whose condition holds, or else the last value.

    Built from four-way multiplexers with shared selects, since one fills a 6-input LUT.
    """
    conditions, values = zip(*choices, strict=True)
    if len(choices) > 4:
        groups = [choices[start : start + 4] for start in range(0, len(choices), 4)]
        return select([(Cat(when for when, _ in group).any(), select(group)) for group in groups])
    if len(choices) <= 2:
        return Mux(conditions[0], values[0], values[1]) if len(choices) == 2 else values[0]
    high = ~conditions[0] & ~conditions[1]
    low = ~conditions[0] & (conditions[1] | ~conditions[2])
    rest = Mux(low, values[3], values[2]) if len(choices) == 4 else values[2]
    return Mux(high, rest, Mux(low, values[1], values[0]))


def indexed(index: Value, values: Sequence[Any]) -> Any:
    """`values[index]`, as a tree of multiplexers. An index past the end gives any of the values."""
    for bit in index:
        odd, even = values[1::2], values[::2]
        values = [*(Mux(bit, high, low) for high, low in zip(odd, even, strict=False)), *even[len(odd) :]]
    return values[0]


def any_before(m: Module, name: str, mask: Value) -> list[Value]:
    """For each bit of a mask, whether a lower bit is set. A long mask shares a gate for each word."""
    if len(mask) <= _CHAIN:
        return [mask[:k].any() for k in range(len(mask))]
    words = [wire(m, f"{name}_from{at}", mask[at : at + _CHAIN]) for at in range(0, len(mask), _CHAIN)]
    occupied = wire(m, f"{name}_occupied", Cat(word.any() for word in words))
    return [Cat(occupied[:at], word[:k]).any() for at, word in enumerate(words) for k in range(len(word))]


def lowest(m: Module, name: str, mask: Value) -> Value:
    """Only the lowest bit that is set in a mask."""
    return wire(m, name, Cat(mask[k] & ~earlier for k, earlier in enumerate(any_before(m, name, mask))))


def of_first(mask: Value, values: Sequence[Value]) -> Value:
    """The value for the lowest bit that is set, or else the last. It is quicker than `lowest`."""
    if len(values) == 1:
        return values[0]
    half = len(values) // 2
    return Mux(mask[:half].any(), of_first(mask[:half], values[:half]), of_first(mask[half:], values[half:]))


def binary_of(one_hot: Value, width: int) -> Value:
    """The number of the one bit that is set, or 0."""
    return Cat(Cat(one_hot[k] for k in range(len(one_hot)) if k >> bit & 1).any() for bit in range(width))


def several(bits: Value) -> Value:
    """Whether two or more bits are set."""
    if len(bits) < 2:
        return C(0, 1)
    low, high = bits[: len(bits) // 2], bits[len(bits) // 2 :]
    return several(low) | several(high) | (low.any() & high.any())


def later(m: Module, name: str, value: Any, cycles: int) -> Any:
    """The value so many cycles later, from registers that have no reset."""
    for age in range(cycles):
        held = Signal(value.shape(), name=f"{name}_{age}", reset_less=True)
        m.d.sync += held.eq(value)
        value = held
    return value
