"""What a picture of a folded core shows: the tiles, and the window at each result of one shot."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np

from helios_hdl.base.bits import Packed, unpack
from helios_hdl.design.plans.folded import FoldedPlan
from helios_hdl.graph.faults import BOUNDARY
from helios_hdl.graph.graph import Edge
from helios_hdl.shots.codec import BeatCodec

from ..results import Engine
from .shot import Shot


class FoldedStory:
    """The experiment of a folded design, with its loops written out.

    Attributes
    ----------
    graph
        That experiment, with a round for each beat.
    decoded
        Its detectors that a PE serves.
    """

    def __init__(self, plan: FoldedPlan) -> None:
        self._plan = plan
        self._codec = BeatCodec.of_core(plan)
        self._detectors = detectors = self._codec.detectors.tolist()
        layout = plan.layout
        like = plan.timeline.stretch().like
        edges: list[Edge] = []
        #: The number in `graph` of the edge on each slot of each round.
        self._numbers = np.full((len(like), len(layout.slots)), -1)
        for k, slot in np.argwhere(layout.edges[like] >= 0).tolist():
            near, dt, far = layout.slots[slot]
            self._numbers[k, slot] = len(edges)
            edges.append(
                layout.graph.edges[layout.edges[like[k], slot]]._replace(
                    u=detectors[k][near],
                    v=BOUNDARY if far == BOUNDARY else detectors[k + dt][far],
                    weight=plan.kinds[plan.kind_of_round[like[k]]].weights[slot],
                )
            )
        self._round_of = np.nonzero(self._numbers >= 0)[0]
        site_of = {detector: site for row in detectors for site, detector in enumerate(row)}
        self.graph = replace(
            layout.graph,
            num_detectors=self._codec.width,
            edges=tuple(edges),
            rounds=tuple(tuple(detector for detector in row if detector >= 0) for row in detectors),
            coordinates=tuple(layout.places[site_of.get(v, 0)] for v in range(self._codec.width)),
            time_axis=None,
        )
        self.decoded = [row[site] for row in detectors for site in plan.pes if row[site] >= 0]

    def _tiles(self) -> list[dict[str, Any]]:
        """The detectors of each tile in each round. A tile with several patches is listed once for each."""
        plan = self._plan
        found = defaultdict(list)
        for k, row in enumerate(self._detectors if plan.is_tiled else ()):
            for site, seat in plan.tile.seats.items():
                if row[site] >= 0:
                    found[seat.tile, k, plan.layout.part[site]].append(row[site])
        return [{"tile": tile, "vertices": vertices} for (tile, *_), vertices in found.items()]

    def _edges(self, bits: Packed, oldest: int) -> list[int]:
        """The edges of `graph` that are set in a row of an engine's trace."""
        slots = self._numbers.shape[1]
        places, own = np.nonzero(unpack(bits, self._plan.ports.edges).reshape(self._plan.places, slots))
        inside = (oldest + places >= 0) & (oldest + places < len(self._numbers))
        return [index for index in self._numbers[oldest + places[inside], own[inside]].tolist() if index >= 0]

    def of(self, engine: Engine, shot: Shot) -> dict[str, Any]:
        """An engine's results for one shot, whose rounds come as fast as they are taken."""
        plan = self._plan
        codec = BeatCodec.of(plan)
        beats = codec.beats(shot.inputs, codec.heralded(shot.inputs))[0]
        results = engine.stream(beats, None, trace=True).results
        assert results.trace is not None
        windows: list[dict[str, Any]] = []
        for number, is_final in enumerate(results.flag("last").tolist()):
            oldest = plan.oldest_round(number)
            stops = (len(beats) if is_final else oldest + size for size in (plan.commit, plan.window))
            windows.append(
                {
                    "rounds": [max(round, 0) for round in (oldest, *stops)],
                    "cycle": int(results.edges[number]),
                    "grown": self._edges(results.trace.grown[number], oldest),
                    "correction": self._edges(results.trace.correction[number], oldest),
                }
            )
        flips = unpack(results.fields["observables"][-1], codec.observables)
        return {
            "tiles": self._tiles(),
            "windows": windows,
            "correction": [
                number
                for window in windows
                for number in window["correction"]
                if self._round_of[number] < window["rounds"][1]
            ],
            "observables": np.flatnonzero(flips).tolist(),
            "unexplained": bool(results.flag("unexplained")[-1]),
        }
