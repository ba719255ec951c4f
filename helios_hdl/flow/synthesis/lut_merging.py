"""Estimating what flat synthesis would save where modules meet.

LUTs with constant inputs shrink, logic that nothing reads goes, and a small LUT merges into those that read
it.
"""

from collections import Counter, defaultdict
from functools import cache

from .flat_cells import FIRST_NET, Cell

#: The nets that each LUT reads, by the net that it drives. A LUT comes after those that it reads.
_Luts = dict[int, tuple[int, ...]]


def pack(cells: list[Cell], outputs: list[int], lut_inputs: int) -> Counter[str]:
    """How many cells of each kind are left after those savings, on a chip with LUTs of so many inputs."""
    luts, others, held = _needed(cells, outputs)
    return others + Counter({"$lut": _count_merged(luts, held, lut_inputs)})


@cache
def _support(table: int, constants: tuple[int | None, ...]) -> tuple[list[int], int]:
    """The inputs that still matter once some are constant, and the output when those are all 0."""
    rows = [
        row
        for row in range(1 << len(constants))
        if all(value in (None, row >> k & 1) for k, value in enumerate(constants))
    ]
    free = (k for k, value in enumerate(constants) if value is None)
    matter = [k for k in free if any((table >> row ^ table >> (row ^ 1 << k)) & 1 for row in rows)]
    return matter, table >> rows[0] & 1


def _needed(cells: list[Cell], outputs: list[int]) -> tuple[_Luts, Counter[str], set[int]]:
    """What the outputs depend on: LUTs, other cells, and the nets that those cells or the outputs read."""
    drivers = {net: cell for cell in cells for net in cell.outputs}
    luts: _Luts = {}
    sources: dict[int, int] = {}

    def source(net: int) -> int:
        """Itself, or the constant or the net that its LUT turns out to copy."""
        cell = drivers.get(net)
        if cell is None or cell.table is None or net in luts:
            return net
        if net not in sources:
            inputs = [source(each) for each in cell.inputs]
            matter, at_zero = _support(cell.table, tuple(n if n < FIRST_NET else None for n in inputs))
            if len(matter) > 1 or (matter and at_zero):
                luts[net] = tuple(inputs[k] for k in matter)
                return net
            sources[net] = inputs[matter[0]] if matter else at_zero
        return sources[net]

    held = set(map(source, outputs))
    others = Counter[str]()
    waiting = list(held)
    seen = set[int]()
    while waiting:
        if (net := waiting.pop()) in seen or net not in drivers:
            continue
        cell = drivers[net]
        seen.update(cell.outputs)
        inputs = luts.get(net) or tuple(map(source, cell.inputs))
        waiting += inputs
        if net not in luts:
            others[cell.kind] += 1
            held.update(inputs)
    return {net: inputs for net, inputs in luts.items() if net in seen}, others, held


def _count_merged(luts: _Luts, held: set[int], lut_inputs: int) -> int:
    """A LUT goes if only LUTs read it, and each of them has room for its inputs."""
    readers = defaultdict(list)
    for net, inputs in luts.items():
        for read in set(inputs):
            readers[read].append(net)
    kept = 0
    for net, inputs in luts.items():
        merged = {reader: {*luts[reader], *inputs} - {net} for reader in readers.pop(net, ())}
        if net in held or any(len(wider) > lut_inputs for wider in merged.values()):
            kept += 1
        else:
            luts.update((reader, tuple(wider)) for reader, wider in merged.items())
    return kept
