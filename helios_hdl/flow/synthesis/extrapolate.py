"""Estimating the area of a design that is too large to synthesize flat."""

import re
from collections import Counter
from pathlib import Path

from ..tools import read_report, run_tool
from .flat_cells import copies
from .lut_merging import pack
from .netlist import FAMILIES

#: In picoseconds. Alone, each shape would be mapped for its own least delay, where in a whole design
#: all but the slowest have time to spare and are mapped for area.
_AMPLE_DELAY = 20_000


def cells_by_shape(verilog: str, top: str, family: str, folder: Path) -> Counter[str]:
    """Synthesize each module once, copy it for each instance, and pack the LUTs where the copies meet.

    The array is thousands of instances and a little logic between them. The full script would take
    minutes to walk over it, so that logic gets a plain mapping to LUTs.
    """
    array = f"{top}__array"
    names = re.findall(r"(?m)^module (\w+)", verilog)
    catalogue = "".join(f"  (* keep *) {name} copy_{index}();\n" for index, name in enumerate(names))
    (folder / "design.v").write_text(f"{verilog}\nmodule catalogue;\n{catalogue}endmodule\n")
    synthesis = FAMILIES[family].replace(" -flatten", "") + " -noflatten" * (family == "ecp5")
    lut_inputs = 4 if family == "ecp5" else 6
    script = [
        f"read_verilog design.v; select {array}; proc -noopt; opt_expr; techmap",
        f"abc -lut {lut_inputs}; write_json -selected array.json; select -clear; blackbox {array}",
        f"scratchpad -set abc9.D {_AMPLE_DELAY}; {synthesis} -top catalogue; write_json shapes.json",
    ]
    run_tool("yosys", ["-q", "-p", "; ".join(script)], folder)
    modules = read_report(folder / "shapes.json")["modules"] | read_report(folder / "array.json")["modules"]
    return pack(*copies({name: modules[name] for name in names}, top), lut_inputs)
