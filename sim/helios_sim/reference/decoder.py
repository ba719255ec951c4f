"""The reference decoder for any design: serial Union-Find with peeling. It is plain and slow."""

import threading
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from helios_hdl.base.errors import require_instance
from helios_hdl.design.design import Design
from helios_hdl.design.processors import refuse_processor
from helios_hdl.design.released import array_plan_of
from helios_hdl.shots.codec import BeatCodec
from helios_hdl.shots.rows import packed_row

from ..cores import reference_for
from .serial import SerialUnionFind, Shot


class ReferenceDecoder:
    """Finds the same clusters as the hardware, with code of its own.

    It peels its own spanning trees, so where a cluster has a loop, its correction may differ. So may its
    clusters, where those depend on an earlier correction or, with suspension, on the trees. Threads may share
    an instance, and their calls then take turns.
    """

    def __init__(self, design: Design) -> None:
        require_instance(design, Design)
        remedy = "Call helios_sim.simulate, which checks its first shots against a reference."
        refuse_processor(design, "ReferenceDecoder", remedy)
        self._design = design
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._design,)

    @cached_property
    def _serial(self) -> SerialUnionFind:
        return SerialUnionFind(array_plan_of(self._design))

    @cached_property
    def _reference(self) -> Any:
        return reference_for(self._design.plan)

    def clusters(self, detectors: ArrayLike) -> NDArray[np.int64]:
        """The lowest vertex of each vertex's cluster, after one pass over one block."""
        fired = packed_row(detectors, array_plan_of(self._design).array.num_detectors, "detectors")
        with self._lock:
            return self._serial.grow(Shot(fired, fired))[0].copy()

    def decode(self, detectors: ArrayLike, erasures: ArrayLike | None = None) -> NDArray[np.bool_]:
        """The observable flips of one shot. `erasures` has a flag for each edge."""
        codec = BeatCodec.of_core(self._design.plan)
        erased = (
            None
            if erasures is None
            else packed_row(
                erasures, codec.flags if self._design.erasures else len(self._design.graph.edges), "edges"
            )
        )
        fired = packed_row(detectors, codec.width, "detectors")
        with self._lock:
            flips = self._reference.decode(fired, erased)
        return np.array([flips >> bit & 1 for bit in range(self._design.graph.num_observables)], np.bool_)
