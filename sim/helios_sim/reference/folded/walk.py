"""What both walks have in common: the rounds of the stream that are still to be decoded."""

import numpy as np

from helios_hdl.base.bits import Packed
from helios_hdl.design.plans.folded import FoldedPlan
from helios_hdl.shots.codec import BeatCodec

from ...beats import Beats
from .frontend import StreamRows, table_of


class Walk:
    """Holds the part of a stream that is still to be decoded. `push` beats before they are needed."""

    def __init__(self, plan: FoldedPlan) -> None:
        self._plan = plan
        self._table = table_of(plan)
        self._present = np.array([kind.present for kind in plan.kinds], np.bool_)
        self._assumed = np.array([kind.assumed_defects for kind in plan.kinds], np.bool_)
        bits = np.zeros((0, plan.ports.core_description["syndrome"]["width"]), np.bool_)
        self._rounds = StreamRows(self._present[:0], bits, np.zeros(0, int))
        # The row at which the next decode starts, the rows before it that count, and those of last rounds.
        self._start = self._behind = 0
        self._ends: list[int] = []

    def push(self, beats: Beats) -> None:
        kind = np.where(beats.kind < len(self._present), beats.kind, 0)
        new = StreamRows((beats.detectors & self._present[kind]) ^ self._assumed[kind], beats.bits, kind)
        gone = self._start - self._behind
        self._ends = [
            row - gone for row in (*self._ends, *(len(self._rounds.kind) + np.flatnonzero(beats.last)))
        ]
        self._rounds = StreamRows(
            *(np.concatenate([old[gone:], rows]) for old, rows in zip(self._rounds, new, strict=True))
        )
        self._start -= gone

    def _push_shot(self, detectors: Packed, erasures: Packed | None) -> None:
        self.push(Beats.of(self._plan, BeatCodec.of_core(self._plan).beats(detectors, erasures)))
