"""From the corrections of a stream's windows to one correction of the whole experiment."""

from functools import cache, singledispatch
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from helios_hdl.base.bits import Numbers
from helios_hdl.design.plans.dedicated import WindowPlan
from helios_hdl.design.plans.folded import FoldedPlan
from helios_hdl.design.plans.plan import Plan
from helios_hdl.graph.faults import BOUNDARY
from helios_hdl.mapping.window import View


class Commits(NamedTuple):
    """Where to find each edge of an experiment among the corrections of its windows.

    Each edge is committed by one window. `ends` lists the edges, in the order of the experiment's own
    `Graph.edges`. `bits` says where each stands in the corrections of all the windows, which together are
    `width` bits.
    """

    ends: Numbers
    bits: Numbers
    width: int

    def gather(self, corrections: NDArray[np.bool_], shots: int) -> NDArray[np.bool_]:
        """From a row for each window of each shot, to a row for each shot."""
        return corrections.reshape(shots, self.width)[:, self.bits]


@singledispatch
def _committed(plan: Plan, firsts: range, length: int) -> tuple[Numbers, Numbers]:
    """For each edge of an experiment: the positions of its two ends among the beats' bits, and its bit.

    `firsts` has an entry for each result, which in a dedicated window is its oldest round.
    """
    raise NotImplementedError


@_committed.register
def _(plan: WindowPlan, firsts: range, length: int) -> tuple[Numbers, Numbers]:
    window = plan.window
    vertices = np.array([edge[:2] for edge in window.graph.edges], np.int64).reshape(-1, 2)

    @cache
    def committed(view: View) -> Numbers:
        present = [index for index, variant in enumerate(window.seen_from(view)) if variant]
        early = [index for index in present if window.round_of(window.graph.edges[index]) < window.commit]
        return np.array(present if view.final else early, np.int64)

    bits = []
    found = []
    for number, first in enumerate(firsts):
        held = min(length - first, window.rounds)
        chosen = committed(View(min(first, window.head), held, first == firsts[-1]))
        found.append(
            np.where(vertices[chosen] == BOUNDARY, BOUNDARY, vertices[chosen] + first * window.sites)
        )
        bits.append(number * len(window.graph.edges) + chosen)
    return np.concatenate(found).T, np.concatenate(bits)


@_committed.register
def _(plan: FoldedPlan, firsts: range, length: int) -> tuple[Numbers, Numbers]:
    layout = plan.layout
    rounds, slots = np.nonzero(layout.edges[plan.timeline.stretch().like] >= 0)
    near, dt, far = np.array(layout.slots, np.int64).reshape(-1, 3)[slots].T
    far = np.where(far == BOUNDARY, BOUNDARY, (rounds + dt) * layout.sites + far)
    result = np.minimum((rounds - plan.oldest_round(0)) // plan.commit, len(firsts) - 1)
    rows = result * plan.places + rounds - plan.oldest_round(result)
    return np.array([rounds * layout.sites + near, far]), rows * len(layout.slots) + slots


def commits_of(plan: Plan, detectors: Numbers) -> Commits:
    """The commits of an experiment that has this detector on each bit of each beat."""
    size, commit = plan.rounds_to_result
    firsts = range(0, max(len(detectors) - size, 0) + commit, commit)
    places, bits = _committed(plan, firsts, len(detectors))
    near, far = detectors.ravel()[places]
    ends = np.where(places[1] != BOUNDARY, np.sort([near, far], axis=0), [near, places[1]])
    order = np.lexsort(ends[::-1])
    return Commits(ends.T[order], bits[order], len(firsts) * plan.ports.edges)
