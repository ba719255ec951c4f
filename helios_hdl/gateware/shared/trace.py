"""The port through which a simulation watches a solver. It is built only for simulation.

It tells what happens to a copy of the window, and `helios_sim/engines/traces.py` keeps that copy. The
dedicated array counts as a window of one place and one tile.
"""

from amaranth import Module
from amaranth.lib import data, wiring
from amaranth.lib.wiring import Out

#: What happens in one cycle, in this order. The solver `writes` a `tile` of the round in a `place`. It
#: `repeats` the window, with hints from the correction so far. It `answers`. It `drops` so many of the oldest
#: places, and the others move up. Only with suspension: it `releases`, or begins so many growth `steps`.
EVENT = data.StructLayout(
    {"place": 16, "tile": 16, "drops": 16, "writes": 1, "repeats": 1, "answers": 1, "releases": 1, "steps": 2}
)
#: If the solver `writes`, these have a bit for each slot of the tile. The last marks those of the flipped
#: slots whose owner is the child. Only with suspension is that driven.
BY_SLOT = ("grown", "flipped", "from_owner")
#: The port of each solver, in the order of a plan's `by_solver`.
TRACES = ("trace", "first_trace")


def trace_ports(*slots: int, traced: bool) -> dict[str, wiring.Member]:
    """A port for each solver, whose tile has so many slots."""
    return {
        name: Out(wiring.Signature({"event": Out(EVENT), **dict.fromkeys(BY_SLOT, Out(count))}))
        for name, count in zip(TRACES, slots if traced else (), strict=False)
    }


def pass_on_trace(m: Module, inner: wiring.Component, outer: wiring.Component) -> None:
    """A processor's core has two solvers and no trace. The port around it then never shows an event."""
    for name in TRACES:
        if name in outer.signature.members and name in inner.signature.members:
            wiring.connect(m, vars(inner)[name], wiring.flipped(vars(outer)[name]))
