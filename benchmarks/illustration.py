"""The manual's picture of Union-Find, drawn from the model's own log of one shot."""

from typing import Any

import numpy as np
import stim
from matplotlib.figure import Figure

from helios_hdl import Design, Graph
from helios_hdl.base.bits import pack
from helios_hdl.design.plans.dedicated import BlockPlan
from helios_sim.pictures.story import story

from .common import COLOURS, ROOT, save

#: A repetition code of distance 7: six checks in a row, over four rounds.
CHECKS = 6
ROUNDS = 4
#: Each defect's check and round.
DEFECTS = {"A": (1, 3), "B": (2, 3), "C": (2, 1), "D": (3, 0), "E": (5, 2)}
_TITLES = (
    "1. The syndrome",
    "2. After one growth step",
    "3. After two: no cluster is odd",
    "4. The correction",
)


def _graph() -> Graph:
    lines = []
    for vertex in range(CHECKS * ROUNDS):
        k, check = divmod(vertex, CHECKS)
        lines.append(f"detector({check}, {k}) D{vertex}")
        lines.append(f"error(0.01) D{vertex}" + (f" D{vertex + 1}" if check < CHECKS - 1 else " L0"))
        lines += [f"error(0.01) D{vertex}"] * (check == 0)
        lines += [f"error(0.01) D{vertex} D{vertex + CHECKS}"] * (k < ROUNDS - 1)
    return Graph.from_detector_error_model(stim.DetectorErrorModel("\n".join(lines)), max_weight=2)


def _draw(axis: Any, graph: Graph, growth: dict[int, float], colour: str) -> None:
    """`growth` is the grown share of some edges. A half-grown one is drawn from its end with a defect."""
    for index, edge in enumerate(graph.edges):
        near = np.array(graph.coordinates[edge.u])
        far = (
            np.array(graph.coordinates[edge.v]) if edge.v >= 0 else near + np.array([1 if near[0] else -1, 0])
        )
        if tuple(far) in DEFECTS.values():
            near, far = far, near
        axis.plot(*np.transpose([near, far]), color="#c8c8c8", linewidth=1, zorder=1)
        if share := growth.get(index):
            grown = np.transpose([near, near + share * (far - near)])
            axis.plot(*grown, color=colour, linewidth=5, solid_capstyle="butt", zorder=2)
    axis.scatter(*np.transpose(graph.coordinates), s=45, color="white", edgecolors="#777777", zorder=3)
    for name, place in DEFECTS.items():
        axis.scatter(*place, s=260, color="#222222", zorder=4)
        axis.annotate(name, place, color="white", ha="center", va="center_baseline", weight="bold", zorder=5)
    for side in (-1, CHECKS):
        axis.axvline(side, color="#777777", linewidth=2)
    axis.set_xticks([-1, CHECKS], ["boundary", "boundary"])
    axis.set_yticks(range(ROUNDS), [f"round {k}" for k in range(ROUNDS)])
    axis.set(aspect="equal", xlim=(-1.2, CHECKS + 0.2), ylim=(-0.5, ROUNDS - 0.4), frame_on=False)
    axis.tick_params(length=0)


def main() -> None:
    graph = _graph()
    plan = Design(graph, pe="paper").plan
    assert isinstance(plan, BlockPlan)
    shot = np.array([[place in DEFECTS.values() for place in graph.coordinates]])
    log = story(plan, pack(shot))
    grown: dict[int, float] = {}
    steps: dict[int, dict[int, float]] = {}
    for _, clock_edge, index, growth, weight in (event for event in log["events"] if event[0] == "edge"):
        if growth:
            steps[clock_edge] = grown = grown | {index: min(1, growth / weight)}
    panels = [{}, *steps.values(), dict.fromkeys(log["correction"], 1.0)]

    drawing = Figure(figsize=(9.6, 5.8), layout="constrained")
    for axis, title, panel in zip(drawing.subplots(2, 2).flat, _TITLES, panels, strict=True):
        _draw(axis, graph, panel, COLOURS["paper" if panel is panels[-1] else "fast"])
        axis.set_title(title)
    save(drawing, "algorithm", ROOT / "docs" / "images")
