"""The stage that turns measurements into detectors."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from amaranth import C, Cat, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...design.plans.plan import Plan
from ...graph.conversion import Bit, Rule, registers_of
from ..shared.logic import bits_of
from ..shared.table_lookup import TableLookup


class Converter(wiring.Component):
    """Turns each beat of measurements into detectors, herald flags, and each observable's sum so far.

    It adds no latency, and backpressure passes through.

    Ports
    -----
    syndrome : In(stream)
        The measurements of one round.
    cannot_wait : In(1)
        The source drops a beat that is not taken. Such a beat still counts towards later detectors.
    rounds : Out(stream)
        The round as the core takes it.
    """

    def __init__(self, plan: Plan) -> None:
        self._rules = plan.rules
        ports = {
            "syndrome": In(stream.Signature(plan.ports.syndrome)),
            "cannot_wait": In(1),
            "rounds": Out(stream.Signature(plan.ports.core_syndrome)),
        }
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        beat = self.syndrome.payload
        found = self.rounds.payload
        rules = self._rules
        given = dict(beat.shape())
        leaves = Signal()
        m.d.comb += [
            self.rounds.valid.eq(self.syndrome.valid),
            self.syndrome.ready.eq(self.rounds.ready),
            leaves.eq(self.syndrome.valid & (self.rounds.ready | self.cannot_wait)),
        ]
        if "kind" in given:
            which = beat.kind
        else:
            which = Signal(max(1, (len(rules) - 1).bit_length()), name="position")
            with m.If(leaves):
                m.d.sync += which.eq(Mux(which == len(rules) - 1, 0, which + 1))

        kept = registers_of(rules)
        held = Signal(len(kept), reset_less=True)
        sources = dict(zip(kept, bits_of(m, "held", held), strict=True))
        for name in sorted(given.keys() & {"measurements", "sweep"}):
            sources |= {Bit(name, b): value for b, value in enumerate(bits_of(m, name, beat[name]))}
        # As in the core, a kind that is not in the table is taken as kind 0.
        padded = [*rules, *[rules[0]] * ((1 << len(which)) - len(rules))]
        targets = defaultdict(lambda: C(0, 1), _targets(padded, TableLookup(m, "column", which), sources))

        with m.If(leaves):
            m.d.sync += held.eq(Cat(targets[bit] for bit in kept))
        for name, field in found.shape():
            made = Cat(targets[Bit(name, b)] for b in range(field.width))
            m.d.comb += found[name].eq(beat[name] if name in given else made)
        return m


def _targets(rules: Sequence[Rule], entry: TableLookup, sources: dict[Bit, Value]) -> dict[Bit, Any]:
    """The logic for each target of the rules. Sources that count in the same rules share a gate."""
    counts: dict[tuple[Bit, Bit | None], int] = defaultdict(int)
    for number, rule in enumerate(rules):
        for term in (*rule.terms, *((target, None) for target in rule.inverted)):
            counts[term] |= 1 << number
    groups: dict[Bit, dict[int, list[Value]]] = defaultdict(lambda: defaultdict(list))
    for (target, source), mask in counts.items():
        groups[target][mask].append(C(1, 1) if source is None else sources[source])

    found = {}
    for target, by_rules in groups.items():
        join = Value.any if target.field == "erasures" else Value.xor
        found[target] = join(
            Cat(
                join(Cat(bits)) & entry.bit(mask >> number & 1 for number in range(len(rules)))
                for mask, bits in by_rules.items()
            )
        )
    return found
