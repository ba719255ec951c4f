"""Converting between the values of the tiles and the value of the whole plane.

A *row* is a value for each tile of one round.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

from amaranth import C, Cat, Module, Mux, Signal, Value

from .logic import bits_of, wire
from .memories import lut_ram

#: A tile with a write enable of its own takes a whole LUT memory. So values of fewer bits than this are
#: written together with the rest of their row.
_OWN_MEMORY_BITS = 8


def one_hot(m: Module, tiles: int, name: str, visit: Any) -> Value:
    """A bit for each tile, of which that of the visit's tile is set if the visit is valid."""
    return wire(m, f"{name}_at", Cat(visit.valid & (visit.tile == tile) for tile in range(tiles)))


def plane_slots(m: Module, name: str, row: Sequence[Value], edges: Any, size: int) -> Value:
    """From a bit for each slot of each tile, one for each of the plane's. `edges` are a `Wiring`'s."""
    found: list[Value] = [C(0, 1)] * size
    for tile, (own, slots) in enumerate(zip(row, edges.tolist(), strict=True)):
        for bit, slot in zip(bits_of(m, f"{name}_of_tile{tile}", own), slots, strict=True):
            if slot >= 0:
                found[slot] = bit
    return wire(m, f"{name}_plane", Cat(found))


class Rows:
    """A RAM with a row for each round, in which each valid `visit` writes the `value` of its tile.

    The visit's `round` is the address, and only its lowest `bits` count. With none, only one row is kept.
    """

    def __init__(self, m: Module, tiles: int, name: str, value: Value, visit: Any, *, bits: int) -> None:
        self._m = m
        self._name = name
        self._value = value = wire(m, f"{name}_value", value)
        self._round = visit.round
        self._at = one_hot(m, tiles, name, visit)
        self._ram = None
        if not len(value):
            return
        m.submodules[f"{name}_rows"] = self._ram = lut_ram(len(value) * len(self._at), 1 << bits)
        if len(value) < _OWN_MEMORY_BITS:
            write = self._ram.write_port()
            m.d.comb += [write.en.eq(visit.valid), write.data.eq(Cat(self.updated))]
        else:
            write = self._ram.write_port(granularity=len(value))
            m.d.comb += [write.en.eq(self._at), write.data.eq(value.replicate(len(self._at)))]
        m.d.comb += write.addr.eq(visit.round)

    def read(self, round: Value) -> list[Value]:
        """A round's row, with no latency."""
        row = [Signal(len(self._value), name=f"{self._name}_tile{tile}") for tile in range(len(self._at))]
        if self._ram:
            port = self._ram.read_port(domain="comb")
            self._m.d.comb += [port.addr.eq(round), Cat(row).eq(port.data)]
        return list(row)

    @cached_property
    def updated(self) -> list[Value]:
        """The row of the visit's round, as it will be once the visit is written."""
        return [Mux(at, self._value, old) for at, old in zip(self._at, self.read(self._round), strict=True)]


def row_of(m: Module, tiles: int, name: str, value: Value, visit: Any, *, bits: int) -> list[Value]:
    """The latest `value` of each tile of the visit's round. With one tile, that is the value itself."""
    return Rows(m, tiles, name, value, visit, bits=bits).updated if tiles > 1 else [value]
