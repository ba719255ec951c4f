"""How soon the iterations of a circuit's loop repeat, found from the whole loop and not from its start.

Every iteration runs the same gates, yet iterations can differ. If the body moves a qubit's state around a
ring of 20 qubits, what happens to that state happens once in 20 iterations. Two things can differ in this
way: the errors, and the signs of the detectors, which are their values in a run with no noise.
"""

import hashlib
import re
from itertools import cycle, pairwise
from math import lcm, log
from random import Random
from typing import NamedTuple

import numpy as np
import stim
from numpy.typing import NDArray

from .circuits import InvalidCircuit, require_valid
from .loops import USUAL_MULTIPLE, Loop, advance_of, is_loop, lookback, loops_of, recounted
from .records import noiseless_signs

Marks = NDArray[np.float64]

#: The most iterations that we follow in search of a period.
LONGEST_SEARCH = 4096
#: A probe keeps a loop's count modulo this, the least common multiple of 1 to 8. So a circuit whose end
#: expects a certain phase of a short period is still a valid circuit.
_PROBE_MODULUS = 840
#: Sweep bits may set a slow period going, so they are tried at so many random values, and all off and all on.
_SWEEP_TRIALS = 6


class Pattern(NamedTuple):
    """A loop repeats every `period` iterations, apart from `irregular` ones at its two ends together."""

    period: int = 1
    irregular: int = 0

    def joined(self, other: "Pattern") -> "Pattern":
        return Pattern(lcm(self.period, other.period), max(self.irregular, other.irregular))


def error_marks(circuit: stim.Circuit) -> Marks:
    """A number for each detector, which stands for all the errors that have it as their first detector.

    Two detectors have the same mark if their errors have the same probabilities, flip the same observables,
    and reach equally far ahead. Comparing marks is much quicker than comparing graphs.
    """
    return _marks_of(require_valid(circuit))


def _marks_of(model: stim.DetectorErrorModel) -> Marks:
    marks = np.zeros(model.num_detectors)
    first = 0
    for item in model:
        if is_loop(item):
            body = _marks_of(item.body_copy())
            advance = advance_of(item) // item.repeat_count
            for start in range(item.repeat_count):
                marks[first + start * advance :][: len(body)] += body
        elif item.type == "error":
            targets = item.targets_copy()
            if detectors := [target.val for target in targets if target.is_relative_detector_id()]:
                reach = tuple(detector - detectors[0] for detector in detectors)
                observables = tuple(target.val for target in targets[len(detectors) :])
                # This logarithm adds up when Stim merges two errors, so merging changes no mark.
                size = -log(max(abs(1 - 2 * item.args_copy()[0]), 1e-9))
                marks[first + detectors[0]] += size * (1 + hash((reach, observables)) % 65521 / 65521)
            continue
        first += advance_of(item)
    return marks


def sign_marks(circuit: stim.Circuit) -> Marks:
    """A number for each detector, which stands for its sign and for the sweep bits that change its sign."""
    signs = noiseless_signs(circuit)
    return np.random.default_rng(0).uniform(1, 2, len(signs)) @ signs


def same_marks(a: Marks, b: Marks) -> NDArray[np.bool_]:
    return np.isclose(a, b, rtol=1e-9, atol=0)


def is_stretched(given: Marks, other: Marks, period: int, middle: int) -> bool:
    """Whether `other` is `given` with more or fewer copies of the `period` marks around `middle`.

    For example, with a period of 2 and a middle of 3, `x abab y` is stretched to `x ababab y` or `x ab y`.
    """
    short, long = sorted((given, other), key=len)
    extra = len(long) - len(short)
    if not extra:
        return bool(same_marks(given, other).all())
    same_start = int(np.argmin([*same_marks(short, long[: len(short)]), False]))
    same_end = int(np.argmin([*same_marks(short, long[extra:])[::-1], False]))
    # The longer sequence must repeat from `start` to `stop`. Outside that, it is the shorter one.
    start, stop = len(short) - same_end, same_start + extra
    # How much of that repeating part the shorter sequence has.
    shown = stop - start - extra
    if shown < 0 or not start <= middle <= stop:
        return False
    if long is other and (shown < period or middle > same_start):
        # What was added is no copy of anything that `given` has there.
        return False
    repeating = long[start:stop]
    return bool(same_marks(repeating[:-period], repeating[period:]).all())


def _pattern_in(rows: Marks) -> Pattern | None:
    """From a row of marks for each iteration: the least period of the middle half."""
    start, stop = len(rows) // 4, len(rows) - len(rows) // 4
    for period in np.flatnonzero(same_marks(rows[start + 1 : len(rows) // 2], rows[start]).all(axis=1)) + 1:
        breaks = np.flatnonzero(~same_marks(rows[:-period], rows[period:]).all(axis=1))
        early, late = breaks[breaks < start], breaks[breaks >= stop - period]
        if len(early) + len(late) == len(breaks):
            regular = late.min(initial=len(rows) - period) + period - early.max(initial=-1) - 1
            return Pattern(int(period), len(rows) - int(regular))
    return None


def _including_the_ends(circuit: stim.Circuit, loop: Loop, pattern: Pattern, upper_bound: int) -> Pattern:
    """The pattern, with a longer period if the errors before or after the loop depend on its count.

    Everything is known to repeat after `upper_bound` iterations. That may be a multiple of the true period,
    so each count within it is tried.
    """
    slower = pattern.joined(Pattern(upper_bound))
    if lcm(USUAL_MULTIPLE, pattern.period) % slower.period == 0:
        return pattern
    counts = range(loop.times, loop.times + slower.period, pattern.period)
    marks = (error_marks(recounted(circuit, {loop.item: count})) for count in counts)
    try:
        is_same = all(
            is_stretched(a, b, pattern.period * loop.detectors, loop.middle) for a, b in pairwise(marks)
        )
    except InvalidCircuit:
        # At some counts it is no valid circuit.
        return slower
    return pattern if is_same else slower


def _probe(circuit: stim.Circuit, loops: list[Loop]) -> tuple[stim.Circuit, stim.DetectorErrorModel] | None:
    """The circuit with these loops cut short, and its model. None if Stim refuses every cut that we try."""
    least = min(max(4 * circuit.num_qubits, 160), LONGEST_SEARCH)

    def cut(least: int, modulus: int) -> tuple[stim.Circuit, stim.DetectorErrorModel] | None:
        counts = {loop.item: min(loop.times, least + (loop.times - least) % modulus) for loop in loops}
        probe = recounted(circuit, counts)
        try:
            return probe, require_valid(probe)
        except InvalidCircuit:
            return None

    if found := cut(least, _PROBE_MODULUS):
        return found
    # Either the circuit is to blame, or it holds only at counts of some other period, which its model shows.
    period = lcm(
        *(
            loop.iterations_for(model_loop.detectors)
            for model_loop in loops_of(require_valid(circuit))
            for loop in loops
            if loop.first <= model_loop.middle < loop.first + loop.times * loop.detectors
        )
    )
    return cut(max(least, 8 * period), period) if period <= LONGEST_SEARCH else None


def error_patterns(circuit: stim.Circuit, loops: list[Loop]) -> list[Pattern | None]:
    """The pattern of the errors in each of some loops, or None where the search finds none.

    The search runs on a probe: the circuit with each loop cut to some hundreds of iterations, and to no fewer
    than four for each qubit. An iteration acts on Pauli operators as a linear map with two dimensions for
    each qubit. So a pattern that has held for twice as many iterations as there are qubits holds for ever,
    and the middle half of the probe is that long.
    """
    if not (probed := _probe(circuit, loops)):
        return [None] * len(loops)
    probe, model = probed
    marks = _marks_of(model)
    found = []
    for loop in (loop for loop in loops_of(probe) if loop.item in {each.item for each in loops}):
        stop = loop.first + loop.times * loop.detectors
        pattern = _pattern_in(marks[loop.first : stop].reshape(loop.times, -1))
        # Stim writes a loop into the model once the whole state of its analysis has come round again.
        for model_loop in loops_of(model):
            if pattern and loop.first <= model_loop.middle < stop:
                iterations = loop.iterations_for(model_loop.detectors)
                pattern = _including_the_ends(probe, loop, pattern, iterations)
        found.append(pattern)
    return found


def sign_pattern(circuit: stim.Circuit, loop: Loop) -> Pattern | None:
    """When the state of a run with no noise comes back to what it was, and with it every later sign."""
    random = Random(0)
    sweeps = circuit.num_sweep_bits
    found = Pattern()
    # Feedback and later detectors read these records, so they are part of the state.
    kept = max(lookback(circuit[loop.item].body_copy()), lookback(circuit[loop.item + 1 :]), 1)
    for values in {0, 2**sweeps - 1, *(random.getrandbits(sweeps) for _ in range(_SWEEP_TRIALS))}:
        before, body = (
            _with_sweeps(part, values, circuit.num_qubits)
            for part in (circuit[: loop.item], circuit[loop.item].body_copy())
        )
        simulator = stim.TableauSimulator(seed=0)
        simulator.x(circuit.num_qubits + 1, circuit.num_qubits + 3)
        simulator.do(before)
        seen: dict[bytes, int] = {}
        for iteration in range(min(loop.times, LONGEST_SEARCH)):
            state = simulator.canonical_stabilizers(), simulator.current_measurement_record()[-kept:]
            first = seen.setdefault(hashlib.sha256(str(state).encode()).digest(), iteration)
            if first < iteration:
                found = found.joined(Pattern(iteration - first, first))
                break
            # With the same seed each time, random measurements cannot hide a period. They change no sign.
            simulator = simulator.copy(seed=0)
            simulator.do(body)
        else:
            return None
    return found


def _with_sweeps(circuit: stim.Circuit, values: int, spare: int) -> stim.Circuit:
    """With no noise. Each sweep bit becomes qubit `spare`, which holds 0, or the next, which holds 1.

    Two more qubits take turns with those, so that a gate between two sweep bits has two different targets.
    """
    turns = cycle((spare, spare + 2))
    text = str(circuit.without_noise())
    return stim.Circuit(
        re.sub(r"sweep\[(\d+)\]", lambda bit: str(next(turns) + (values >> int(bit[1]) & 1)), text)
    )
