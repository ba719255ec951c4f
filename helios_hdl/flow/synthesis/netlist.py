"""Synthesizing with Yosys, and reading area and logic depth from its netlist."""

import re
from collections import Counter
from functools import cached_property
from pathlib import Path
from typing import Any

from ..tools import read_report, run_tool

FAMILIES = {
    "xcup": "synth_xilinx -family xcup -flatten -abc9 -noiopad -noclkbuf",
    "xc7": "synth_xilinx -family xc7 -flatten -abc9 -noiopad -noclkbuf",
    "ecp5": "synth_ecp5",
}

#: The LUTs that each kind of cell takes: inverters, shift registers, carry cells and memories count too.
_LUTS = {
    r"\$lut|LUT\d|INV|SRL\w+|RAM(32|64)X1S": 1,
    r"CCU2C|RAM(32|64)X1D|RAM128X1S": 2,
    r"RAM(32|64)M|RAM128X1D|RAM256X1S": 4,
    r"TRELLIS_DPR16X4": 6,
    r"RAM(32M16|64M8|32X16DR8|64X8SW|256X1D|512X1S)": 8,
}
_MEMORY = r"SRL|RAM\d|TRELLIS_DPR"
_FLIP_FLOP = r"\$_S?DFF\w+|FD\w+|TRELLIS_FF"
_BLOCK_RAM = r"RAMB36\w+|URAM\w+|DP16KD|PDPW16KD"
#: Two of these share one block RAM.
_HALF_BLOCK_RAM = r"RAMB18\w+"
_DSP = r"DSP\w+|MULT18X18D"
_MADE_UP = r"\$|_(LUT4|PFUMX|L6MUX21|CCU2C|TRELLIS)_|(^|\.)_\d+_$"
_OWNED = r"pe_\d+\.(cluster_id|odd|parent|subtree_odd|defect|busy)|edge_\d+\.(grown|left|._lower)"
_LEVEL = r"LUT\d|INV"
_BETWEEN_LEVELS = r"MUXF\d|CARRY\d|CCU2C|PFUMX|L6MUX21"


def count_luts(cells: Counter[str]) -> int:
    return sum(size * _count(cells, pattern) for pattern, size in _LUTS.items())


def _count(cells: Counter[str], pattern: str) -> int:
    return sum(count for kind, count in cells.items() if re.fullmatch(pattern, kind))


def area_of(cells: Counter[str]) -> dict[str, Any]:
    """The LUTs and those of them that are memory, the flip-flops, block RAMs and DSPs of some cells."""
    return {
        "luts": count_luts(cells),
        "memory_luts": count_luts(Counter({kind: n for kind, n in cells.items() if re.match(_MEMORY, kind)})),
        "flip_flops": _count(cells, _FLIP_FLOP),
        "block_rams": _count(cells, _BLOCK_RAM) + (_count(cells, _HALF_BLOCK_RAM) + 1) // 2,
        "dsps": _count(cells, _DSP),
    }


class Netlist:
    """One flat module of a Yosys JSON netlist."""

    def __init__(self, module: dict[str, Any]) -> None:
        self._module = module
        self.cells = Counter(
            cell["type"] for cell in module["cells"].values() if cell["type"] != "$scopeinfo"
        )

    @cached_property
    def _inputs(self) -> dict[int, tuple[int, list[int]]]:
        """For each bit that logic drives: the LUT levels that its cell adds, and the bits that it reads."""
        found = {}
        for cell in self._module["cells"].values():
            is_lut = bool(re.fullmatch(_LEVEL, cell["type"]))
            if is_lut or re.fullmatch(_BETWEEN_LEVELS, cell["type"]):
                for bit in _bits(cell, "output"):
                    found[bit] = int(is_lut), _bits(cell, "input")
        return found

    @cached_property
    def _names(self) -> dict[int, list[str]]:
        """Each bit's names in our source, those on a PE or an edge's own register first."""
        names: dict[int, list[str]] = {}
        for name, net in self._module["netnames"].items():
            if not re.search(_MADE_UP, name):
                for index, bit in enumerate(net["bits"]):
                    names.setdefault(bit, []).append(f"{name}[{index}]" if len(net["bits"]) > 1 else name)
        return {
            bit: sorted(found, key=lambda n: (not re.search(_OWNED, n), len(n), n))
            for bit, found in names.items()
        }

    def net_name(self, net: str) -> str | None:
        """Our name for a net as nextpnr calls it, if it has one."""
        nets = self._module["netnames"]
        name, index = (net, "0") if net in nets else net.removesuffix("]").rpartition("[")[::2]
        bit = nets[name]["bits"][int(index) - nets[name].get("offset", 0)] if name in nets else None
        return self._names.get(bit, [None])[0] if isinstance(bit, int) else None

    def output_name(self, flip_flop: str) -> str | None:
        """Our name for the output of a flip-flop, if it has one."""
        bits = self._module["cells"].get(flip_flop, {}).get("connections", {}).get("Q", [-1])
        return self._names.get(bits[0], [None])[0]

    @cached_property
    def register_depths(self) -> list[tuple[list[str], int]]:
        """For each flip-flop: the names of its output, and the most LUTs on a path into it."""
        depths: dict[int, int] = {}

        def depth(bit: int) -> int:
            if bit not in depths:
                levels, inputs = self._inputs.get(bit, (0, []))
                depths[bit] = levels + max(map(depth, inputs), default=0)
            return depths[bit]

        return [
            (self._names.get(cell["connections"]["Q"][0], []), max(map(depth, _bits(cell, "input"))))
            for cell in self._module["cells"].values()
            if re.fullmatch(_FLIP_FLOP, cell["type"])
        ]

    def depths(self, pattern: str = "") -> list[int]:
        """The logic depth of each flip-flop that has a name matching `pattern`."""
        return [depth for names, depth in self.register_depths if any(re.search(pattern, n) for n in names)]


def _bits(cell: dict[str, Any], direction: str) -> list[int]:
    ports = [port for port, found in cell["port_directions"].items() if found == direction]
    return [bit for port in ports for bit in cell["connections"][port] if isinstance(bit, int)]


#: Run after synthesis, when the copies of the command register can no longer be merged.
FLATTEN = "setattr -unset keep_hierarchy; flatten"


def run_synthesis(
    verilog: str, top: str, family: str, folder: Path, *, options: str = "", then: str = ""
) -> Netlist:
    """Synthesize flat for a family of chips, with more `options`, in `folder`. `then` has more commands."""
    (folder / "design.v").write_text(verilog)
    script = (
        f"read_verilog design.v; {FAMILIES[family]}{options} -top {top}; {FLATTEN}; "
        f"write_json netlist.json; {then}"
    )
    run_tool("yosys", ["-q", "-p", script], folder)
    return read_netlist(folder / "netlist.json", top)


def source_netlist(top: str, folder: Path) -> Netlist:
    """The design of `run_synthesis` as it was before synthesis, which keeps only one of each net's names."""
    script = f"read_verilog design.v; hierarchy -top {top}; proc; {FLATTEN}; write_json source.json"
    run_tool("yosys", ["-q", "-p", script], folder)
    return read_netlist(folder / "source.json", top)


def read_netlist(path: Path, top: str) -> Netlist:
    return Netlist(read_report(path)["modules"][top])
