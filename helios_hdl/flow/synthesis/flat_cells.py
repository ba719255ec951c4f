"""Flattening a Yosys JSON netlist into one list of cells, in far less memory than Yosys would take."""

import re
from itertools import count
from typing import Any, NamedTuple

#: Nets are numbered after the constants 0 and 1.
FIRST_NET = 2
_WIDE_MUX = r"MUXF\d|PFUMX"


class Cell(NamedTuple):
    """A primitive of the chip. Its inputs and outputs are the numbers of nets."""

    kind: str
    inputs: tuple[int, ...]
    outputs: tuple[int, ...]
    #: Of a LUT that may be merged with others. Bit k of a row's number is input k.
    table: int | None


def _bits(cell: dict[str, Any], direction: str) -> tuple[Any, ...]:
    ports = sorted(port for port, found in cell["port_directions"].items() if found == direction)
    return tuple(bit for port in ports for bit in cell["connections"][port])


def _table(cell: dict[str, Any]) -> int | None:
    """The truth table of a cell that is a LUT."""
    if cell["type"] == "INV":
        return 0b01
    if re.fullmatch(r"\$lut|LUT\d", cell["type"]):
        return int(cell["parameters"]["LUT" if cell["type"] == "$lut" else "INIT"].replace("x", "0"), 2)
    return None


def _primitives(cells: list[dict[str, Any]]) -> list[Cell]:
    found = [Cell(cell["type"], _bits(cell, "input"), _bits(cell, "output"), _table(cell)) for cell in cells]
    # A slice's multiplexer takes its data from LUTs, however little they do.
    fixed = {bit for cell in found if re.fullmatch(_WIDE_MUX, cell.kind) for bit in cell.inputs[:-1]}
    return [cell._replace(table=None) if fixed.intersection(cell.outputs) else cell for cell in found]


def copies(modules: dict[str, Any], top: str) -> tuple[list[Cell], list[int]]:
    """The cells of `top` and of all its instances, and the nets of its outputs."""
    primitives = {
        name: _primitives([cell for cell in module["cells"].values() if cell["type"] not in modules])
        for name, module in modules.items()
    }
    cells: list[Cell] = []
    fresh = count(FIRST_NET)
    joined = dict[int, int]()

    def final(net: int) -> int:
        while net in joined:
            net = joined[net]
        return net

    def place(name: str, given: dict[str, tuple[int, ...]]) -> tuple[int, ...]:
        ports = modules[name]["ports"]
        nets = dict[Any, int]({"0": 0, "1": 1, "x": 0})
        for port, outside in given.items():
            for bit, net in zip(ports[port]["bits"], outside, strict=False):
                # A module may pass an input or a constant straight out.
                low, high = sorted((final(nets.setdefault(bit, net)), final(net)))
                if low != high:
                    joined[high] = low

        def numbered(bits: Any) -> tuple[int, ...]:
            return tuple(nets[bit] if bit in nets else nets.setdefault(bit, next(fresh)) for bit in bits)

        cells.extend(Cell(kind, numbered(i), numbered(o), table) for kind, i, o, table in primitives[name])
        for cell in modules[name]["cells"].values():
            if cell["type"] in modules:
                place(cell["type"], {port: numbered(bits) for port, bits in cell["connections"].items()})
        return numbered(
            bit for port in ports.values() if port["direction"] == "output" for bit in port["bits"]
        )

    outputs = place(top, {})
    for index, (kind, inputs, driven, table) in enumerate(cells):
        cells[index] = Cell(kind, tuple(map(final, inputs)), tuple(map(final, driven)), table)
    return cells, [final(net) for net in outputs]
