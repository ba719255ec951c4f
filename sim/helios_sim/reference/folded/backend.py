"""The reference for the back end: what a correction flips."""

from collections.abc import Iterable

import numpy as np

from helios_hdl.base.bits import Bits
from helios_hdl.design.plans.folded import FoldedPlan


def flips_of(plan: FoldedPlan, kinds: Iterable[int], corrections: Bits) -> int:
    """The observables that some rounds flip, given the kind and the flipped slots of each."""
    flips = 0
    for kind, row in zip(kinds, corrections, strict=False):
        flips ^= plan.kinds[kind].assumed_observables
        for slot in np.flatnonzero(row):
            flips ^= plan.kinds[kind].observables[slot]
    return flips
