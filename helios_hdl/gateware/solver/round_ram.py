"""The RAM that holds the state of every round of the window.

A visit reads a round and both its neighbours, but a memory has one read port. So a field that is read at
several of those three offsets is written to a copy for each. In a deep window, four banks cost less than the
copies do: consecutive rounds lie in different banks, and so can be read at once.

With tiles, a word is one tile of one round. A visit also reads the nearest vertices of the tiles around it,
so there are more offsets, and most have few bits. If that RAM is deep, it is block RAM.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from amaranth import C, Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from ...design.plans.solver import SolverPlan
from ...mapping.tiles.wiring import HERE, Offset
from ..shared.logic import indexed, later, wire
from ..shared.memories import block_ram, is_deep, lut_ram, read_first_block_ram
from ..shared.shapes import Placer, without_reset
from ..shared.table_lookup import TableLookup
from ..shared.tree import copy_of
from .signatures import word_of

#: LUT memories are 4 bits wide on the ECP5, and 7 or 14 on UltraScale+. This wastes none of either, and
#: keeps the readers of one address register few enough to route.
_WIDTH = 56
#: A block RAM is 36 bits wide on the ECP5, and 72 on UltraScale+.
_BLOCK_WIDTH = 72
_OFFSETS = (Offset(-1, 0), HERE, Offset(1, 0))


class StoredField(NamedTuple):
    """One field of a round's state: the value to write, and its read-back at each offset that needs it.

    An early pipeline may also ask for each read-back a cycle `early`. That is not zero outside the window.
    """

    written: Value
    seen: Sequence[Value]
    early: Sequence[Value] = ()

    def at(self, index: int) -> "StoredField":
        """The same, for only one of its offsets."""
        return StoredField(self.written, [self.seen[index]], self.early[index:][:1])


@dataclass(frozen=True, kw_only=True)
class RoundRamShape:
    """The parameters of a `RoundRam`."""

    width: int
    address_bits: int
    banked: bool
    #: Whether the memory has a register of its own behind it, as a block RAM does.
    registered: bool
    #: Whether a further register follows that one, as in a pipeline that `reads_sooner`.
    holds_words: bool
    #: One of those in `shared/memories.py`.
    new_ram: Callable[[int, int], Memory]
    shows_early: bool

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
        address = self.address_bits - 2 * self.banked
        return data.StructLayout(
            {
                "writes": banks,
                "write": address,
                "read": data.ArrayLayout(address, banks),
                "turn": 2 * reads * self.banked,
                "outside": reads,
            }
        )


class RoundRam(wiring.Component):
    """A word of the state of each round, or of each tile of each round.

    Ports
    -----
    access : In(access)
        The addresses and enables. If the memory is `registered`, `outside` comes a cycle after its address,
        and if it also `holds_words`, two.
    written : In(width)
        The word to write.
    seen : Out(width, or three times that from banks)
        The words that were read, a cycle after `outside`.
    early : Out(the same)
        Only if it `shows_early`: those words a cycle sooner, whether or not they are `outside`.
    """

    def __init__(self, shape: RoundRamShape) -> None:
        self._shape = shape
        reads = shape.access["outside"].width
        ports = {"access": In(shape.access), "written": In(shape.width), "seen": Out(reads * shape.width)}
        super().__init__(ports | ({"early": ports["seen"]} if shape.shows_early else {}))
        without_reset(self, "seen")

    def elaborate(self, platform: object) -> Module:
        m = Module()
        access = self.access
        width = len(self.written)
        words = []
        registered = self._shape.registered
        depth = 1 << len(access.write)
        for bank, writes in enumerate(access.writes):
            m.submodules[f"ram_{bank}"] = ram = self._shape.new_ram(width, depth)
            write, read = ram.write_port(), ram.read_port(domain="sync" if registered else "comb")
            m.d.comb += [
                write.en.eq(writes),
                write.addr.eq(access.write),
                write.data.eq(self.written),
                read.addr.eq(access.read[bank]),
            ]
            words.append(later(m, f"word_{bank}", read.data, int(self._shape.holds_words)))
        if len(words) > 1:
            words = [indexed(access.turn.word_select(read, 2), words) for read in range(len(_OFFSETS))]
        m.d.sync += self.seen.eq(
            Cat(Mux(out, 0, word) for out, word in zip(access.outside, words, strict=True))
        )
        if self._shape.shows_early:
            m.d.comb += self.early.eq(Cat(words))
        return m


def _words(values: Iterable[Value], width: int) -> Iterator[Value]:
    """Join some values, and cut them into words of a width."""
    word: list[Value] = []
    room = width
    for value in values:
        start, stop = 0, len(value)
        while stop - start >= room:
            yield Cat(*word, value[start : start + room])
            word = []
            start += room
            room = width
        if start < stop:
            word.append(value[start:])
            room -= stop - start
    if word:
        yield Cat(word)


def _early(plan: SolverPlan, field: StoredField) -> Sequence[Value]:
    """A RAM shows whole words early. So a field that has no use for that gets signals which nothing reads."""
    if field.early or not plan.pipeline.is_early:
        return field.early
    return [Signal(len(field.written), name="unused") for _ in field.seen]


def _place(
    m: Module,
    plan: SolverPlan,
    placer: Placer,
    name: str,
    access: list[Any],
    kept: list[StoredField],
    *,
    is_own: bool,
) -> None:
    """Add the RAMs for some fields that share their addresses.

    `access` has the fields of a `RoundRam`'s port of that name, a cycle early. A register holds them for that
    cycle, except for the address of a pipeline that `reads_sooner`.

    A visit may read a neighbour's word while another visit writes it, and then needs the old word. With
    tiles, that never happens to the visited tile's own word, since a round is not visited again until its
    status is back. On an ECP5, a RAM that `is_own` so saves a multiplexer and two registers for each bit.
    """
    *writing, reading, outside = access
    reads_sooner = plan.pipeline.reads_sooner
    whole = wire(m, f"{name}_access", Cat(*writing, outside) if reads_sooner else Cat(access))
    registered = bool(plan.pipeline.ram)
    new_block_ram = block_ram if is_own else read_first_block_ram
    width = _BLOCK_WIDTH if plan.is_in_blocks else _WIDTH
    columns = zip(*([one.written, *one.seen, *_early(plan, one)] for one in kept), strict=True)
    for index, (written, *read) in enumerate(zip(*(_words(own, width) for own in columns), strict=True)):
        seen, early = read[: len(kept[0].seen)], read[len(kept[0].seen) :]
        shape = RoundRamShape(
            width=len(written),
            address_bits=plan.address_bits,
            banked=len(seen) > 1,
            registered=registered,
            holds_words=reads_sooner,
            new_ram=new_block_ram if plan.is_in_blocks else lut_ram,
            shows_early=bool(early),
        )
        copy = copy_of(m, placer, f"{name}_access_register_{index}", whole)
        wires = {
            "access": Cat(copy[:-1], reading, copy[-1]) if reads_sooner else copy,
            "written": written,
            "seen": Cat(seen),
            "early": Cat(early) if early else None,
        }
        placer.place(m, f"{name}_{index}", RoundRam, shape, wires)


def _outside(m: Module, plan: SolverPlan, reads: data.View) -> dict[Offset, Value]:
    """For each offset: whether it leads out of the window, or to a tile that no edge leads to."""
    if plan.wiring.count == 1:
        return dict(zip(_OFFSETS, (reads.oldest, C(0, 1), reads.newest), strict=True))
    late = later(m, "read", reads, plan.pipeline.ram)
    ends = {-1: late.oldest, 0: C(0, 1), 1: late.newest}
    entry = TableLookup(m, "tile_column", late.tile)
    found = {offset: ends[offset.dt] | ~entry.bit(has) for offset, has in plan.wiring.neighbours.items()}
    return found | {HERE: C(0, 1)}


def keep(
    m: Module,
    plan: SolverPlan,
    placer: Placer,
    kept: Mapping[tuple[Offset, ...], list[StoredField]],
    *,
    reads: data.View,
    writes: data.View,
) -> None:
    """Add the RAMs for all the fields in `kept`, which lists them by the offsets at which they are read.

    `reads` is the address that a visit reads, and `writes` the visit that is written. Both come a cycle
    early.
    """
    bits = plan.address_bits
    outside = _outside(m, plan, reads)
    banked = kept.get(_OFFSETS, []) if is_deep(1 << bits) and plan.wiring.count == 1 else []
    if banked:
        access = [Cat(writes.valid & (writes.round[:2] == bank) for bank in range(4)), writes.round[2:]]
        access += [(reads.round + 2 - bank)[2:bits] for bank in range(4)]
        access += [(reads.round + offset.dt)[:2] for offset in _OFFSETS]
        _place(m, plan, placer, "banks", [*access, *outside.values()], banked, is_own=False)
    for offset, is_outside in outside.items():
        copies = [
            one.at(offsets.index(offset))
            for offsets, some in kept.items()
            if offset in offsets and some is not banked
            for one in some
        ]
        # A copy is written at the address of the visit that will read it.
        reader = word_of(writes) - (offset.dt * plan.wiring.count + offset.shift)
        access = [writes.valid, reader[:bits], word_of(reads), is_outside]
        _place(m, plan, placer, f"{offset.name}_store", access, copies, is_own=offset == HERE)
