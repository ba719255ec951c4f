"""The model of a decoder that takes a block at a time."""

from dataclasses import replace

import numpy as np

from helios_hdl.base.bits import Packed, from_integers, mask_of
from helios_hdl.design.plans.dedicated import ArrayPlan

from ...results import Results
from .array import ArrayModel


class BlockModel:
    """The `Engine` of a block design. It takes the assumed errors out of each shot, and puts them back."""

    def __init__(self, plan: ArrayPlan, *, log_rows: int = 0) -> None:
        graph = plan.graph
        self.array = ArrayModel(plan, log_rows=log_rows)
        self._correction = plan.config.correction
        self._masks = self.array.state.flips
        self._wired = mask_of(graph.wired, graph.num_detectors)
        self._edges = mask_of(range(len(graph.edges)), len(graph.edges))
        self._assumed_defects = mask_of(graph.assumed_defects, graph.num_detectors)
        self._assumed_edges = mask_of((i for i, e in enumerate(graph.edges) if e.assumed), len(graph.edges))
        self._assumed_observables = from_integers([graph.assumed_observables], graph.num_observables)

    def decode(self, rows: Packed, erasures: Packed | None = None, *, trace: bool = False) -> Results:
        # The masks also keep padding bits away from the kernel, which checks no index.
        defects = np.ascontiguousarray(rows & self._wired)
        defects ^= self._assumed_defects
        erased = None if erasures is None else np.ascontiguousarray(erasures & self._edges)
        found = self.array.decode(
            self._masks, defects, erased, fired=defects, correction=self._correction, trace=trace
        )
        return replace(
            found,
            observables=found.observables ^ self._assumed_observables,
            correction=None if found.correction is None else found.correction ^ self._assumed_edges,
        )
