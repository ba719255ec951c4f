"""The outermost loops of a Stim circuit or model, and the same program with other counts."""

from collections.abc import Iterable, Mapping
from math import lcm
from typing import Any, NamedTuple

import stim

#: A shortened loop always loses a multiple of this many iterations. So where 2, 3, 4 or 6 iterations make one
#: round of the folded core, it loses whole rounds.
USUAL_MULTIPLE = 12


class Loop(NamedTuple):
    """An outermost loop. Instruction `item` makes so many `detectors` in each of its iterations."""

    item: int
    #: The number of its first detector.
    first: int
    detectors: int
    times: int
    #: The further iterations of the program that this one was shortened from.
    omitted: int = 0

    @property
    def middle(self) -> int:
        """The first detector of its middle iteration."""
        return self.first + self.times // 2 * self.detectors

    def iterations_for(self, period: int) -> int:
        """The fewest iterations whose detectors make whole periods of so many detectors."""
        return lcm(period, self.detectors) // self.detectors


def is_loop(item: Any) -> bool:
    return isinstance(item, stim.CircuitRepeatBlock | stim.DemRepeatBlock)


def advance_of(item: Any) -> int:
    """How far an instruction moves the numbers of the detectors after it."""
    if is_loop(item):
        return item.repeat_count * sum(map(advance_of, item.body_copy()))
    if isinstance(item, stim.CircuitInstruction):
        return int(item.name == "DETECTOR")
    return item.targets_copy()[0] if item.type == "shift_detectors" else 0


def loops_of(program: Any) -> list[Loop]:
    """The outermost loops of a circuit or a model that make detectors."""
    found = []
    first = 0
    for index, item in enumerate(program):
        advance = advance_of(item)
        if is_loop(item) and advance:
            found.append(Loop(index, first, advance // item.repeat_count, item.repeat_count))
        first += advance
    return found


def longest_loop(program: Any) -> Loop | None:
    """The loop that makes the most detectors, which is the one that `--repeat` sets."""
    is_stim = isinstance(program, stim.Circuit | stim.DetectorErrorModel)
    return max(
        loops_of(program) if is_stim else [], key=lambda loop: loop.times * loop.detectors, default=None
    )


def recounted(program: Any, counts: Mapping[int, int]) -> Any:
    """The same program with new counts for some of its loops, which are named by their `item`."""
    result = type(program)()
    start = 0
    for item, count in sorted(counts.items()):
        result += program[start:item]
        # Stim's `body * count` would merge a body that is only a loop, and write out a count of 1.
        if count:
            result.append(type(program[item])(count, program[item].body_copy()))
        start = item + 1
    return result + program[start:]


def as_listed(program: Any, loops: Iterable[Loop]) -> Any:
    """The program as a graph lists it: with each of its shortened `loops` at the count that was kept."""
    return recounted(program, {loop.item: loop.times for loop in loops})


def lookback(items: Iterable[Any]) -> int:
    """How many measurements from before these instructions they read."""
    deepest = measured = 0
    for item in items:
        if is_loop(item):
            reach = lookback(item.body_copy())
        else:
            reach = max((-t.value for t in item.targets_copy() if t.is_measurement_record_target), default=0)
        deepest = max(deepest, reach - measured)
        measured += item.num_measurements
    return deepest
