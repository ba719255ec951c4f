"""The sliding window of a streaming decoder."""

from typing import Any

from amaranth import C, Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...design.dedicated_plan import WindowPlan
from ...graph.window import Window
from ..shared.logic import wire
from ..shared.shapes import Placer
from .inputs import flips
from .solver import Solver


class SlidingWindow(wiring.Component):
    """Fills a window with rounds, decodes it, commits its oldest rounds, and moves on.

    The array keeps its own copy of the defects, so the buffer moves on as soon as a decode starts, and
    fills during it. Committed edges that reach into the next window flip the defects there: the carry.
    Each window gives one result, whose observables are the frame of the experiment so far.
    They are ready from `answered`, which with a confidence is before the result is valid.
    """

    rounds: stream.Interface
    result: stream.Interface
    overflow: Signal
    ended: Signal
    answered: Signal

    def __init__(self, plan: WindowPlan, window: Window, placer: Placer) -> None:
        self._plan, self._window, self._placer = plan, window, placer
        self._observables = plan.graph.num_observables
        super().__init__(
            {
                "rounds": In(stream.Signature(plan.ports.core_syndrome)),
                "result": Out(stream.Signature(plan.ports.core_result)),
                "overflow": In(1),
                "ended": Out(1),
                "answered": Out(1),
            }
        )
        self._kinds = [Signal(window.absent, name=f"kind_{layer}") for layer in range(window.rounds)]
        self._final = Signal(name="final_window")
        self.core = Solver(plan, placer, parities=self._observables + window.sites, terms=self._terms)

    def _terms(self, correction: Any, inputs: Any) -> list[list[Any]]:
        """The committed edges of each observable, then the edges that carry into each site."""
        window = self._window
        terms: list[list[Any]] = [[] for _ in range(self._observables + window.sites)]
        for index in self._plan.edge_units:
            edge = window.graph.edges[index]
            layer = window.round_of(edge)
            committed = correction[index] if layer < window.commit else correction[index] & inputs.final
            for observable in range(self._observables):
                if (flipping := flips(inputs, self._plan.use_of(index), observable)) is not None:
                    terms[observable].append(committed & flipping)
            if layer < window.commit == edge.v // window.sites:
                terms[self._observables + edge.v % window.sites].append(correction[index])
        return terms

    def _is_kind(self, layer: int, kind: int, first: Any, count: Any, closed: Any) -> Any:
        """`Window.kinds`, in gates."""
        window = self._window
        if kind == window.open:
            return ~closed
        if kind > window.middle:
            return closed & (count == layer + window.open - kind)
        before_tail = Mux(closed, count > layer + window.tail, layer < window.rounds - 1)
        if kind < window.middle:
            return before_tail & (first + layer == kind)
        return before_tail if layer >= kind else before_tail & (first >= kind - layer)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        window, beat = self._window, self.rounds.payload
        core = self.core
        self._placer.add(m, "core", core)
        layers = [Signal(window.sites, name=f"layer_{k}") for k in range(window.rounds)]
        carry = Signal(window.sites)
        count = Signal(range(window.rounds + 1))
        # The number of the oldest round, which stops counting once it is past the head rounds.
        first = Signal(range(max(window.head, 1) + window.commit))
        closed = Signal()
        complete = Signal()
        decoding = Signal()
        short = Signal()

        def mask(number: int, last: bool) -> C:
            return C(sum(1 << site for site in window.sites_of(number, last=last)), window.sites)

        detectors = Signal(window.sites)
        at_start, later = (Mux(beat.last, mask(number, True), mask(number, False)) for number in (0, 1))
        m.d.comb += [
            detectors.eq(beat.detectors & Mux((first == 0) & (count == 0), at_start, later)),
            self.rounds.ready.eq(~complete),
        ]
        with m.If(self.rounds.valid & ~complete):
            m.d.sync += [
                count.eq(count + 1),
                closed.eq(beat.last),
                complete.eq(beat.last | (count == window.rounds - 1)),
            ]
            for k, layer in enumerate(layers):
                with m.If(count == k):
                    m.d.sync += layer.eq(detectors)

        # The kinds get a cycle of their own, so that weights come from registers.
        with m.If(complete & ~decoding):
            m.d.sync += [
                core.block.valid.eq(1),
                decoding.eq(1),
                self._final.eq(closed),
                short.eq(closed & (first + count < window.head + window.tail)),
            ]
            for k, kinds in enumerate(window.possible_kinds):
                for kind in sorted(kinds - {window.absent}):
                    m.d.sync += self._kinds[k][kind].eq(self._is_kind(k, kind, first, count, closed))
        m.d.comb += [
            core.block.payload.defects.eq(Cat(layers)),
            core.block.payload.carry.eq(carry),
            core.block.payload.kinds.eq(Cat(self._kinds)),
            core.block.payload.final.eq(self._final),
        ]
        with m.If(core.block.valid & core.block.ready):
            m.d.sync += [core.block.valid.eq(0), complete.eq(0), closed.eq(0)]
            with m.If(closed):
                m.d.sync += [Cat(layers).eq(0), count.eq(0), first.eq(0)]
            with m.Else():
                m.d.sync += Cat(layers).eq(Cat(layers[window.commit :]))
                m.d.sync += count.eq(window.rounds - window.commit)
                with m.If(first < max(window.head, 1)):
                    m.d.sync += first.eq(first + window.commit)

        self._report(m, carry=carry, decoding=decoding, short=short)
        return m

    def _report(self, m: Module, *, carry: Signal, decoding: Signal, short: Signal) -> None:
        """The last result is the running frame, unless it ended an experiment."""
        core, result, most = self.core, self.result, self._plan.confidence_limit
        found, frame = core.result.payload, result.payload
        m.d.comb += core.result.ready.eq(~result.valid)
        with m.If(result.valid & result.ready):
            m.d.sync += [result.valid.eq(0), self.answered.eq(0)]

        with m.If(core.answered & ~self.answered):
            m.d.sync += [
                self.answered.eq(1),
                carry.eq(Mux(self._final, 0, found.parities[self._observables :])),
                frame.observables.eq(Mux(frame.last, 0, frame.observables) ^ found.parities),
                frame.unexplained.eq((frame.unexplained & ~frame.last) | found.unexplained),
                frame.overflow.eq(self.overflow),
                frame.short.eq(short),
                frame.last.eq(self._final),
            ]
            if len(found.correction):
                m.d.sync += frame.correction.eq(found.correction)

        with m.If(core.result.valid & ~result.valid):
            m.d.comb += self.ended.eq(self._final)
            m.d.sync += [result.valid.eq(1), decoding.eq(0), frame.overflow.eq(self.overflow)]
            if most:
                so_far = Signal(range(most + 1), init=most)
                least = wire(m, "least", Mux(found.confidence < so_far, found.confidence, so_far))
                m.d.sync += [frame.confidence.eq(least), so_far.eq(Mux(self._final, most, least))]
