"""The testbench of an RTL simulator: it offers beats, takes results, and notes the clock edge of each."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from helios_hdl.base.bits import Packed
from helios_hdl.base.errors import HeliosError
from helios_hdl.design.plans.bound import most_cycles
from helios_hdl.design.plans.plan import Plan
from helios_hdl.design.plans.solver import SUSPENSION


@dataclass(frozen=True, kw_only=True)
class Stimulus:
    """What a bench sends. Beat i is first offered `delays[i]` clock edges after the one before it left.

    A beat that is marked in `ends` closes a block or an experiment. After one that is marked in `waits`, the
    source pauses until all that it has closed have their final results. `ready` is the sink's, with one value
    for each clock edge, and repeats. The run goes on for `linger` edges after the source's last event,
    which must be fewer than the delay of the beat that comes next.
    """

    beats: Packed
    delays: NDArray[np.int64]
    ends: NDArray[np.bool_]
    waits: NDArray[np.bool_]
    ready: NDArray[np.bool_] = field(default_factory=lambda: np.ones(1, np.bool_))
    cannot_wait: bool = False
    linger: int = 0


class Observed(NamedTuple):
    """What a bench saw. `departed` and `taken` are as in a `StreamLog`.

    Each result is a row of `payloads`, taken at one of the clock `edges`. `trace` has a row for each decode
    that ended, which can be ahead of the results.
    """

    departed: NDArray[np.int64]
    taken: NDArray[np.bool_]
    payloads: Packed
    edges: NDArray[np.int64]
    trace: Any
    max_backlog: int


class Bench(Protocol):
    """A decoder in a simulator, which keeps its state from one call to the next."""

    def run(self, stimulus: Stimulus) -> Observed:
        """Go on from where the last call stopped."""

    def write(self, words: Sequence[int]) -> Observed:
        """Wait for a `quiet_spell`, send each word to `config`, and wait until that port is ready again.

        The sink is ready throughout, and the delay of the next beat counts from the end.
        """


class Hung(HeliosError, RuntimeError):
    """The hardware has stopped answering, which only a fault in the gateware can cause."""


def patience(plan: Plan) -> int:
    """More cycles than a working decoder spends on one block, with room for a sink that stalls.

    The proved bound of a folded core grows as the cube of its vertices, and no simulation would ever reach
    it. The slowest syndromes that we know take a multiple of the square, so that serves where it is less.
    """
    sites = sum(len(each.pes) for each in plan.by_solver)
    vertices = sites * (max(plan.places, plan.window_sizes[0] + 2) if plan.config.folded else 1)
    turns = -(-sites // max(plan.built[0], 1))
    steps = (
        plan.passes * plan.graph.max_weight * (SUSPENSION if plan.config.suspend else 1)
        + plan.confidence_limit
    )
    return min(2**62, most_cycles(plan), (vertices + 10) ** 2 * (steps + 20) * turns) + 10_000


def quiet_spell(plan: Plan) -> int:
    """More cycles than a core that has work spends with no backlog, no event on its trace and no result.

    The longest such time is the lead-in of a pass, in which a few rounds go through the loader tile by tile.
    """
    return 8 * sum(len(each.tile_slots) for each in plan.by_solver) + 64


def hung(plan: Plan) -> Hung:
    """The error for a decoder that has run out of `patience`."""
    return Hung(
        f"The decoder hangs: it did nothing for {patience(plan):,} cycles. If you changed the gateware, look "
        "for the cause there. Otherwise this is a fault in Helios."
    )
