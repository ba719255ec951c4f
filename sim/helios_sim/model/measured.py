"""The model of the stages that take measurements. They add no cycles, so they wrap the core's model."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from helios_hdl.base.bits import Bits, Packed, pack
from helios_hdl.design.plans.plan import Plan
from helios_hdl.graph.conversion import Bit, registers_of
from helios_hdl.shots.codec import BeatCodec

from ..beats import field_of, number_of
from ..compiling import compiled
from ..results import Results, StreamLog, Windows


class _Program(NamedTuple):
    """The rules as arrays. Rule r has the `terms` from `starts[r]` up to `starts[r + 1]`.

    A term is a target, a source, and whether it is an OR. Both are numbered through a constant 1, then the
    registers, then the bits of a beat: the decoder's beat for a source, and the core's for a target.
    """

    starts: Any
    terms: Any


def _program_of(plan: Plan) -> tuple[_Program, int]:
    """The program of a plan's rules, and the number of its registers."""
    kept = registers_of(plan.rules)
    registers = {bit: place for place, bit in enumerate(kept, 1)}
    given, made = (dict(layout) for layout in (plan.ports.syndrome, plan.ports.core_syndrome))

    def place(bit: Bit, fields: dict[str, Any]) -> int:
        return registers[bit] if bit.held else 1 + len(kept) + fields[bit.field].offset + bit.number

    passed = [Bit(name, b) for name in made if name in given for b in range(made[name].width)]
    rules = [
        [(place(to, made), place(of, given), to.field == "erasures") for to, of in rule.terms]
        + [(place(bit, made), 0, False) for bit in rule.inverted]
        + [(place(bit, made), place(bit, given), False) for bit in passed]
        for rule in plan.rules
    ]
    terms = np.array([term for rule in rules for term in rule], np.int64).reshape(-1, 3)
    return _Program(np.cumsum([0, *map(len, rules)]), terms), len(kept)


@compiled()
def _convert(program: _Program, held: Any, beats: Any, rules: Any, rounds: Any) -> None:
    """Fill in `rounds` from `beats`, each by its rule. `held` has the constant 1 and the registers."""
    count = len(held)
    found = np.zeros(len(held) + rounds.shape[1], np.bool_)
    for beat in range(len(beats)):
        for term in range(program.starts[rules[beat]], program.starts[rules[beat] + 1]):
            target, source = program.terms[term, 0], program.terms[term, 1]
            if held[source] if source < count else beats[beat, source - count]:
                found[target] = program.terms[term, 2] != 0 or not found[target]
        for target in range(1, len(found)):
            if target < count:
                held[target] = found[target]
            else:
                rounds[beat, target - count] = found[target]
            found[target] = False


class MeasuredModel:
    """An `Engine` for measurements, around the model of a `core` that takes detectors."""

    def __init__(self, plan: Plan, core: Any) -> None:
        self._plan = plan
        self._core = core
        self._codec = BeatCodec.of(plan)
        self._round_bits = plan.ports.core_syndrome.size
        self._program, registers = _program_of(plan)
        self._held = np.arange(1 + registers) == 0
        #: The rounds that the core has of this experiment, and the sums of the results that are to come.
        self._entered = 0
        self._waiting = np.zeros((0, plan.graph.num_observables), np.bool_)

    def rewind(self) -> None:
        """As the core's `rewind`. Between two experiments, nothing of ours matters."""
        self._core.rewind()

    def _rounds(self, beats: Bits, rules: Any) -> Bits:
        rounds = np.empty((len(beats), self._round_bits), np.bool_)
        _convert(self._program, self._held, np.ascontiguousarray(beats), rules, rounds)
        return rounds

    def _field(self, rounds: Bits, name: str) -> Bits:
        return field_of(self._plan.ports.core_syndrome, rounds, name)

    def decode(self, rows: Packed, erasures: Packed | None = None, *, trace: bool = False) -> Results:
        plan = self._plan
        beats = self._codec.beats(rows, erasures)
        shots, length, width = beats.shape
        rounds = self._rounds(beats.reshape(shots * length, width), np.tile(np.arange(length), shots))

        def gathered(name: str, numbers: Sequence[Sequence[int]], count: int) -> Packed:
            bits = self._field(rounds, name)
            found = np.zeros((shots, count), np.bool_)
            for k, own in enumerate(numbers):
                found[:, list(own)] = bits[k::length, : len(own)]
            return pack(found)

        detectors = gathered("detectors", plan.graph.rounds, plan.graph.num_detectors)
        erased = gathered("erasures", plan.ports.erasure_beats, plan.ports.edges)
        found = self._core.decode(detectors, erased if plan.config.erasures else None, trace=trace)
        return replace(
            found, outcomes=found.observables ^ pack(self._field(rounds, "sums")[length - 1 :: length])
        )

    def stream(self, beats: Bits, period: int | None, **options: Any) -> StreamLog:
        kinds = number_of(field_of(self._plan.ports.syndrome, beats, "kind"))
        rounds = self._rounds(beats, kinds * (kinds < len(self._plan.rules)))
        log = self._core.stream(rounds, period, **options)

        last = self._field(rounds, "last")[:, 0]
        kept = log.taken | last
        sums = (self._field(rounds, "sums") & log.taken[:, None])[kept]
        self._waiting = np.concatenate([self._waiting, sums[self._completes(last[kept])]])
        self._add_outcomes(log.results)
        return log

    def write_weights(self, words: Sequence[int]) -> Windows:
        results = self._core.write_weights(words)
        self._add_outcomes(results)
        return results

    def _add_outcomes(self, results: Windows) -> None:
        count = len(results.edges)
        results.fields["outcomes"] = results.fields["observables"] ^ pack(self._waiting[:count])
        self._waiting = self._waiting[count:]

    def _completes(self, last: Bits) -> Bits:
        """Which of the next rounds complete a window, as `WindowEnds` finds them."""
        first, later = self._plan.rounds_to_result
        seen = np.arange(len(last) + 1)
        entered = seen - np.maximum.accumulate(np.where(np.append(False, last), seen, -self._entered))
        self._entered = int(entered[-1])
        beyond = entered[:-1] + 1 - first
        return last | ((beyond >= 0) & (beyond % later == 0))
