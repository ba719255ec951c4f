"""Finding the loops in a circuit that was written out flat, so that it loads as one with REPEAT does."""

import re
from typing import NamedTuple

import numpy as np
import stim
from numpy.typing import NDArray

#: Stim prints a block as several lines, and every other instruction as one.
_INSTRUCTION = re.compile(r"(?ms)^REPEAT\b.*?^}$|^[^\n]+")
#: A detector's coordinates, which move on in each iteration while the rest of its line stays the same.
_COORDINATES = re.compile(r"(?m)^(DETECTOR(?:\[[^]]*\])?)\([^)]*\)")
#: How many distances between equal instructions are tried as the length of a loop's body.
_TRIALS = 64


class _Run(NamedTuple):
    """From instruction `start`, a body of `size` instructions comes so many `times` over."""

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


def _run_through(keys: NDArray[np.int64], start: int, stop: int) -> _Run:
    """The longest run, between two instructions, that passes through their middle."""
    middle = (start + stop) // 2
    best = _Run(middle, 1, 0)
    for size in (np.flatnonzero(keys[middle + 1 : stop] == keys[middle])[:_TRIALS] + 1).tolist():
        breaks = start + np.flatnonzero(keys[start : stop - size] != keys[start + size : stop])
        first = int(breaks[breaks < middle].max(initial=start - 1)) + 1
        last = int(breaks[breaks > middle].min(initial=stop - size)) + size
        if last - first > best.stop - best.start + best.size:
            best = _Run(first, size, (last - first) // size)
    return best


def _as_loop(flat: stim.Circuit, run: _Run) -> stim.Circuit | None:
    """The instructions of a run as a loop, if Stim confirms that the loop means the same."""
    body = flat[: run.size]
    if not body.num_detectors:
        return None
    points = flat[: 2 * run.size].get_detector_coordinates()
    own_shift = (body + stim.Circuit("DETECTOR(" + ",".join("0" * 16) + ")")).get_detector_coordinates()
    widest = max(range(body.num_detectors), key=lambda detector: len(points[detector]))
    moves = zip(
        points[widest], points[widest + body.num_detectors], own_shift[body.num_detectors], strict=False
    )
    shift = np.array([second - first - own for first, second, own in moves])
    undo = stim.Circuit()
    if shift.any():
        body.append("SHIFT_COORDS", [], shift)
        undo.append("SHIFT_COORDS", [], -run.times * shift)
    loop = body * run.times + undo
    return loop if loop.flattened().approx_equals(flat.flattened(), atol=1e-9) else None


def rolled(circuit: stim.Circuit, least: int) -> stim.Circuit:
    """The same circuit, with a REPEAT block for each stretch that is written out `least` times or more."""
    keys = _keys(circuit)

    def roll(start: int, stop: int) -> stim.Circuit:
        # An iteration has at least a measurement and a detector.
        if stop - start < 2 * least:
            return circuit[start:stop]
        run = _run_through(keys, start, stop)
        # The first and the last iteration often have other coordinates, which the keys do not show.
        run = _Run(run.start + run.size, run.size, run.times - 2)
        if run.times >= least and (loop := _as_loop(circuit[run.start : run.stop], run)):
            return roll(start, run.start) + loop + roll(run.stop, stop)
        middle = (start + stop) // 2
        return roll(start, middle) + roll(middle, stop)

    return roll(0, len(circuit))
