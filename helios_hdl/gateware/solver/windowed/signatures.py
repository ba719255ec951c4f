"""The names and the conversations that the windowed rules add to those of any solver."""

from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ....design.plans.solver import SolverPlan
from ..signatures import Names, read_layout, sweep_request

NAMES = Names(modes=(), lasting=(), fleeting=(), swept_where={})


def _preview(plan: SolverPlan) -> wiring.Signature:
    """Show a round's old correction during the load of a later pass, before that load overwrites it."""
    return wiring.Signature({"valid": Out(1), "address": Out(read_layout(plan))})


def request(plan: SolverPlan) -> wiring.Signature:
    """From the solver to the front end, which says that a window `is_offered`.

    With that come the place of its `newest` round, and whether it is its experiment's `final` one. The solver
    `takes` it for a first pass, and `repeats` it for each further one. Then the front end says once that it
    is `ready`. The window's tiles follow one in each cycle, oldest first, from two cycles later plus the
    pipeline's `to_load`.
    """
    offer = {"is_offered": In(1), "newest": In(range(plan.window)), "final": In(1)}
    asked = {"takes": Out(1), "repeats": Out(1), "ready": In(1)}
    return wiring.Signature(offer | asked | {"preview": In(_preview(plan))})


def sweep(plan: SolverPlan) -> wiring.Signature:
    return sweep_request(plan, NAMES, preview=Out(_preview(plan)))
