"""The names and the conversations that the incremental rules add to those of any solver."""

from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ....design.plans.solver import SolverPlan
from ..signatures import Names, sweep_request

#: `slot.py` explains `jump` and `almost_grown`, and `site.py` the rest.
NAMES = Names(
    modes=("anchor", "cut", "reroot", "jump", "released"),
    lasting=("unheld", "flagged", "loose", "almost_grown"),
    fleeting=("rose",),
    swept_where={"anchor": "flagged", "cut": "flagged", "reroot": "loose"},
    whole_oldest=("cut",),
)

#: From the solver to the front end. A round is `taken` if the solver is `ready`, and `last` comes with it.
#: The newest rounds wait in the front end, one for each place that the plan has beyond its window. So each
#: round that is taken brings out an earlier one, and after the last, so does each cycle that `flushes`. The
#: tiles of that round follow one in each cycle, from two cycles later plus the pipeline's `to_load`. The next
#: must wait until the front end `is_free`, and it `is_loading` until the last tile is about to come.
REQUEST = wiring.Signature(
    dict.fromkeys(("ready", "flushes"), Out(1))
    | dict.fromkeys(("is_free", "is_loading", "taken", "last"), In(1))
)


def sweep(plan: SolverPlan) -> wiring.Signature:
    """`moves` and `ends` are as in `Motion`. `loading` is high from the time that the solver is ready for a
    batch until the last load of that batch starts.

    `unheld`, `flagged` and `loose` have each round's latest such status, and `must_step` the rounds in which
    a sweep must not jump. The controller says when it `releases` the held clusters. `rose` says that a
    growth step begins, and that a release or that status has come since the step before.
    """
    window = dict.fromkeys(("moves", "ends", "loading", "releases"), Out(1))
    masks = dict.fromkeys(("unheld", "flagged", "loose", "must_step"), In(plan.places))
    return sweep_request(plan, NAMES, **window, **masks, rose=In(1))
