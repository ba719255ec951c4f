"""The reference for the dedicated window: which defects each window sees, and what it commits."""

from collections import deque

import numpy as np
from numpy.typing import NDArray

from helios_hdl.base.bits import Packed, pack, unpack
from helios_hdl.design.plans.dedicated import WindowPlan
from helios_hdl.mapping.window import View, Window
from helios_hdl.shots.codec import BeatCodec, spread

from ..beats import Beats
from ..results import Trace
from .serial import SerialUnionFind, Shot


class WindowWalk:
    """Holds the rounds of one experiment that are not yet committed."""

    def __init__(self, window: Window) -> None:
        self._window = window
        self._rounds: list[NDArray[np.bool_]] = []
        self._carry = np.zeros(window.sites, np.bool_)
        self._first = 0
        self._ended = False
        self._weights: dict[View, NDArray[np.int32]] = {}

    def push(self, detectors: NDArray[np.bool_], last: bool) -> None:
        number = self._first + len(self._rounds)
        kept = detectors.copy()
        kept[list(set(range(len(kept))) - self._window.sites_of(number, last=last))] = False
        self._rounds.append(kept)
        self._ended = last

    @property
    def view(self) -> View:
        size = self._window.rounds
        held = len(self._rounds)
        return View(min(self._first, self._window.head), min(held, size), self._ended and held <= size)

    def weights(self) -> NDArray[np.int32]:
        """The weight of each edge in the present view, or 0 where it is absent."""
        if self.view not in self._weights:
            self._weights[self.view] = np.array(
                [v.weight if v else 0 for v in self._window.seen_from(self.view)], np.int32
            )
        return self._weights[self.view]

    def shot(self) -> Shot:
        """The defects of the present window."""
        block = np.zeros((self._window.rounds, self._window.sites), np.bool_)
        block[: self.view.held] = self._rounds[: self.view.held]
        fired = pack(block.ravel())
        block[0] ^= self._carry
        return Shot(pack(block.ravel()), fired)

    def commit(self, correction: NDArray[np.bool_]) -> int:
        """Apply the committed part of a correction, move on, and return the observables that it flips."""
        window = self._window
        flips = 0
        self._carry[:] = False
        chosen = np.flatnonzero(correction).tolist()
        kinds = window.kinds(self.view) if chosen else ()
        for index in chosen:
            edge = window.graph.edges[index]
            if self.view.final or edge.u < window.commit * window.sites:
                flips ^= window.variants[index][kinds[edge.u // window.sites]].observables
                if not self.view.final and edge.v // window.sites == window.commit:
                    self._carry[edge.v % window.sites] ^= True
        if self.view.final:
            self._rounds = []
            self._first = 0
            self._ended = False
        else:
            del self._rounds[: window.commit]
            self._first += window.commit
        return flips


class WindowCheck:
    """Follows a stream through the dedicated array's window, with the corrections of an engine."""

    def __init__(self, plan: WindowPlan) -> None:
        self._codec = BeatCodec.of_core(plan)
        self._window = plan.window
        self._serial = SerialUnionFind(plan)
        self._walk = WindowWalk(plan.window)
        self._waiting: deque[tuple[NDArray[np.bool_], bool]] = deque()

    def push(self, beats: Beats) -> None:
        self._waiting += zip(beats.detectors, beats.last.tolist(), strict=True)

    def decode(self, detectors: Packed, erasures: None) -> int:
        """The mask of the observables that flipped in one experiment, from corrections of our own."""
        flips = 0
        rounds = spread(unpack(detectors, self._codec.width), self._codec.detectors)
        for number, fired in enumerate(rounds, 1):
            self._walk.push(fired, number == len(rounds))
            if self._walk.view.final or self._walk.view.held == self._window.rounds:
                self._serial.weights = self._walk.weights()
                flips ^= self._walk.commit(self._serial.correct(self._walk.shot()))
        return flips

    def differing(self, trace: Trace) -> NDArray[np.bool_]:
        """Which of the engine's next windows have other clusters than serial Union-Find's."""
        walk = self._walk
        differs = np.zeros(len(trace.grown), np.bool_)
        for row in range(len(differs)):
            while not walk.view.final and walk.view.held < self._window.rounds:
                walk.push(*self._waiting.popleft())
            self._serial.weights, (defects, fired, _) = walk.weights(), walk.shot()
            one = Trace(*(rows[row, None] for rows in trace))
            differs[row] = self._serial.differing(defects[None], None, one, fired[None])[0]
            walk.commit(unpack(trace.correction[row], len(self._window.graph.edges)))
        return differs
