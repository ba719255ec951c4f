"""The model of the dedicated array's sliding window: the clock edge of every event around a decode."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from helios_hdl.base.bits import Bits, Packed, from_integers, pack, to_integer
from helios_hdl.design.plans.dedicated import WindowPlan
from helios_hdl.mapping.window import View

from ...beats import Beats
from ...results import StreamLog, Trace, Windows
from ..queue import SOURCE, Intake, offer
from .array import ArrayModel


class _ViewEdges(NamedTuple):
    """The edges in one view. `masks` has what each flips in the frame, and above that in the carry."""

    weights: NDArray[np.int16]
    flips: Packed
    masks: Packed


class _WindowResult(NamedTuple):
    """One result, and the clock `edge` at which it is taken."""

    edge: int
    fields: dict[str, int]
    trace: Trace | None


class WindowModel:
    """The `Engine` of a dedicated window, for a sink that is always ready."""

    def __init__(self, plan: WindowPlan) -> None:
        self._plan = plan
        self._window = plan.window
        self._array = ArrayModel(plan)
        self._tables: dict[View, _ViewEdges] = {}
        self._open = np.array([plan.window.is_open(edge) for edge in plan.window.graph.edges], np.bool_)
        self._view: View | None = None
        self._site_masks = {
            (first, last): sum(1 << site for site in plan.window.sites_of(int(not first), last=last))
            for first in (False, True)
            for last in (False, True)
        }
        self.rewind()
        self._start_experiment()

    def rewind(self) -> None:
        """Between two experiments: set the clock back to the end of the reset."""
        # Clock edges: before which the buffer takes no round, and at which the last result was registered.
        self._buffer_free = self._done = 0
        self._intake = Intake(self._plan.config.fifo_depth)

    def _start_experiment(self) -> None:
        self._first = self._count = self._defects = self._carry = self._frame = 0
        self._unexplained = False
        self._confidence = self._plan.confidence_limit

    def stream(self, beats: Bits, period: int | None, *, trace: bool = False, linger: int = 0) -> StreamLog:
        fields = Beats.of(self._plan, beats)
        queue = self._intake.open(len(beats), period)
        decoded = []
        for beat, (row, last) in enumerate(zip(pack(fields.detectors), fields.last.tolist(), strict=True)):
            if popped := offer(queue, beat, last, self._buffer_free):
                decoded += self._accept(to_integer(row) if queue.taken[beat] else 0, last, popped, trace)
            if last:
                queue.counts[SOURCE] = decoded[-1].edge
                self._start_experiment()
        nothing = from_integers([], self._plan.ports.edges)
        traces = zip(*(one.trace for one in decoded if one.trace), [nothing] * 3, strict=True)
        found = Windows(
            np.array([one.edge for one in decoded], np.int64),
            {
                name: from_integers((one.fields[name] for one in decoded), at.width)
                for name, at in self._plan.ports.core_result
            },
            Trace(*map(np.concatenate, traces)) if trace else None,
        )
        return self._intake.close(queue, fields.last, found, linger)

    def _accept(self, detectors: int, last: bool, popped: int, trace: bool) -> list[_WindowResult]:
        """Take a round from the queue at clock edge `popped`. Returns the result that it leads to, if any."""
        window = self._window
        self._buffer_free = popped + 1
        detectors &= self._site_masks[self._first + self._count == 0, last]
        self._defects ^= detectors << self._count * window.sites
        self._count += 1
        if not last and self._count < window.rounds:
            return []

        view = View(min(self._first, window.head), self._count, last)
        masks = self._enter(view)
        fired, defects = from_integers(
            [self._defects, self._defects ^ self._carry], window.graph.num_detectors
        )[:, None]
        found = self._array.decode(
            masks, defects, None, fired=fired, correction=self._plan.config.correction, trace=trace
        )
        # One cycle sets the kinds, and the block starts in the next.
        start = max(popped, self._done) + 2
        self._buffer_free = start + self._plan.tree_delay + 1
        self._done = start + int(found.cycles[0])

        self._carry, flips = divmod(to_integer(found.observables[0]), 1 << window.graph.num_observables)
        self._frame ^= flips
        self._unexplained |= bool(found.unexplained[0])
        if found.confidence is not None:
            self._confidence = min(self._confidence, int(found.confidence[0]))
        fields = {
            "observables": self._frame,
            "unexplained": self._unexplained,
            "overflow": 0,
            "short": window.is_short(view),
            "last": last,
            "correction": 0 if found.correction is None else to_integer(found.correction[0]),
            "confidence": self._confidence,
        }
        self._defects >>= window.commit * window.sites
        self._first += window.commit
        self._count -= window.commit
        return [_WindowResult(self._done + 1, fields, found.trace)]

    def _enter(self, view: View) -> Packed:
        """Give the array the view's edges, and return their masks."""
        window = self._window
        observables = self._window.graph.num_observables
        if view not in self._tables:
            variants = window.seen_from(view)
            masks = []
            for edge, variant in zip(window.graph.edges, variants, strict=True):
                committed = window.round_of(edge) < window.commit
                mask = variant.observables if variant and (committed or view.final) else 0
                if committed and edge.v // window.sites == window.commit:
                    mask |= 1 << observables + edge.v % window.sites
                masks.append(mask)
            weights = np.array([variant.weight if variant else 0 for variant in variants], np.int16)
            flips = from_integers(
                (variant.observables if variant else 0 for variant in variants), observables
            )
            self._tables[view] = _ViewEdges(weights, flips, from_integers(masks, observables + window.sites))
        table = self._tables[view]
        if view != self._view:
            self._view = view
            self._array.set_weights(table.weights)
            self._array.state.flips[:] = table.flips
            self._array.state.edges["open"] = self._open & (not view.final)
        return table.masks
