"""The options of Yosys and nextpnr for a decoder that has so many wires that an ECP5 is hard to route."""

from typing import NamedTuple

from ...design.plans.plan import Plan
from ..area.estimate import estimated_block_rams

#: An ECP5's block RAMs lie in a few rows, so a decoder with many spans the chip and has long wires. With the
#: tools' defaults, a processor with 62 block RAMs routes in minutes, and one with 124 had not routed
#: after 16.
_MOST_BLOCK_RAMS = 100


class Relief(NamedTuple):
    """Further arguments of `synth_ecp5`, and of nextpnr."""

    yosys: str = ""
    nextpnr: tuple[str, ...] = ()


def relief_for(plan: Plan) -> Relief:
    """The arguments that give a crowded decoder the shortest wires. Any other decoder gets none."""
    if estimated_block_rams(plan, "ecp5") <= _MOST_BLOCK_RAMS:
        return Relief()
    # Plain LUTs take fewer wires than wide multiplexers, and this placer heeds only the wires' length.
    return Relief(" -nowidelut", ("--placer", "static", "--no-tmdriv"))
