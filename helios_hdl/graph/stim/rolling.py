"""Finding the loops in a circuit or a model that was written out flat, so that it loads as quickly."""

import re
from collections.abc import Callable
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import stim
from numpy.typing import NDArray

from ...base import limits
from .files import most_repetitions
from .loops import loops_of
from .models import coordinates_of

#: Stim prints a block as several lines, and every other instruction as one.
_INSTRUCTION = re.compile(r"(?ms)^REPEAT\b.*?^}$|^[^\n]+")
#: A detector's coordinates, which move on in each iteration while the rest of its line stays the same.
_COORDINATES = re.compile(r"(?m)^(DETECTOR(?:\[[^]]*\])?)\([^)]*\)")
#: How many distances between equal instructions are tried as the length of a loop's body.
_TRIALS = 64
#: A smaller model loads quickly as it is.
LEAST_DETECTORS = 1000
#: Unless the caller says otherwise, so many equal rounds that are written out count as a loop.
_LEAST_TIMES = 3
_LINES_AT_ONCE = 10_000
_ERROR_LINE = re.compile(r"(?m)^error.*\n")
_DETECTOR = re.compile(r"D(\d+)")

#: An error's line with a gap for each detector, and how far each detector is from its first.
_Error = tuple[str, tuple[int, ...]]


class _Run(NamedTuple):
    """From `start`, a body of `size` instructions, or in a model detectors, comes so many `times` over."""

    start: int
    size: int
    times: int

    @property
    def stop(self) -> int:
        return self.start + self.size * self.times


def _keys(circuit: stim.Circuit) -> NDArray[np.int64]:
    """A number for each instruction, shared by those that read alike. No block shares its number."""
    numbers: dict[str, int] = {}
    lines = _INSTRUCTION.findall(_COORDINATES.sub(r"\1", str(circuit)))
    keys = (-1 - at if line[-1] == "}" else numbers.setdefault(line, at) for at, line in enumerate(lines))
    return np.fromiter(keys, np.int64, len(lines))


def _middle_stretch(keys: NDArray[np.int64], start: int, stop: int) -> _Run:
    """The longest stretch of keys, from `start` to `stop` at most, that repeats and has their middle."""
    middle = (start + stop) // 2
    best = _Run(middle, 1, 0)
    for size in (np.flatnonzero(keys[middle + 1 : stop] == keys[middle])[:_TRIALS] + 1).tolist():
        breaks = start + np.flatnonzero(keys[start : stop - size] != keys[start + size : stop])
        first = int(breaks[breaks < middle].max(initial=start - 1)) + 1
        last = int(breaks[breaks > middle].min(initial=stop - size)) + size
        if last - first > best.stop - best.start + best.size:
            best = _Run(first, size, (last - first) // size)
    return best


def _as_loop(flat: stim.Circuit, stretch: _Run) -> stim.Circuit | None:
    """The instructions of a stretch as a loop, if Stim confirms that the loop means the same."""
    body = flat[: stretch.size]
    if not body.num_detectors:
        return None
    points = flat[: 2 * stretch.size].get_detector_coordinates()
    own_shift = (body + stim.Circuit("DETECTOR(" + ",".join("0" * 16) + ")")).get_detector_coordinates()
    widest = max(range(body.num_detectors), key=lambda detector: len(points[detector]))
    moves = zip(
        points[widest], points[widest + body.num_detectors], own_shift[body.num_detectors], strict=False
    )
    shift = np.array([second - first - own for first, second, own in moves])
    undo = stim.Circuit()
    if shift.any():
        body.append("SHIFT_COORDS", [], shift)
        undo.append("SHIFT_COORDS", [], -stretch.times * shift)
    loop = body * stretch.times + undo
    return loop if loop.flattened().approx_equals(flat.flattened(), atol=1e-9) else None


def _rolled(
    keys: NDArray[np.int64], least: int, part: Callable[[int, int], Any], as_loop: Callable[[_Run], Any]
) -> Any:
    """Rebuild a program: each long run of `keys` that `as_loop` accepts as a loop, the rest by `part`."""

    def roll(start: int, stop: int) -> Any:
        if stop - start < least + 2:
            return part(start, stop)
        stretch = _middle_stretch(keys, start, stop)
        # The first and the last iteration often have other coordinates, which the keys do not show.
        stretch = _Run(stretch.start + stretch.size, stretch.size, stretch.times - 2)
        if stretch.times >= least and (loop := as_loop(stretch)):
            return roll(start, stretch.start) + loop + roll(stretch.stop, stop)
        middle = (start + stop) // 2
        return roll(start, middle) + roll(middle, stop)

    return roll(0, len(keys))


def rolled(circuit: stim.Circuit, least: int = _LEAST_TIMES) -> stim.Circuit:
    """The same circuit, with a REPEAT block for each stretch that is written out `least` times or more."""
    return _rolled(
        _keys(circuit),
        least,
        lambda start, stop: circuit[start:stop],
        lambda stretch: _as_loop(circuit[stretch.start : stretch.stop], stretch),
    )


def _errors_by_detector(model: stim.DetectorErrorModel) -> list[list[_Error]]:
    """Each error under its first detector. Those that flip none come last, in a list of their own."""
    found: list[list[_Error]] = [[] for _ in range(model.num_detectors + 1)]
    known: dict[_Error, _Error] = {}
    for start in range(0, len(model), _LINES_AT_ONCE):
        text = "".join(_ERROR_LINE.findall(f"{model[start : start + _LINES_AT_ONCE].without_tags()}\n"))
        pieces = _DETECTOR.split(text)
        numbers = map(int, pieces[1::2])
        for line in "D{}".join(pieces[::2]).splitlines():
            own = list(islice(numbers, line.count("D")))
            first = min(own) if own else -1
            error = line, tuple([number - first for number in own])
            # Millions of errors are copies of a few, so they share one object.
            found[first].append(known.setdefault(error, error))
    return found


def rolled_model(model: stim.DetectorErrorModel, least: int = _LEAST_TIMES) -> stim.DetectorErrorModel:
    """As `rolled`, for a model with no loop. Its errors can be in any order, so this goes by detector."""
    if not LEAST_DETECTORS <= model.num_detectors <= len(model) or model.num_errors > len(model):
        return model
    if most_repetitions(model) > limits.REPETITIONS:
        return model
    *errors, unseen = _errors_by_detector(model.flattened())
    points = [np.array(point) for point in coordinates_of(model)]

    def key(detector: int) -> int:
        here, after = points[detector], points[min(detector + 1, len(points) - 1)]
        move = (after - here).round(9).tolist() if len(here) == len(after) else [len(here)]
        return hash((*sorted(errors[detector]), *move))

    def part(start: int, stop: int) -> stim.DetectorErrorModel:
        lines = []
        for at in range(stop - start):
            lines += [text.format(*(at + shift for shift in reach)) for text, reach in errors[start + at]]
            lines.append(
                f"detector({', '.join(map(repr, points[start + at].tolist()))}) D{at}".replace("()", "")
            )
        return stim.DetectorErrorModel("\n".join([*lines, f"shift_detectors {stop - start}"]))

    def as_loop(stretch: _Run) -> stim.DetectorErrorModel | None:
        widest = max(
            range(stretch.start, stretch.start + stretch.size), key=lambda detector: len(points[detector])
        )
        if len(points[widest]) != len(points[widest + stretch.size]):
            return None
        shift = points[widest + stretch.size] - points[widest]
        for later in range(stretch.start + stretch.size, stretch.stop):
            times, at = divmod(later - stretch.start, stretch.size)
            first = stretch.start + at
            if len(points[later]) != len(points[first]) or sorted(errors[later]) != sorted(errors[first]):
                return None
            if (abs(points[later] - points[first] - times * shift[: len(points[first])]) > 1e-9).any():
                return None
        body = part(stretch.start, stretch.start + stretch.size)
        undo = stim.DetectorErrorModel()
        body.append("shift_detectors", shift, [0])
        undo.append("shift_detectors", -stretch.times * shift, [0])
        return body * stretch.times + undo

    found = _rolled(np.array(list(map(key, range(len(errors))))), least, part, as_loop)
    if not loops_of(found):
        return model
    declared = [f"logical_observable L{model.num_observables - 1}"] * bool(model.num_observables)
    return stim.DetectorErrorModel("\n".join([*declared, *(text for text, _ in unseen)])) + found
