"""The window's state in RAM.

A visit reads a round and both its neighbours, and every memory has one read port. So what several of the
three need is written to a copy for each. In a deep window that costs more than four banks do, of which
consecutive rounds take one each.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from amaranth import C, Cat, Module, Mux, Value
from amaranth.lib import data, memory, wiring
from amaranth.lib.wiring import In, Out

from ..shared.logic import wire
from ..shared.parents import indexed
from ..shared.shapes import Placer, Shape, without_reset
from ..shared.tree import copy_of

#: LUT memories are 4 bits wide on the ECP5, and 7 or 14 on UltraScale+. This wastes none of either, and
#: keeps the readers of one address register few enough to route.
_WIDTH = 56
#: A LUT memory is 64 deep at most.
_MOST_COPIED_BITS = 6
_OFFSETS = (-1, 0, 1)


class StoredField(NamedTuple):
    """What is written, and where it is seen from each of some offsets."""

    written: Value
    seen: list[Value]


class RoundRamWires(NamedTuple):
    access: Value
    written: Value
    seen: Value


@dataclass(frozen=True, kw_only=True)
class RoundRamShape(Shape[RoundRamWires]):
    width: int
    round_bits: int
    banked: bool

    @property
    def name(self) -> str:
        return f"{'banks' if self.banked else 'store'}{self.width}"

    @property
    def access(self) -> data.StructLayout:
        """An address is of a round, or of a bank's row. A read `outside` the window gives zeros."""
        banks, reads = (4, 3) if self.banked else (1, 1)
        address = self.round_bits - 2 * self.banked
        return data.StructLayout(
            {
                "writes": banks,
                "write": address,
                "read": data.ArrayLayout(address, banks),
                "turn": 2 * reads * self.banked,
                "outside": reads,
            }
        )

    def build(self) -> "RoundRam":
        return RoundRam(self)


class RoundRam(wiring.Component):
    """Some bits of each round. A read is `seen` a cycle later.

    From banks, it is of three rounds, and `turn` has the bank of each. Were they to share one number, Yosys
    would share gates between them, and take four LUTs for a bit where three do.
    """

    def __init__(self, shape: RoundRamShape) -> None:
        reads = shape.access["outside"].width
        super().__init__(
            {"access": In(shape.access), "written": In(shape.width), "seen": Out(reads * shape.width)}
        )
        without_reset(self, "seen")

    def elaborate(self, platform: object) -> Module:
        m = Module()
        access = self.access
        width = len(self.written)
        words = []
        for bank, writes in enumerate(access.writes):
            m.submodules[f"ram_{bank}"] = ram = memory.Memory(
                shape=width, depth=1 << len(access.write), init=[], attrs={"ram_style": "distributed"}
            )
            write, read = ram.write_port(), ram.read_port(domain="comb")
            m.d.comb += [
                write.en.eq(writes),
                write.addr.eq(access.write),
                write.data.eq(self.written),
                read.addr.eq(access.read[bank]),
            ]
            words.append(read.data)
        if len(words) > 1:
            words = [indexed(access.turn.word_select(read, 2), words) for read in range(len(_OFFSETS))]
        m.d.sync += self.seen.eq(
            Cat(Mux(out, 0, word) for out, word in zip(access.outside, words, strict=True))
        )
        return m


def _words(values: Iterable[Value]) -> Iterator[Value]:
    word: list[Value] = []
    room = _WIDTH
    for value in values:
        while len(value) >= room:
            yield Cat(*word, value[:room])
            word = []
            value = value[room:]
            room = _WIDTH
        if len(value):
            word.append(value)
            room -= len(value)
    if word:
        yield Cat(word)


def _place(
    m: Module, placer: Placer, name: str, access: list[Any], kept: list[StoredField], round_bits: int
) -> None:
    """Packed together, they fill the RAM's words."""
    whole = wire(m, f"{name}_access", Cat(access))
    columns = zip(*([one.written, *one.seen] for one in kept), strict=True)
    for index, (written, *seen) in enumerate(zip(*map(_words, columns), strict=True)):
        shape = RoundRamShape(width=len(written), round_bits=round_bits, banked=len(seen) > 1)
        copy = copy_of(m, placer, f"{name}_access_register_{index}", whole)
        placer.place(m, f"{name}_{index}", shape, RoundRamWires(copy, written, Cat(seen)))


def keep(
    m: Module,
    placer: Placer,
    kept: Mapping[tuple[int, ...], list[StoredField]],
    *,
    reads: data.View,
    writes: data.View,
) -> None:
    """`kept` is by the offsets from which it is seen. `reads` and `writes` come a cycle ahead of the RAMs."""
    bits = len(reads.round)
    outside = {-1: reads.oldest, 0: C(0, 1), 1: reads.newest}
    banked = kept.get(_OFFSETS, []) if bits > _MOST_COPIED_BITS else []
    if banked:
        access = [Cat(writes.valid & (writes.round[:2] == bank) for bank in range(4)), writes.round[2:]]
        access += [(reads.round + 2 - bank)[2:bits] for bank in range(4)]
        access += [(reads.round + dt)[:2] for dt in _OFFSETS]
        _place(m, placer, "banks", [*access, *outside.values()], banked, bits)
    for dt, name in zip(_OFFSETS, ("previous", "own", "next"), strict=True):
        copies = [
            StoredField(one.written, [one.seen[offsets.index(dt)]])
            for offsets, some in kept.items()
            if dt in offsets and some is not banked
            for one in some
        ]
        # A copy is written at the address of the round that will read it.
        access = [writes.valid, (writes.round - dt)[:bits], reads.round, outside[dt]]
        _place(m, placer, f"{name}_store", access, copies, bits)
