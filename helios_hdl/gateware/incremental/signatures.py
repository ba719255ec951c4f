"""The conversations that the incremental core adds to those of `folded/signatures.py`."""

from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...design.plans.incremental import IncrementalPlan

#: The further bits of a visit's status. `paused`: a vertex is in a paused cluster. `near`: the next growth
#: step may complete an edge. `rose`: a vertex has become odd.
STATUS = ("paused", "near", "rose")

#: From the controller to the feeder. A beat is `taken` if the controller is `ready`, and `last` comes with
#: it. After a last beat, each cycle that `flushes` brings out one of the rounds that wait. From the next
#: cycle on, `final` and `short` describe the latest beat, and `bad_kind` all the beats of its experiment.
#: A round takes a cycle for each tile. So a beat or a flush must wait until the feeder `is_free`, and it
#: `is_loading` until the last tile is about to be loaded.
FEED = wiring.Signature(
    dict.fromkeys(("ready", "flushes"), Out(1))
    | dict.fromkeys(("is_free", "is_loading", "taken", "last", "final", "short", "bad_kind"), In(1))
)

#: From the controller to all that remember something by place. When the window `moves`, each round's place
#: falls by the commit. When the experiment `ends`, the window is emptied. `loading` is high from the time
#: that the core is ready for a batch until the last load of that batch starts.
WINDOW = wiring.Signature(dict.fromkeys(("moves", "ends", "loading"), Out(1)))


def places(plan: IncrementalPlan) -> wiring.Signature:
    """From the scheduler: masks of the round that is being `written`, and of the one that is `reported`.

    `paused` has each round's latest such status. `near` has the rounds in which a sweep must not jump.
    """
    return wiring.Signature(dict.fromkeys(("written", "reported", "paused", "near"), Out(plan.places)))
