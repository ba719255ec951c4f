"""The RAM that holds the state of every round of the window.

A visit reads a round and both its neighbours, but a memory has one read port. So a field that is read at
several of those three offsets is written to a copy for each. In a deep window, four banks cost less than the
copies do: consecutive rounds lie in different banks, and so can be read at once.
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
    """One field of a round's state: the value to write, and its read-back at each offset that needs it."""

    written: Value
    seen: list[Value]


class RoundRamWires(NamedTuple):
    """What to connect to each port of a `RoundRam`."""

    access: Value
    written: Value
    seen: Value


@dataclass(frozen=True, kw_only=True)
class RoundRamShape(Shape[RoundRamWires]):
    """The parameters of a `RoundRam`."""

    width: int
    round_bits: int
    banked: bool

    @property
    def name(self) -> str:
        return f"{'banks' if self.banked else 'store'}{self.width}"

    @property
    def access(self) -> data.StructLayout:
        """One cycle's write and reads. `writes` has an enable for each bank, and `read` an address for each.

        With banks, `turn` says which bank has each of the three rounds. They do not share one number, since
        Yosys would then share gates between them, and take four LUTs for a bit where three do. A read that is
        `outside` the window gives zeros.
        """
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
    """A word of the state of each round, in LUT memory.

    Parameters
    ----------
    shape : RoundRamShape

    Ports
    -----
    access : In(access)
        The addresses and enables.
    written : In(width)
        The word to write.
    seen : Out(width, or three times that from banks)
        The words that were read, a cycle later.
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
    """Join some values, and cut them into words of the RAM's width."""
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
    """Add the RAMs for some fields that share their addresses."""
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
    """Add the RAMs for all the fields in `kept`, which lists them by the offsets at which they are read.

    `reads` is the address that a visit reads, and `writes` the visit that is written. Both come a cycle
    early.
    """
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
