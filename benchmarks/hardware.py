"""`make bench`, first half: the two PEs in time and area on the ECP5, and the control tree."""

from typing import Any

from helios_hdl import Design
from helios_hdl.design.config import PES
from helios_sim import simulate

from . import control_depth
from .common import routed, table

SHOTS = 1_000_000


def side_by_side() -> None:
    rows = []
    # d=7 is the largest at which both PEs fit the LFE5U-85F.
    for d in (5, 7):
        nanoseconds = {}
        for pe in reversed(PES):
            design = Design.from_distance(d, pe=pe)
            cycles = simulate(design, shots=SHOTS).cycles_mean
            mhz, clock, luts = routed(design)
            nanoseconds[pe] = 1000 * cycles / mhz
            ratio = nanoseconds[pe] / nanoseconds["paper"]
            rows.append([d, f"`{pe}`", clock, f"{nanoseconds[pe]:.1f}", f"{ratio:.2f}", luts])
    table("bench-pes", ["d", "PE", "ECP5 clock, MHz", "Mean ns", "Over `paper`", "ECP5 LUT4s"], rows)


def control_tree() -> None:
    depths = control_depth.measure(Design.from_distance(21))
    header = ["LUT levels, control tree", "LUT levels, a PE with its edges", "Copies of the grow register"]
    table("bench-control-depth", header, [depths])


def fan_in() -> None:
    def cycles(d: int, **options: Any) -> float:
        return simulate(Design.from_distance(d, None, **options), shots=SHOTS // 10).cycles_mean

    usual, rows = {d: cycles(d) for d in (13, 21)}, []
    for children in (72, 17):
        levels = Design.from_distance(21, fan_in=children).plan.tree_delay + 1
        rows.append([children, levels, *(f"{cycles(d, fan_in=children) - usual[d]:.2f}" for d in usual)])
    table(
        "bench-fan-in", ["`--fan-in`", "Levels", "Mean cycles added, d=13", "Mean cycles added, d=21"], rows
    )


if __name__ == "__main__":
    side_by_side()
    control_tree()
    fan_in()
