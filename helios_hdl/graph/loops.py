"""The outermost loops of a Stim circuit or model, and the same program with other counts."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import stim

#: A shortened loop keeps this many iterations or more, and loses a multiple of `_PERIODS`, so that a body
#: which repeats only after 2, 3, 4 or 6 of them still ends in the same state.
_KEPT, _PERIODS = 16, 12


class Loop(NamedTuple):
    """Instruction `item` makes `detectors` in each of `times` iterations, from detector `first` on."""

    item: int
    first: int
    detectors: int
    times: int
    #: The further iterations of the program that this one was shortened from.
    omitted: int = 0


def _is_loop(item: Any) -> bool:
    return isinstance(item, stim.CircuitRepeatBlock | stim.DemRepeatBlock)


def _advance(item: Any) -> int:
    """How far an instruction moves the numbers of the detectors after it."""
    if _is_loop(item):
        return item.repeat_count * sum(map(_advance, item.body_copy()))
    if isinstance(item, stim.CircuitInstruction):
        return int(item.name == "DETECTOR")
    return item.targets_copy()[0] if item.type == "shift_detectors" else 0


def loops_of(program: Any) -> list[Loop]:
    """Those that make detectors."""
    found, first = [], 0
    for index, item in enumerate(program):
        advance = _advance(item)
        if _is_loop(item) and advance:
            found.append(Loop(index, first, advance // item.repeat_count, item.repeat_count))
        first += advance
    return found


def recounted(program: Any, counts: Mapping[int, int]) -> Any:
    """With new counts for some loops, by their `item`."""
    result, start = type(program)(), 0
    for item, count in sorted(counts.items()):
        result += program[start:item]
        result += program[item].body_copy() * count
        start = item + 1
    return result + program[start:]


def as_listed(program: Any, loops: Iterable[Loop]) -> Any:
    """With each of some shortened loops at the count that a graph has of it."""
    return recounted(program, {loop.item: loop.times for loop in loops})


def lengthened(program: Any, loop: Loop) -> Any:
    return recounted(program, {loop.item: loop.times + _PERIODS})


def _lookback(items: Iterable[Any]) -> int:
    """How many measurements from before these instructions they read."""
    deepest = measured = 0
    for item in items:
        if _is_loop(item):
            reach = _lookback(item.body_copy())
        else:
            reach = max((-t.value for t in item.targets_copy() if t.is_measurement_record_target), default=0)
        deepest = max(deepest, reach - measured)
        measured += item.num_measurements
    return deepest


def _is_crossed(program: Any, loop: Loop) -> bool:
    """Whether something reaches over so many iterations that a shorter loop would change its meaning."""
    body, most = program[loop.item].body_copy(), _KEPT // 2
    if isinstance(program, stim.Circuit):
        return max(_lookback(body), _lookback(program[loop.item + 1 :])) > most * body.num_measurements
    return max(program[: loop.item].num_detectors - loop.first, body.num_detectors) > most * loop.detectors


def shortened(program: Any) -> tuple[Any, tuple[Loop, ...]]:
    """The program with its long loops cut down, and those loops as they stand in it."""
    cut: list[Loop] = []
    for loop in loops_of(program):
        omitted = (loop.times - _KEPT) // _PERIODS * _PERIODS
        if omitted > 0 and not _is_crossed(program, loop):
            first = loop.first - sum(earlier.omitted * earlier.detectors for earlier in cut)
            cut.append(loop._replace(first=first, times=loop.times - omitted, omitted=omitted))
    return as_listed(program, cut), tuple(cut)
