"""The confidence, straight from its definition, for tests to hold the engines to. It is plain and slow."""

import numpy as np

from helios_hdl.base.bits import Packed, unpack
from helios_hdl.design.plans.dedicated import ArrayPlan, WindowPlan
from helios_hdl.graph.distance import flippable
from helios_hdl.graph.faults import BOUNDARY
from helios_hdl.mapping.window import View
from helios_sim.reference.folded.backend import flips_of
from helios_sim.reference.folded.incremental import move_on, told_by
from helios_sim.reference.folded.incremental_walk import IncrementalWalk, decode_batch
from helios_sim.reference.folded.two_pass_walk import TwoPassWalk
from helios_sim.reference.folded.windowed_walk import WindowedWalk
from helios_sim.reference.serial import SerialUnionFind, Shot


def confidence(
    plan: ArrayPlan, serial: SerialUnionFind, shot: Shot, hint_source: Packed | None, view: View | None = None
) -> int:
    """The confidence of one block, or of one window in `view`.

    It is measured after the pass whose hints came from the correction `hint_source`.
    """
    graph = plan.array
    edges = {index: (edge.u, edge.v, edge.observables) for index, edge in enumerate(graph.edges)}
    if view:
        assert isinstance(plan, WindowPlan)
        edges = {
            index: (edge.u, edge.v, variant.observables)
            for index, (edge, variant) in enumerate(
                zip(graph.edges, plan.window.seen_from(view), strict=True)
            )
            if variant and (view.final or not plan.window.is_open(edge))
        }
    left = serial.left(shot, hint_source, inside=plan.config.pe == "fast").tolist()
    defects = np.flatnonzero(unpack(serial.defects(shot.detectors), graph.num_detectors)).tolist()
    return steps_to_loop(edges, left, defects, plan.confidence_limit)


def steps_to_loop(
    edges: dict[int, tuple[int, int, int]], left: list[int], defects: list[int], most: int
) -> int:
    """An edge is its ends and its mask, and has so much growth `left`."""
    for steps in range(most):
        grown = [edge for index, edge in edges.items() if left[index] <= 0]
        if flippable(grown):
            return steps
        growing = {BOUNDARY, *defects, *(end for edge in grown for end in edge[:2])}
        for index, (u, v, _) in edges.items():
            left[index] -= (u in growing) + (v in growing)
    return most


class ConfidentWalk(WindowedWalk):
    def confidences(self, trace):
        """For each of an engine's next windows: the flips that it commits, and its own confidence."""
        for window, correction, hint_source in zip(self._windows(len(trace.grown)), *trace[1:], strict=True):
            weights, defects = self._grow(window, hint_source, inside=True)
            edges = {}
            for index in np.flatnonzero(weights).tolist():
                round, slot = divmod(index, len(self._plan.layout.slots))
                if round + self._plan.layout.slots[slot].dt < window[1]:
                    mask = self._plan.kinds[self._rounds.kind[window[0] + round]].observables[slot]
                    edges[index] = (*self._forest.ends[index].tolist(), mask)
            left = (weights - self._forest.growth).tolist()
            steps = steps_to_loop(edges, left, defects, self._plan.confidence_limit)
            yield self._commit(window, unpack(correction, len(weights))), steps


class ConfidentBatches(IncrementalWalk):
    def results(self, trace):
        """For each of an engine's next batches: the flips that it commits, those of its whole window, and its
        confidence.
        """
        plan, window, slots = self._plan, self._window, self._plan.layout.slots
        lead = window.look_ahead + window.waiting
        for packed, hinting, subtrees in zip(*trace[1:4], strict=True):
            batch = self._next_batch()
            newest, _ = decode_batch(
                window, self._table, self._rounds, batch, told_by(subtrees), hinting.copy()
            )
            correction = unpack(packed, window.weights.size).reshape(window.weights.shape)
            self._age = self._age + batch[1] if batch[2] else batch[1]
            # The row of the stream that stands in place 0, and the oldest place that holds a round.
            first = batch[0] - lead
            oldest = max(0, lead + batch[1] - self._age)
            stops = min(newest + 1, plan.places if batch[3] else plan.commit), newest + 1
            committed, every = (
                flips_of(plan, self._rounds.kind[first + oldest :], correction[oldest:stop]) for stop in stops
            )
            edges = {}
            for index in np.flatnonzero(window.weights).tolist():
                place, slot = divmod(index, len(slots))
                if place + slots[slot].dt <= newest:
                    mask = plan.kinds[self._rounds.kind[first + place]].observables[slot]
                    edges[index] = (*self._ends_of_edges[index], mask)
            left = (window.weights - window.growth).ravel().tolist()
            defects = np.flatnonzero(window.defects).tolist()
            yield committed, every, steps_to_loop(edges, left, defects, plan.confidence_limit * batch[3])
            move_on(window, self._table.slots, correction, bool(batch[3]))


class ConfidentPasses(ConfidentBatches, TwoPassWalk):
    """The same for two passes that stream."""
