"""The rounds of a folded experiment of any length, each as a copy of a round that its graph lists."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...base import limits
from ...base.errors import HeliosError, require_integer
from ...mapping.fold.repeats import Repeat


class Stretch(NamedTuple):
    """Some consecutive rounds of an experiment.

    Each is `like` one of the listed rounds, with the numbers of its `detectors` and `edges` higher by so
    much.
    """

    like: NDArray[np.int64]
    detectors: NDArray[np.int64]
    edges: NDArray[np.int64]


class Timeline:
    """An experiment of so many `listed` rounds, some of which are `repeats`.

    Another `length` than their own changes how often the first repeat runs. For example, rounds `a b b c`,
    where b repeats, have a length of 6 as `a b b b b c`.
    """

    def __init__(self, listed: int, repeats: Sequence[Repeat], length: int | None = None) -> None:
        own = listed + sum((repeat.times - repeat.listed) * repeat.period for repeat in repeats)
        self.length = own if length is None else length
        limits.require_within("rounds", own, limits.SHOT_ROUNDS, "Lower the count of its loop.")
        require_integer("The number of rounds", self.length, 1, limits.SHOT_ROUNDS)
        self.repeats = list(repeats)
        if self.length != own:
            if not repeats:
                raise HeliosError(
                    f"None of this experiment's {own} rounds repeat, with their detectors numbered round by "
                    "round, so its length cannot change. Leave out --rounds, or give a circuit with a loop."
                )
            first = repeats[0]
            least = own - first.times * first.period
            times, rest = divmod(self.length - least, first.period)
            if times < 0 or rest:
                examples = ", ".join(str((least or first.period) + k * first.period) for k in range(3))
                raise HeliosError(
                    f"This experiment cannot have {self.length} rounds. Its length grows in steps of "
                    f"{first.period}: give --rounds {examples} or so on."
                )
            self.repeats[0] = first._replace(times=times)
        self.added_detectors = sum((r.times - r.listed) * r.detectors for r in self.repeats)

    def total(self, counts: Sequence[int]) -> int:
        """The sum over all the rounds of something that is given for each listed one."""
        added = ((r.times - r.listed) * sum(counts[r.first :][: r.period]) for r in self.repeats)
        return sum(counts) + sum(added)

    def stretch(self, start: int = 0, stop: int | None = None) -> Stretch:
        """The rounds from `start` to `stop`, or to the end."""
        like = np.arange(start, self.length if stop is None else stop)
        detectors, edges = np.zeros_like(like), np.zeros_like(like)
        # Each round is taken back by as many periods as there are too many before it.
        for repeat in sorted(self.repeats):
            added = repeat.times - repeat.listed
            periods = (like - repeat.first) // repeat.period
            back = np.clip(periods, 0, added) if added >= 0 else added * (periods >= repeat.times)
            like -= back * repeat.period
            detectors += back * repeat.detectors
            edges += back * repeat.edges
        return Stretch(like, detectors, edges)
