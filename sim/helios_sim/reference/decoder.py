"""A whole decoder around serial Union-Find: peeling, correlated passes and windows. Plain and slow."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from helios_hdl.base.bits import pack, unpack
from helios_hdl.base.errors import require_instance
from helios_hdl.design.design import Design
from helios_hdl.shots.codec import BeatCodec, spread

from ..beats import Beats
from .folded import FoldedWalk
from .peeling import peel
from .serial import SerialUnionFind, Shot
from .windows import WindowWalk


class ReferenceDecoder:
    """Finds the gateware's clusters, but peels its own spanning trees, so a correction may differ."""

    def __init__(self, design: Design) -> None:
        require_instance(design, Design)
        self._design = design

    @cached_property
    def _serial(self) -> SerialUnionFind:
        return SerialUnionFind(self._design)

    @cached_property
    def _walk(self) -> FoldedWalk:
        return FoldedWalk(self._design)

    def clusters(self, detectors: ArrayLike) -> NDArray[np.int64]:
        """The lowest vertex of each vertex's cluster, after one pass over one block."""
        fired = pack(np.asarray(detectors, np.bool_))
        return self._serial.grow(Shot(fired, fired))[0]

    def decode(self, detectors: ArrayLike, erasures: ArrayLike | None = None) -> NDArray[np.bool_]:
        """The observable flips of one shot."""
        shot, graph, window = np.asarray(detectors, np.bool_), self._design.graph, self._design.sliding
        flips = graph.assumed_observables
        erased = None if erasures is None else pack(np.asarray(erasures, np.bool_))
        if self._design.folded:
            beats = BeatCodec.of_core(self._design).beats(pack(shot), erased)
            flips = self._walk.decode(Beats.of(self._design, beats))
        elif window is None:
            for index in np.flatnonzero(self._correct(Shot(pack(shot), pack(shot), erased))):
                flips ^= graph.edges[index].observables
        else:
            walk = WindowWalk(window)
            rounds = spread(shot, BeatCodec.of_core(self._design).detectors)
            for number, found in enumerate(rounds, 1):
                walk.push(found, number == len(rounds))
                if walk.view.final or walk.view.held == window.rounds:
                    self._serial.weights = walk.weights()
                    flips ^= walk.commit(self._correct(walk.shot()))
        return np.array([flips >> bit & 1 for bit in range(graph.num_observables)], np.bool_)

    def _correct(self, shot: Shot) -> NDArray[np.bool_]:
        fired = unpack(shot.detectors, self._design.array.num_detectors)
        defects = set(np.flatnonzero(fired).tolist()) ^ self._design.array.assumed_defects
        correction = np.zeros(len(self._design.array.edges), np.bool_)
        for _ in range(self._design.most_passes):
            _, grown = self._serial.grow(shot, pack(correction))
            correction = peel(self._design.array.edges, set(defects), grown)
        return correction
