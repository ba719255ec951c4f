"""How a circuit's measurements become detectors, one round at a time.

A detector that reads earlier rounds is summed in a register as its records come. Each bit of the output has
its own registers, numbered in the order in which their sums fall due. So rounds that do the same thing follow
the same rule, however long ago a sum was begun.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import stim

from .graph import Graph
from .stim.loops import as_listed
from .stim.records import Parity, Records

Rows = Sequence[Sequence[int]]


class Bit(NamedTuple):
    """Bit `number` of a `field` of a beat, or a register that belongs to that bit.

    `held` is 0 for the bit itself, 1 for the register that sums its next value, 2 for the one after, and so
    on.
    """

    field: str
    number: int
    held: int = 0


class Rule(NamedTuple):
    """What one round does with its `size` records.

    Each of the `terms` pairs a target with one of its sources. A target is the XOR of its sources, and is
    then inverted if it is listed in `inverted`. A target in `erasures` is their OR instead. Registers are
    read before the round and written after it. A first round reads none, so no experiment affects the next.
    """

    size: int
    terms: tuple[tuple[Bit, Bit], ...]
    inverted: tuple[Bit, ...]


def registers_of(rules: Sequence[Rule]) -> list[Bit]:
    """Every register that some rule reads or writes."""
    return sorted({bit for rule in rules for term in rule.terms for bit in term if bit.held})


class _Output(NamedTuple):
    """A bit that the core must get in the round in which it is `due`, and the records that make it."""

    due: int
    bit: Bit
    parity: Parity


class Conversion:
    """The rule of each round of one experiment.

    `detectors` and `flags` have the detector and the erasable edge on each bit of each round, or -1. Round k
    brings the records from `cuts[k]` up to `cuts[k + 1]`, and follows `rules[k]`.
    """

    def __init__(self, circuit: stim.Circuit, graph: Graph, detectors: Rows, flags: Rows) -> None:
        records = Records(as_listed(circuit, graph.loops))
        heralds: dict[int, list[int]] = defaultdict(list)
        for herald, erased in graph.heralds.items():
            for edge in erased:
                heralds[edge].append(herald)

        def flag(edge: int) -> Parity:
            return Parity(frozenset(r for herald in heralds[edge] for r in records.detectors[herald].records))

        outputs = []
        rounds = []
        for k, (own, edges) in enumerate(zip(detectors, flags, strict=True)):
            outputs += [_Output(k, Bit("detectors", b), records.detectors[d]) for b, d in _listed(own)]
            outputs += [_Output(k, Bit("erasures", b), flag(e)) for b, e in _listed(edges) if e in heralds]
            rounds.append([d for _, d in _listed(own)] + [h for e in edges for h in heralds.get(e, ())])
        self.sweep_bits = records.sweep_bits
        self.cuts = records.cuts(rounds)

        # Most rounds have the same rule, and share one copy of it.
        known: dict[Rule, Rule] = {}
        self.rules = tuple(known.setdefault(rule, rule) for rule in self._rules(outputs, records))

    def _round_of(self, record: int) -> int:
        return bisect_right(self.cuts, record) - 1

    def _rules(self, outputs: list[_Output], records: Records) -> Iterator[Rule]:
        begun = defaultdict(list)
        for output in outputs:
            begun[min(map(self._round_of, output.parity.records), default=output.due)].append(output)
        summed = defaultdict(list)
        for observable, read in enumerate(records.observables):
            for record in read:
                summed[self._round_of(record)].append((observable, record))
        kept_sweeps = {i for output in outputs if output.due for i in output.parity.sweeps}

        registers: dict[_Output, Bit] = {}
        for k, (start, stop) in enumerate(pairwise(self.cuts)):
            before = registers
            registers = {}
            held = defaultdict[Bit, int](int)
            terms = [(Bit("sweep", i, 1), Bit("sweep", i, int(k > 0))) for i in kept_sweeps]
            inverted = []
            for output in sorted([*before, *begun[k]], key=lambda output: output.due):
                due, target, parity = output
                sources = [Bit("measurements", r - start) for r in parity.records if start <= r < stop]
                sources += [before[output]] if output in before else []
                if due > k:
                    held[target] += 1
                    target = registers[output] = target._replace(held=held[target])
                else:
                    sources += [Bit("sweep", i, int(k > 0)) for i in parity.sweeps]
                    inverted += [target] * parity.inverted
                terms += [(target, source) for source in sources]

            sums = [(o, Bit("measurements", record - start)) for o, record in summed[k]]
            sums += [(o, Bit("sums", o, 1)) for o in range(len(records.observables)) if k]
            terms += [(Bit("sums", o, held), source) for o, source in sums for held in (0, 1)]
            yield Rule(stop - start, tuple(sorted(terms)), tuple(sorted(inverted)))


def _listed(row: Sequence[int]) -> Iterator[tuple[int, int]]:
    return ((bit, number) for bit, number in enumerate(row) if number >= 0)
