"""The walk of two passes that stream: a walk for each, of which the first gives the second hints."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from helios_hdl.base.bits import Packed, pack
from helios_hdl.design.plans.incremental import TwoPassPlan

from ...beats import Beats
from ...results import BatchTrace, TwoPassTrace
from .incremental_walk import IncrementalWalk


class TwoPassWalk(IncrementalWalk):
    """The walk of the second pass. It checks the first's correction before it takes hints from it."""

    def __init__(self, plan: TwoPassPlan) -> None:
        super().__init__(plan)
        self._first = IncrementalWalk(plan.first)
        self._hints_from = plan.first.places - plan.commit

    def push(self, beats: Beats) -> None:
        super().push(beats)
        self._first.push(beats)

    def differing(self, trace: BatchTrace | TwoPassTrace) -> NDArray[np.bool_]:
        assert isinstance(trace, TwoPassTrace)
        return self._first.differing(trace.first) | super().differing(trace)

    def _hint_sources(self) -> Iterator[Packed]:
        return (pack(correction.reshape(1, -1))[0] for correction in self._first.corrections())
