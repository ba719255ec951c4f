"""A quick estimate of a decoder's memories: the block RAMs, and the LUTs that hold words."""

from collections import Counter
from math import ceil
from typing import NamedTuple

from ...design.plans.folded import FoldedPlan
from ...design.plans.plan import Plan
from ...gateware.folded.signatures import ring_bits, round_layout
from ...gateware.shared.memories import is_deep, suits_a_block
from ...mapping.tiles.wiring import HERE, Offset

#: The words of the LUT memory that Yosys builds with. A deeper one takes several banks, and a multiplexer.
_BANK_DEPTH = {"xcup": 32, "ecp5": 16}
#: The bits in a word of one LUT memory, and the LUTs that it takes.
_LUT_MEMORY = {"xcup": (14, 8), "ecp5": (4, 6)}
#: The widths that 18 kbit of block RAM can have, by its depth. UltraScale+ has two such in each block RAM.
_BLOCK_WIDTHS = {512: 36, 1024: 18, 2048: 9, 4096: 4, 8192: 2, 16_384: 1}
_HALVES_IN_A_BLOCK = {"xcup": 2, "ecp5": 1}


class Size(NamedTuple):
    """A memory, or several of one depth side by side."""

    width: int
    depth: int


def banks_of(depth: int, family: str) -> int:
    return -(-depth // _BANK_DEPTH[family])


def stored_bits(plan: FoldedPlan) -> Counter[Offset]:
    """About the width of the window's RAM: the bits that a visit reads at each offset."""
    tile = plan.tile
    found = Counter({HERE: len(tile.units) * (1 + (plan.graph.max_weight - 1).bit_length())})
    for ports in map(tile.ports.__getitem__, tile.pes):
        found.update(dict.fromkeys({HERE, *(-port.offset for port in ports)}, plan.id_bits + 1))
        found[HERE] += len(ports).bit_length() + 2
        # A bit for the end's odd subtree, and at the edge's owner another that says that it is grown.
        for offset in (port.offset for port in ports if port.offset != HERE):
            found[-offset] += 1 + (offset > HERE)
    return found


def queues_of(plan: Plan) -> list[Size]:
    """The input FIFO, the queue of its overflow flags, and the folded core's ring of raw rounds."""
    if not plan.streams:
        return []
    depth = plan.config.fifo_depth
    sizes = [Size(plan.ports.core_syndrome.size + 1, depth), Size(1, depth + 2)]
    if isinstance(plan, FoldedPlan) and not plan.config.incremental:
        sizes.append(Size(round_layout(plan).size, 1 << ring_bits(plan)))
    return sizes


def _memories_of(plan: Plan) -> tuple[list[Size], list[Size]]:
    """The memories in block RAM, and those in LUTs."""
    in_blocks = [size for size in queues_of(plan) if suits_a_block(*size)]
    in_luts = [size for size in queues_of(plan) if not suits_a_block(*size)]
    if not isinstance(plan, FoldedPlan):
        return in_blocks, in_luts
    tile, depth = plan.tile, 1 << plan.round_bits
    widths = stored_bits(plan)
    if is_deep(depth) and not plan.is_tiled:
        # The ids then have one copy in banks, in place of a copy for each offset.
        widths -= Counter({offset: plan.id_bits * len(tile.pes) for offset in widths if offset != HERE})
    window = [Size(bits, depth) for bits in (*widths.values(), 2 * plan.kind_bits)]
    for size in window:
        (in_blocks if plan.is_tiled and suits_a_block(*size) else in_luts).append(size)
    if plan.is_tiled:
        # The line of loads holds two rounds of each tap, and each tile has a few bits for each round.
        in_luts += [Size(2 * (tile.taps.shape[1] + len(tile.sources)), tile.count)]
        in_luts += [Size(4 * tile.count, 2 * plan.places)]
    if plan.config.runtime_weights:
        in_luts += [Size(len(tile.units) * (plan.graph.max_weight - 1).bit_length(), len(tile.kinds))] * 2
    return in_blocks, in_luts


def estimated_block_rams(plan: Plan, family: str) -> int:
    """The block RAMs of a decoder, which hold a deep queue and a tiled core's deep window."""

    def halves(size: Size) -> int:
        return min(
            ceil(size.width / bits) * ceil(size.depth / words) for words, bits in _BLOCK_WIDTHS.items()
        )

    return ceil(sum(map(halves, _memories_of(plan)[0])) / _HALVES_IN_A_BLOCK[family])


def estimated_memory_luts(plan: Plan, family: str) -> int:
    """Those of a decoder's LUTs that are memory. Only some of a chip's LUTs can be."""
    bits, luts = _LUT_MEMORY[family]
    return sum(
        luts * ceil(size.width / bits) * banks_of(size.depth, family) for size in _memories_of(plan)[1]
    )
