"""What both feeders have in common: their ports, and how they hand a round to the loader."""

from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...design.plans.folded import FoldedPlan
from ...design.plans.loader import LoaderPlan
from ..shared.frame import CHECKS, verdict_signature
from ..solver.signatures import correction


def round_layout(plan: LoaderPlan) -> data.StructLayout:
    """A round once it is checked."""
    return data.StructLayout(plan.round_fields)


def turns(plan: LoaderPlan) -> wiring.Signature:
    """From a feeder to the loader. While `valid`, it is the turn of one `tile` of a `round`.

    `kind` is that tile's own kind, so the loader needs none for the whole round. The loader holds some rounds
    back, and `is_busy` while a tile is on its way into that line.

    The other two members come in the cycle in which a tile is loaded. `carried` has the taps that the carry
    flips. `recalled` has the sources of late hints that are flipped in the round before, its own and the
    next.
    """
    tile = plan.tile
    return wiring.Signature(
        {
            "valid": Out(1),
            "tile": Out(range(tile.count)),
            "round": Out(round_layout(plan)),
            "kind": Out(plan.solver.tag_bits),
            "carried": Out(tile.taps.shape[1]),
            "recalled": Out(len(tile.sources) if tile.late_hints else 0).array(3),
            "is_busy": In(1),
        }
    )


class Feeder(wiring.Component):
    """The base of both feeders, each of which answers the requests of one set of rules.

    Parameters
    ----------
    request : Signature
        That of the rules.
    more : Member
        Any further ports.

    Ports
    -----
    rounds : In(stream)
        One beat for each round.
    request, verdict, correction : In
        From the solver.
    turns : Out(turns)
        The rounds that it asks for.
    checks : Out(CHECKS)
        What was wrong with them, for the back end.
    """

    def __init__(self, plan: FoldedPlan, request: wiring.Signature, **more: wiring.Member) -> None:
        self._plan = plan
        ports = {
            "rounds": In(stream.Signature(plan.ports.core_syndrome)),
            "request": In(request),
            "verdict": In(verdict_signature(plan.confidence_limit)),
            "correction": In(correction(plan.solver)),
            "turns": Out(turns(plan.loader)),
            "checks": Out(CHECKS),
        }
        super().__init__(ports | more)
