"""The testbench of an RTL simulator: it offers beats, takes results, and notes the clock edge of each."""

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
    """What a bench sends. Beat i is first offered `delays[i]` clock edges after the one before it left.

    A beat that is marked in `ends` closes a block or an experiment. After one that is marked in `waits`, the
    source pauses until all that it has closed have their final results. `ready` is the sink's, with one value
    for each clock edge, and repeats.
    """

    beats: Packed
    delays: NDArray[np.int64]
    ends: NDArray[np.bool_]
    waits: NDArray[np.bool_]
    ready: NDArray[np.bool_] = field(default_factory=lambda: np.ones(1, np.bool_))
    cannot_wait: bool = False


class Observed(NamedTuple):
    """What a bench saw. `departed` and `taken` are as in a `StreamLog`.

    Each result is a row of `payloads`, taken at one of the clock `edges`. `trace` has a row for each decode
    that ended, which can be ahead of the results.
    """

    departed: NDArray[np.int64]
    taken: NDArray[np.bool_]
    payloads: Packed
    edges: NDArray[np.int64]
    trace: Trace
    max_backlog: int


class Bench(Protocol):
    """A decoder in a simulator, which keeps its state from one call to the next."""

    def run(self, stimulus: Stimulus) -> Observed:
        """Go on from where the last call stopped."""


def patience(plan: Plan) -> int:
    """More cycles than a working decoder spends on one block, with room for a sink that stalls."""
    return min(2**62, most_cycles(plan) + 10_000)


def hung(plan: Plan) -> RuntimeError:
    """The error for a decoder that has run out of `patience`."""
    return RuntimeError(f"The decoder did nothing for {patience(plan):,} cycles. This is a fault in Helios.")
