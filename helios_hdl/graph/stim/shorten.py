"""Cutting a long loop down to a few iterations that stand for all of them."""

from collections.abc import Container
from math import lcm
from typing import Any

import stim

from ...base import limits
from ...base.errors import HeliosError
from .files import check_size
from .loops import USUAL_MULTIPLE, Loop, as_listed, lookback, loops_of, recounted
from .periods import Pattern, error_marks, error_patterns, is_stretched, sign_marks, sign_pattern

#: A shortened loop keeps this many iterations or more.
_KEPT = 16
#: A loop that repeats more slowly than this many iterations is not shortened.
LONGEST_PERIOD = 128
#: Such a loop is unrolled if it has up to this many detectors, and refused if it has more.
_MOST_UNROLLED = 50_000


def _is_reached_over(program: Any, loop: Loop) -> bool:
    """Whether something reaches over so many iterations that a shorter loop would change its meaning."""
    body = program[loop.item].body_copy()
    most = _KEPT // 2
    if isinstance(program, stim.Circuit):
        return max(lookback(body), lookback(program[loop.item + 1 :])) > most * body.num_measurements
    return max(program[: loop.item].num_detectors - loop.first, body.num_detectors) > most * loop.detectors


def _usable(pattern: Pattern | None, loop: Loop, what: str, remedy: str) -> Pattern | None:
    """The pattern, or None if the loop must be unrolled."""
    if pattern and pattern.period <= LONGEST_PERIOD:
        return pattern
    if loop.times * loop.detectors <= _MOST_UNROLLED:
        return None
    how = (
        f"repeat only every {pattern.period:,} iterations" if pattern else "do not settle into a short period"
    )
    raise HeliosError(
        f"In the loop of {loop.times:,} iterations, {what} {how}. A loop this long needs a period of "
        f"{LONGEST_PERIOD} iterations or less. {remedy} lower the loop's count to "
        f"{_MOST_UNROLLED // loop.detectors:,} or less."
    )


def shortened(
    program: Any, *, signs: bool = False, multiple: int = USUAL_MULTIPLE, unrolled: Container[int] = ()
) -> tuple[Any, tuple[Loop, ...]]:
    """The program with its long loops cut down, and those loops as they stand in it.

    A loop loses only whole periods of its errors, and with `signs` of its detectors' signs too. It also loses
    a whole `multiple` of iterations. The loops whose `item` is in `unrolled` lose none.
    """
    loops = [
        loop
        for loop in loops_of(program)
        if loop.times >= _KEPT + USUAL_MULTIPLE and loop.item not in unrolled
    ]
    kept_whole = [loop for loop in loops if _is_reached_over(program, loop)]
    for loop in kept_whole:
        remedy = "Something reaches back over many iterations of it, so it must be unrolled. Lower its count."
        limits.require_within("iterations of a loop", loop.times, limits.REPETITIONS, remedy)
        limits.require_within("detectors in a loop", loop.times * loop.detectors, limits.DETECTORS, remedy)
    loops = [loop for loop in loops if loop not in kept_whole]
    # Each iteration of a model's loop has the same errors, by definition.
    is_circuit = isinstance(program, stim.Circuit)
    patterns: list[Pattern | None] = [Pattern()] * len(loops)
    if is_circuit and loops:
        check_size(recounted(program, {loop.item: _KEPT for loop in loops}))
        patterns = error_patterns(program, loops)
    cut: list[Loop] = []
    for loop, found in zip(loops, patterns, strict=True):
        pattern = _usable(found, loop, "the errors", "Leave out what reaches across many iterations, or")
        if pattern and signs:
            # The loops before this one are short by now, and leave the same state.
            found = sign_pattern(as_listed(program, cut), loop)
            remedy = "Leave out --measurements and convert with `stim m2d`, or"
            pattern = _usable(
                found and pattern.joined(found), loop, "the signs of a run with no noise", remedy
            )
        if pattern:
            # Later, the rounds that repeat are found as a stretch that fills half of the loop. With four
            # periods kept, the true period does that, and a part of one period cannot.
            kept = max(_KEPT, 2 * pattern.irregular + 4 * pattern.period)
            whole = lcm(multiple, pattern.period)
            if (omitted := (loop.times - kept) // whole * whole) > 0:
                first = loop.first - sum(earlier.omitted * earlier.detectors for earlier in cut)
                cut.append(loop._replace(first=first, times=loop.times - omitted, omitted=omitted))
    return as_listed(program, cut), tuple(cut)


def only_adds_periods(
    circuit: stim.Circuit, loop: Loop, count: int, *, period: int, middle: int, signs: bool
) -> bool:
    """Whether running `loop` so many times only adds or removes periods of `period` iterations.

    They must be copies of those around detector `middle`. If not, the circuit at that count has some round
    that the circuit as it stands does not show.
    """
    other = shortened(
        recounted(circuit, {loop.item: count}), signs=signs, multiple=lcm(USUAL_MULTIPLE, period)
    )[0]
    # In a very short loop the error marks of its two ends mix, though its rounds are still the same.
    markers = [error_marks] * (count >= _KEPT // 2) + [sign_marks] * signs
    try:
        return all(
            is_stretched(mark(circuit), mark(other), period * loop.detectors, middle) for mark in markers
        )
    except (ValueError, IndexError):
        # Stim refuses the circuit at that count.
        return False
