"""When the dedicated array's clusters grow without waiting for the controller, and how far at once."""

from typing import NamedTuple

from ...graph.weights import MIN_WEIGHT
from ..config import Config

_LONGEST_JUMP = 7


class Growth(NamedTuple):
    """The rules by which the dedicated array saves cycles of growth. None of them changes a cluster."""

    #: The steps that the load takes at once: up to the first that can complete an edge. Erased edges join
    #: clusters before any growth, and a hint can make any edge light, so with either it takes none.
    in_load: int
    #: Whether the controller starts in its growing stage, as the paper's does. Erasures merge first.
    first: bool
    #: Whether a defect that the first growth leaves alone takes its second without the controller. When
    #: every weight is 2, such a defect is surely odd, and what it reaches has no defect, so no other
    #: cluster's parity changes. The controller's first growth then skips those it reached.
    eager: bool
    #: The most steps of one growth. It jumps as far as it can without passing a step that completes an edge,
    #: so the clusters are those of single steps. Each further length costs about a LUT for each edge.
    longest_jump: int

    @classmethod
    def of(cls, config: Config, weights: set[int], max_weight: int, *, hinted: bool) -> "Growth":
        """`weights` are all those that an edge can have while no hint holds."""
        if config.pe == "paper":
            return cls(in_load=0, first=not config.erasures, eager=False, longest_jump=1)
        in_load = 0 if config.erasures or hinted else steps_in_load(weights)
        # The first jump is the long one, unless the load has taken it.
        worthwhile = -(-max_weight // 6) if in_load else max_weight // 3
        longest = min(worthwhile, max(weights, default=0) // 2, _LONGEST_JUMP)
        return cls(in_load, first=False, eager=in_load > 0 and weights == {2}, longest_jump=max(longest, 1))


def steps_in_load(weights: set[int]) -> int:
    """The growth steps up to the first that can complete an edge of one of these weights."""
    return (min(weights, default=MIN_WEIGHT) + 1) // 2
