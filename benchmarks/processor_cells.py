"""The manual's picture of a processor's cells, drawn from the geometry that the decoder is built on."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Polygon, Rectangle, Wedge

from helios_hdl.graph.processor.cell import basis_of
from helios_hdl.graph.processor.grid import Grid
from helios_hdl.graph.processor.operations import Step

from .common import COLOURS, ROOT, save

_GRID = Grid(2, 2, 3)
_OPERATIONS = ["idle east", "idle", "idle", "idle"]
_CHECKS = {"X": "#f6c9a8", "Z": "#b3d7ee"}
_LINES = {"X": COLOURS["paper"], "Z": COLOURS["fast"]}
_STRIP: dict[str, Any] = {"fill": False, "edgecolor": COLOURS["other"], "linestyle": "--", "zorder": 1.5}
_DATA: dict[str, Any] = {"marker": "o", "markersize": 9, "markeredgecolor": "#222222", "linestyle": ""}
_MEASURE: dict[str, Any] = {"marker": "s", "markersize": 4, "linestyle": ""}


def _checks(axis: Any, number: int, step: Step) -> None:
    for check in _GRID.cell.checks:
        centre = np.array(_GRID.placed(number, check))
        corners = np.array([_GRID.placed(number, qubit) for qubit in _GRID.cell.support(check, step)])
        style: dict[str, Any] = {"facecolor": _CHECKS[basis_of(check)], "edgecolor": "white"}
        if len(corners) == 4:
            axis.add_patch(Polygon(centre + np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]), **style))
        elif len(corners):
            middle = corners.mean(axis=0)
            outward = np.degrees(np.arctan2(*(centre - middle)[::-1]))
            axis.add_patch(Wedge(tuple(middle), 1, outward - 90, outward + 90, **style))
        axis.plot(*centre, color="#555555" if len(corners) else "#d0d0d0", **_MEASURE)


def _cell(axis: Any, number: int, step: Step) -> None:
    cell = _GRID.cell
    _checks(axis, number, step)
    for basis, colour in _LINES.items():
        line = [_GRID.placed(number, qubit) for qubit in cell.line(basis)[:-1]]
        axis.plot(*np.transpose(line), color=colour, linewidth=4)
    for qubit in cell.data:
        fill = "#222222" if cell.is_in_use(qubit, step) else "white"
        axis.plot(*_GRID.placed(number, qubit), markerfacecolor=fill, **_DATA)
    x, y = _GRID.placed(number, (0, 0))
    far, length = cell.pitch - 1.45, 2 * cell.distance - 1.1
    axis.add_patch(Rectangle((x + far, y + 0.55), 0.9, length, **_STRIP))
    axis.add_patch(Rectangle((x + 0.55, y + far), length, 0.9, **_STRIP))
    axis.add_patch(Rectangle((x - 0.4, y - 0.4), cell.pitch, cell.pitch, fill=False, edgecolor="#888888"))
    axis.text(
        x + cell.pitch - 1.15, y + cell.pitch - 1, f"cell {number}", ha="center", va="center", weight="bold"
    )


def main() -> None:
    drawing = Figure(figsize=(9.6, 7), layout="constrained")
    axis = drawing.subplots()
    for number, step in enumerate(_GRID.steps(_OPERATIONS)):
        _cell(axis, number, step)
    side = 2 * _GRID.cell.pitch
    axis.set(aspect="equal", xlim=(-0.7, side), ylim=(side, -0.7), frame_on=False)
    axis.set(xticks=range(side), yticks=range(side), xlabel="x", ylabel="y")
    axis.set_title("Four cells at d=3. Cells 0 and 1 are merged, to measure XX")
    legend = {
        "Data qubit, in use": Line2D([], [], markerfacecolor="#222222", **_DATA),
        "Data qubit, not in use": Line2D([], [], markerfacecolor="white", **_DATA),
        "Check qubit, in use": Line2D([], [], color="#555555", **_MEASURE),
        "Check qubit, not in use": Line2D([], [], color="#d0d0d0", **_MEASURE),
        **{f"{basis} check": Patch(facecolor=colour) for basis, colour in _CHECKS.items()},
        **{f"Logical {basis}": Line2D([], [], color=colour, linewidth=4) for basis, colour in _LINES.items()},
        "A cell's east strip,\nand its south strip": Patch(**_STRIP),
    }
    drawing.legend(legend.values(), legend, loc="outside right center", frameon=False, labelspacing=1.1)
    save(drawing, "processor-cells", ROOT / "docs" / "images")
