"""The control tree's logic beside a PE's, from netlists of the generated Verilog."""

import tempfile
from pathlib import Path
from typing import NamedTuple

from helios_hdl import Design
from helios_hdl.design.manifest.making import DEFAULT_TOP
from helios_hdl.design.plans.dedicated import ArrayPlan
from helios_hdl.flow.convert import to_rtlil, to_verilog
from helios_hdl.flow.synthesis.netlist import FAMILIES, FLATTEN, Netlist, read_netlist
from helios_hdl.flow.tools import run_tool


class Depths(NamedTuple):
    control: int
    pe: int
    grow_registers: int


def measure(design: Design) -> Depths:
    """Each is synthesized alone, since the mapper lets short paths grow to the length of the longest.

    The control tree is the design with its array as a black box, whose status outputs are registers.
    The PE is the last of the highest degree, cut out of the array with its edges.
    """
    assert isinstance(design.plan, ArrayPlan)
    incident = design.plan.array.incident
    vertex = max(design.plan.pes, key=lambda v: (len(incident[v]), v))
    cells = [f"pe_{vertex}", *(f"edge_{index}" for index in incident[vertex])]
    array = f"{DEFAULT_TOP}__array"
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "design.v").write_text(to_verilog(to_rtlil(design)))

        def netlist(cut: str, top: str) -> Netlist:
            script = (
                f"read_verilog design.v; {cut}; {FAMILIES['xcup']} -top {top}; {FLATTEN}; write_json out.json"
            )
            run_tool("yosys", ["-q", "-p", script], folder)
            return read_netlist(folder / "out.json", top)

        control = netlist(f"blackbox {array}", DEFAULT_TOP)
        pe = netlist(f"submod -name one_pe {' '.join(f'{array}/{cell}' for cell in cells)}", "one_pe")
    return Depths(
        control=max(control.depths()),
        pe=max(pe.depths()),
        grow_registers=len(control.depths(r"command_register_0_\d+\.command\[1\]")),
    )
