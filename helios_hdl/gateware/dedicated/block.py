"""The parts of a decoder that takes a block of rounds at a time."""

from typing import Any

from amaranth import C, Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...design.dedicated_plan import ArrayPlan
from ..shared.logic import wire
from .inputs import array_inputs


class BlockIntake(wiring.Component):
    """Collects one beat for each round, while the array decodes the block before.

    Latency is zero: the last beat goes straight through if the array is idle, and waits in a register
    if it is not. `syndrome.ready` is low only while a whole block is waiting.
    """

    syndrome: stream.Interface
    block: stream.Interface

    def __init__(self, plan: ArrayPlan) -> None:
        self._plan = plan
        super().__init__(
            {
                "syndrome": In(stream.Signature(plan.ports.core_syndrome)),
                "block": Out(stream.Signature(array_inputs(plan))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        plan, graph = self._plan, self._plan.graph

        full = Signal()
        position = Signal(len(graph.rounds), init=1)
        m.d.comb += self.syndrome.ready.eq(~full)
        m.d.comb += self.block.valid.eq(full | (self.syndrome.valid & position[-1]))
        m.d.sync += full.eq(self.block.valid & ~self.block.ready)
        with m.If(self.syndrome.valid & ~full):
            m.d.sync += position.eq(position.rotate_left(1))

        defects: dict[int, Any] = {}
        erased: dict[int, Any] = {}
        for k, (detectors, edges) in enumerate(zip(graph.rounds, plan.ports.erasure_beats, strict=True)):
            beat: Any = Signal(plan.ports.core_syndrome, name=f"round_{k}", reset_less=True)
            # Written until the position moves on, which keeps `valid` away from the enable.
            with m.If(position[k] & ~full):
                m.d.sync += beat.eq(self.syndrome.payload)
            if k == len(graph.rounds) - 1:
                beat = plan.ports.core_syndrome(wire(m, "last_round", Mux(full, beat, self.syndrome.payload)))
            defects.update(zip(detectors, beat.detectors, strict=False))
            if plan.config.erasures:
                erased.update(zip(edges, beat.erasures, strict=False))

        for detector in graph.assumed_defects:
            defects[detector] = ~defects[detector]
        m.d.comb += [
            self.block.payload.defects.eq(Cat(defects.get(d, C(0, 1)) for d in range(graph.num_detectors))),
            self.block.payload.erased.eq(Cat(erased[edge] for edge in sorted(erased))),
        ]
        return m
