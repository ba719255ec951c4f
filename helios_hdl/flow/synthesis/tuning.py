"""The options of Yosys and nextpnr for those decoders which route poorly on an ECP5 with the defaults."""

from typing import NamedTuple

from ...design.plans.plan import Plan
from ..area.estimate import estimated_block_rams, is_placed_for_timing

#: An ECP5's block RAMs lie in a few rows, so a decoder with many spans the chip and has long wires. With the
#: tools' defaults, a processor with 62 block RAMs routes in minutes, and one with 124 had not routed
#: after 16.
_MOST_BLOCK_RAMS = 100


class Tuning(NamedTuple):
    """Further arguments of `synth_ecp5`, and of nextpnr."""

    yosys: str = ""
    nextpnr: tuple[str, ...] = ()


def tuning_for(plan: Plan) -> Tuning:
    """Plain LUTs take fewer wires than wide multiplexers, and are easier to place."""
    if estimated_block_rams(plan, "ecp5") > _MOST_BLOCK_RAMS:
        # This placer heeds only the wires' length.
        return Tuning(" -nowidelut", ("--placer", "static", "--no-tmdriv"))
    if is_placed_for_timing(plan):
        # Every stage of this solver is nearly a cycle long, so few of its wires can afford a detour. With the
        # block RAMs of tiles, such a placement is too congested to route quickly.
        return Tuning(" -nowidelut", ("--placer-heap-timingweight", "30"))
    return Tuning()
