"""From the corrections that are committed to the result."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...design.folded_plan import FoldedPlan
from ..shared.logic import bits_of, wire
from ..shared.shapes import Placer
from ..shared.table_lookup import TableLookup
from ..shared.tree import EDGE_SPAN, gather
from .layouts import window_layout


class Committer(wiring.Component):
    """Adds each committed round's flips to the experiment's, and keeps the newest of them as `committed`.

    A result opens with `commits`, which needs the port to be free. While `reading`, `flipped` is the
    correction of one `round`. All but the confidence is there once it is `answered`, and the result is valid
    when `done`.
    """

    commits: Signal
    window: data.View
    unexplained: Signal
    bad_kind: Signal
    overflow: Signal
    reading: Signal
    round: Signal
    kind: Signal
    flipped: Signal
    answered: Signal
    done: Signal
    steps: Signal
    committed: Signal
    observables_valid: Signal
    result: stream.Interface

    def __init__(self, plan: FoldedPlan, placer: Placer) -> None:
        self._plan, self._placer = plan, placer
        flags = ("commits", "unexplained", "bad_kind", "overflow", "reading", "answered", "done")
        super().__init__(
            {
                **dict.fromkeys(flags, In(1)),
                "window": In(window_layout(plan)),
                "round": In(plan.round_bits),
                "kind": In(plan.ports.core_syndrome["kind"].width),
                "flipped": In(len(plan.layout.slots)),
                "steps": In(range(plan.confidence_limit + 1)),
                "committed": Out(len(plan.layout.slots)),
                "observables_valid": Out(1),
                "result": Out(stream.Signature(plan.ports.core_result)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        plan, window = self._plan, self.window
        result, frame, most = self.result, self.result.payload, plan.confidence_limit
        entry = TableLookup(m, "column", self.kind)

        # Whether a round counts goes up beside its flips.
        counts = Signal(1 + plan.tree_delay)
        m.d.sync += counts.eq(Cat(self.reading & (window.final | (self.round < plan.commit)), counts))
        flipped = bits_of(m, "flipped", self.flipped)
        flips = Cat(
            self._flips(m, entry, flipped, observable) for observable in range(len(frame.observables))
        )
        with m.If(counts[-1]):
            m.d.sync += frame.observables.eq(frame.observables ^ flips)
        with m.If(self.reading & window.final):
            m.d.sync += self.committed.eq(0)
        with m.Elif(self.reading & (self.round == plan.commit - 1)):
            m.d.sync += self.committed.eq(self.flipped)
        if plan.config.correction and plan.edge_units:
            correction = wire(m, "correction", self.flipped ^ entry.bits(kind.assumed for kind in plan.kinds))
            for round in range(plan.window):
                with m.If(self.commits | (self.reading & (self.round == round))):
                    m.d.sync += frame.correction.word_select(round, len(correction)).eq(
                        Mux(self.commits, 0, correction)
                    )

        with m.If(self.commits):
            m.d.sync += [
                frame.observables.eq(Mux(frame.last, 0, frame.observables)),
                frame.unexplained.eq((frame.unexplained & ~frame.last) | self.unexplained),
                frame.bad_kind.eq((frame.bad_kind & ~frame.last) | self.bad_kind),
                frame.short.eq(window.final & window.short),
                frame.last.eq(window.final),
            ]
        with m.If(result.valid & result.ready):
            m.d.sync += [result.valid.eq(0), self.observables_valid.eq(0)]
        with m.If(self.answered):
            m.d.sync += [self.observables_valid.eq(1), frame.overflow.eq(self.overflow)]
        with m.If(self.done):
            m.d.sync += [result.valid.eq(1), frame.overflow.eq(self.overflow)]
            if most:
                so_far = Signal(range(most + 1), init=most)
                least = wire(m, "least", Mux(self.steps < so_far, self.steps, so_far))
                m.d.sync += [frame.confidence.eq(least), so_far.eq(Mux(window.final, most, least))]
        return m

    def _flips(self, m: Module, entry: TableLookup, flipped: list[Value], observable: int) -> Value:
        plan, kinds = self._plan, self._plan.kinds
        terms = []
        for index in self._plan.edge_units:
            column = [kind.observables[index] >> observable & 1 for kind in kinds]
            # A slot that a kind lacks is never flipped in it.
            if all(flips for flips, kind in zip(column, kinds, strict=True) if kind.weights[index]):
                terms.append(flipped[index])
            elif any(column):
                terms.append(flipped[index] & entry.bit(column))
        if any(assumed := [kind.assumed_observables >> observable & 1 for kind in kinds]):
            terms.append(entry.bit(assumed))
        levels = [EDGE_SPAN, *[plan.config.fan_in] * plan.tree_delay]
        return gather(m, self._placer, f"parity{observable}", Cat(terms), levels, parity=True)
