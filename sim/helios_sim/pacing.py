"""How fast a streaming decoder can take rounds, found on the cycle-exact model."""

from bisect import bisect_left
from collections.abc import Callable, Iterable
from dataclasses import replace

from helios_hdl.base import limits
from helios_hdl.base.bits import Bits
from helios_hdl.base.errors import HeliosError, require_integer
from helios_hdl.design.file.format import MOST_ROUND_PERIOD
from helios_hdl.design.plans.plan import Plan

from .engines import model_of

#: Gives the payloads of the same rounds each time it is called, a part at a time.
Replay = Callable[[], Iterable[Bits]]


def require_period(plan: Plan, round_period: int | None) -> None:
    if round_period is not None:
        require_integer("The round period", round_period, 1, MOST_ROUND_PERIOD)
        if not plan.streams:
            raise HeliosError(
                "--round-period paces a streaming decoder. Add --window and --commit, or --folded."
            )


def cycles_a_round(plan: Plan, stream: Iterable[Bits]) -> float:
    """The mean cycles that a round takes, from a source that always has the next."""
    model = model_of(plan)
    rounds = 0
    edge = 0
    for payloads in stream:
        rounds += len(payloads)
        edge = model.stream(payloads, None).results.edges.max(initial=edge)
    return float(edge / rounds)


def deepest_backlog(plan: Plan, stream: Iterable[Bits], period: int) -> int | None:
    """The most rounds in the FIFO when one comes every `period` cycles, or None if a round is lost."""
    model = model_of(plan)
    deepest = 0
    for payloads in stream:
        log = model.stream(payloads, period)
        if not log.taken.all():
            return None
        deepest = max(deepest, log.max_backlog)
    return deepest


def shortest_period(plan: Plan, replay: Replay, too_short: int = 0) -> int | None:
    """The shortest period that loses no round, or None if even the longest that can be simulated does."""

    def is_enough(period: int) -> bool:
        return deepest_backlog(plan, replay(), period) is not None

    enough = too_short
    while True:
        too_short, enough = enough, min(enough + enough // 2 + 1, MOST_ROUND_PERIOD)
        if is_enough(enough):
            return too_short + 1 + bisect_left(range(too_short + 1, enough), True, key=is_enough)
        if enough == MOST_ROUND_PERIOD:
            return None


def with_fifo(plan: Plan, depth: int) -> Plan:
    """For the model: the same decoder behind another FIFO."""
    return replace(plan, config=replace(plan.config, fifo_depth=depth))


def shallowest_fifo(plan: Plan, replay: Replay, period: int) -> int | None:
    """The least `fifo_depth` that loses no round, or None if the deepest that can be built does."""

    def backlog_with(depth: int) -> int | None:
        return deepest_backlog(with_fifo(plan, depth), replay(), period)

    depth = backlog_with(limits.FIFO_DEPTH)
    # A full FIFO takes no round in the cycle in which one leaves it, so it can need one place more.
    return depth if depth is None or backlog_with(depth) is not None else depth + 1
