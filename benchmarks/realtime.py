"""`make realtime`: what the folded core takes of a chip, and whether it keeps up."""

import warnings
from bisect import bisect_left
from collections.abc import Callable
from functools import cache
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from helios_hdl import Design, Graph, HeliosWarning
from helios_hdl.design.config import PES
from helios_hdl.design.plans.bound import most_cycles
from helios_sim.pacing import cycles_a_round, deepest_backlog, shortest_period

from .circuits import memory
from .common import draw_named, figure, save, synthesized, table, ulx3s_bitstream
from .folded import MODES
from .process import helios
from .rates import ROUNDS, benchmark, reaction, rounds_of

ONE, TWO = "One pass", "Two passes"
DISTANCES = (5, 7, 11, 17, 25)
#: We cannot route for UltraScale+.
ASSUMED_MHZ = 100
ULX3S_MHZ = 40
EXPERIMENTS = 20_000
#: At d=17 under circuit noise, with Vivado: LUTs, and nanoseconds a round. These are second-hand readings.
PUBLISHED = {"Helios, journal version\n(under 30 ns)": (889_000, 30), "Local Clustering": (252_000, 670)}


@cache
def folded(d: int, mode: str) -> Design:
    if mode not in MODES:
        return Design.from_distance(d, folded=True, window=2 * d, commit=d)
    return benchmark(d, **MODES[mode])


@cache
def area(d: int, mode: str, method: str = "shapes") -> dict[str, Any]:
    return synthesized(folded(d, mode), method=method)


@cache
def pace(d: int, mode: str) -> float:
    return cycles_a_round(folded(d, mode).plan, rounds_of(folded(d, mode), 20_000))


def cost() -> None:
    designs = {(d, ONE) for d in DISTANCES} | {(d, mode) for d in (7, 17) for mode in MODES}
    rows = []
    for d, mode in [*sorted(designs), (51, "`-d 51`")]:
        found, flat = (
            area(d, mode),
            area(d, mode, "flat")["luts"] if mode == ONE and d in (5, 7, 17) else None,
        )
        figures = found["luts"], flat, found["flip_flops"], found["block_rams"]
        rows.append([d, mode, len(folded(d, mode).plan.pes), f"{pace(d, mode):.1f}", *figures])
    header = ["d", "Mode", "PEs", "Mean cycles a round", "LUTs, extrapolated", "LUTs, synthesized flat"]
    table("realtime-cost", [*header, "Flip-flops", "Block RAMs"], rows)


def extrapolation() -> None:
    """The dedicated array's. `cost` has the same check of the folded core."""
    designs = {f"`-d {d} --pe {pe}`": Design.from_distance(d, pe=pe) for pe in PES for d in (5, 9)}
    designs["`-d 5 --window 10 --commit 5`"] = Design.from_distance(5, window=10, commit=5)
    designs["Circuit noise at d=5, one pass"] = Design(Graph.from_circuit(memory(5, 5, 0.001)), **MODES[ONE])
    rows = []
    for name, design in designs.items():
        shapes, flat = (synthesized(design, method=method)["luts"] for method in ("shapes", "flat"))
        rows.append([name, shapes, flat, f"{shapes / flat - 1:+.1%}"])
    table(
        "realtime-extrapolation",
        ["Dedicated array", "LUTs, extrapolated", "Synthesized flat", "Off by"],
        rows,
    )


def on_the_ecp5(d: int, mode: str) -> dict[str, Any]:
    """At d=9 it is a whole bitstream, which runs at its PLL's clock."""
    design = folded(d, mode)
    return ulx3s_bitstream(design, ULX3S_MHZ) if d == 9 else synthesized(design, family="ecp5")


class Case(NamedTuple):
    """It must keep up with a round every `nanoseconds`."""

    d: int
    mode: str
    nanoseconds: int
    routed: bool = False


CASES = [
    Case(7, ONE, 500, routed=True),
    Case(7, TWO, 1000, routed=True),
    Case(9, ONE, 1000, routed=True),
    Case(17, ONE, 500),
    Case(17, TWO, 1000),
    Case(51, "`-d 51`", 1000),
]


def _least(holds: Callable[[int], bool], start: int, step: int) -> int:
    """The least number from `start` on for which it holds, if it then goes on holding."""
    stop = next(stop for stop in count(start + step, step) if holds(stop))
    return stop - step + bisect_left(range(stop - step, stop), True, key=holds)


def _keeping_up(case: Case) -> tuple[list[Any], list[Any]]:
    design, name = folded(case.d, case.mode), [case.d, case.mode]
    found = on_the_ecp5(case.d, case.mode) if case.routed else {}
    mhz = found.get("clock_mhz") or found.get("fmax_mhz") or ASSUMED_MHZ
    period, stream = int(case.nanoseconds * mhz / 1000), list(rounds_of(design, ROUNDS))
    shortest = shortest_period(design.plan, lambda: stream)
    assert shortest
    clock = f"{mhz:g}, " + (
        "assumed" if not found else f"of {found['fmax_mhz']} routed" if "clock_mhz" in found else "routed"
    )
    rates = [*name, found.get("luts"), clock, f"{shortest} cycles, {shortest / mhz:.2f} µs"]

    def falls_behind(steps: int) -> bool:
        return cycles_a_round(design.plan, rounds_of(design, 60 * case.d, p=steps / 10_000)) > period

    report = reaction(design, rounds_of(design, 4 * case.d, EXPERIMENTS), period)
    tails = [
        *name,
        f"{period} cycles, {case.nanoseconds / 1000:g} µs",
        deepest_backlog(design.plan, stream, period) or "overflows",
    ]
    tails += [
        round(report.cycles_mean),
        report.cycles_p9999,
        report.cycles_max,
        f"{most_cycles(design.plan):.0e}",
    ]
    return rates, [*tails, f"{_least(falls_behind, 10, 16) / 100:g}%"]


def keeping_up() -> None:
    rates, tails = zip(*map(_keeping_up, CASES), strict=True)
    table(
        "realtime-rates", ["d", "Mode", "ECP5 LUT4s", "Clock, MHz", "Shortest period with no overflow"], rates
    )
    header = ["d", "Mode", "Period", "FIFO needed", "Reaction: mean", "99.99%", "Worst seen", "Bound"]
    table("realtime-tails", [*header, "Falls behind at p ="], tails)


def software() -> None:
    """The run at d=3 compiles the model, and is not reported."""
    rows = []
    for d in (3, *DISTANCES):
        with TemporaryDirectory() as folder:
            memory(d, ROUNDS, 0.001).to_file(circuit := Path(folder, "memory.stim"))
            design = ["--circuit", circuit, "--correlated", "--passes", 1]
            design += ["--folded", "--window", 2 * d, "--commit", d]
            costs = [
                helios("generate", *design, "-o", Path(folder, "decoder.v")),
                helios("simulate", *design, "--rounds", 1000, "--shots", 20),
            ]
        rows.append([d, *(f"{cost.seconds:.0f} s, {cost.megabytes:,} MB" for cost in costs)])
    table(
        "realtime-software", ["d", "`generate`", "`simulate`, 20,000 rounds on the model, checked"], rows[1:]
    )


def plot() -> None:
    drawing, (axis,) = figure(1, width=8)

    ns, how = 1000 / ASSUMED_MHZ, f"area extrapolated, cycles simulated, {ASSUMED_MHZ} MHz assumed"
    for mode, distances, style in ((ONE, DISTANCES, "o-"), (TWO, (7, 17), "s--")):
        points = {f"d={d}": (area(d, mode)["luts"], pace(d, mode) * ns) for d in distances}
        draw_named(axis, points, f"Folded, {mode.lower()}: {how}", style, "fast")
    points = {}
    for d in (3, 5, 7):
        design = Design(Graph.from_circuit(memory(d, 16, 0.001)), window=2 * d, commit=d, **MODES[ONE])
        cycles = cycles_a_round(design.plan, rounds_of(design, 20_000))
        points[f"d={d}"] = synthesized(design, method="shapes")["luts"], cycles * ns
    draw_named(axis, points, f"Dedicated, one pass: {how}", "^-", "other")
    draw_named(
        axis,
        PUBLISHED,
        "Published at d=17, no weights: Vivado, their own clocks, read second-hand",
        "D",
        "published",
    )
    axis.set(
        xscale="log",
        yscale="log",
        xlabel="LUTs",
        ylabel="Nanoseconds a round",
        xlim=(2e3, 5e6),
        ylim=(15, 9000),
    )
    axis.legend(fontsize=8, loc="upper left")
    save(drawing, "luts-against-time")


if __name__ == "__main__":
    warnings.simplefilter("ignore", HeliosWarning)
    for part in (cost, extrapolation, keeping_up, software, plot):
        part()
