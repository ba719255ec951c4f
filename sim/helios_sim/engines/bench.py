"""What an RTL simulator does to serve as an engine: offer beats, take results, note the clock edges."""

from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from helios_hdl.base.bits import Packed
from helios_hdl.design.bound import most_cycles
from helios_hdl.design.plan import Plan

from ..results import Trace


@dataclass(frozen=True, kw_only=True)
class Stimulus:
    """Beat i is first offered `delays[i]` clock edges after the one before it left.

    A beat in `ends` closes a block or an experiment. After one in `waits`, the source pauses until
    all that it closed have their final results. `ready` repeats, one value for each clock edge.
    """

    beats: Packed
    delays: NDArray[np.int64]
    ends: NDArray[np.bool_]
    waits: NDArray[np.bool_]
    ready: NDArray[np.bool_] = field(default_factory=lambda: np.ones(1, np.bool_))
    cannot_wait: bool = False


class Observed(NamedTuple):
    """`trace` has a row for each decode that ended, which can be ahead of the results."""

    departed: NDArray[np.int64]
    taken: NDArray[np.bool_]
    payloads: Packed
    edges: NDArray[np.int64]
    trace: Trace
    max_backlog: int


class Bench(Protocol):
    def run(self, stimulus: Stimulus) -> Observed:
        """Go on from where the last call stopped."""


def patience(plan: Plan) -> int:
    """More cycles than a working decoder spends on one block, with room for a sink that stalls."""
    return min(2**62, most_cycles(plan) + 10_000)


def hung(plan: Plan) -> RuntimeError:
    return RuntimeError(f"The decoder did nothing for {patience(plan):,} cycles. This is a fault in Helios.")
