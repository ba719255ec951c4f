"""`make accuracy`, last part: what each mode costs in LUTs and in routed time."""

from dataclasses import replace
from functools import cached_property
from typing import Any

from helios_hdl import Design
from helios_hdl.design.lower import lower
from helios_hdl.design.plans.dedicated import ArrayPlan
from helios_hdl.design.plans.plan import Plan

from .common import routed, synthesized, table
from .data import require_data
from .scores import MAIN, ONE_PASS, design, run, score, score_of

MODES: dict[str, dict[str, Any]] = {
    "No hints": {},
    "`--correlated --passes 1`": ONE_PASS,
    "The same, `--confidence`": ONE_PASS | {"confidence": True},
    "`--correlated`": {"correlated": True},
}


class SingleSteps(Design):
    """The same decoder, with growth that does not jump."""

    @cached_property
    def plan(self) -> Plan:
        plan: Any = lower(self, self.source)
        return replace(plan, growth=plan.growth._replace(longest_jump=1))


def _early_hints(chosen: Design) -> int:
    assert isinstance(chosen.plan, ArrayPlan)
    return len(chosen.plan.early_hints)


def _routed(chosen: Design) -> list[Any]:
    (mhz, clock, luts), cycles = routed(chosen), score_of("sycamore", chosen).cycles
    return [f"{cycles:.1f}", clock, f"{1000 * cycles / mhz:.0f}", luts]


def time() -> None:
    rows = [[mode, *_routed(design("sycamore", **options))] for mode, options in MODES.items()]
    rows.append(["No hints, `--max-weight 8`", *_routed(design("sycamore", 8))])
    for mode, weight, options in (("No hints", 16, {}), ("One pass", 16, ONE_PASS), ("Weight 8", 8, {})):
        rows.append(
            [f"{mode}, without jumps", *_routed(SingleSteps(design("sycamore", weight).graph, **options))]
        )
    table("accuracy-time", ["Mode", "Mean cycles", "ECP5 clock, MHz", "Mean ns", "ECP5 LUT4s"], rows)


def area() -> None:
    """At d=7, only one mode: each takes Yosys many minutes."""
    rows = []
    for mode, options in MODES.items():
        names = list(MAIN) if options == ONE_PASS else list(MAIN)[:2]
        chosen = [design(name, **options) for name in names]
        cells = [f"{synthesized(each)['luts']:,} for {len(each.plan.pes)} PEs" for each in chosen]
        rows.append([mode, *cells, *[None] * (len(MAIN) - len(cells))])
    table("accuracy-cost", ["Mode", *MAIN.values()], rows)


def weights() -> None:
    rows = []
    for weight in (2, 4, 8, 16, 32):
        row: list[Any] = [weight]
        for name in ("sycamore", "si1000_d5_p0.002"):
            found = score(name, weight)
            row += [f"{found.ratio:.2f}", f"{found.cycles:.1f}", synthesized(design(name, weight))["luts"]]
        rows.append(row)
    header = [f"{what}, {name}" for name in list(MAIN.values())[:2] for what in ("Errors", "Cycles", "LUTs")]
    table("accuracy-weights", ["Maximum weight", *header], rows)


def pruning() -> None:
    name, rows = "si1000_d5_p0.002", []
    for least in (0.02, 0.1):
        chosen = design(name, min_hint=least, **ONE_PASS)
        kept = _early_hints(chosen) / _early_hints(design(name, **ONE_PASS))
        rows.append([least, f"{kept:.0%}", score_of(name, chosen), synthesized(chosen)["luts"]])
    table("accuracy-pruning", ["`--min-hint`", "Hints kept", "Errors over PyMatching's", "LUTs"], rows)


if __name__ == "__main__":
    require_data(*MAIN)
    run(time, area, weights, pruning)
