"""The core that decodes a whole experiment at once, on the dedicated array."""

from typing import Any

from amaranth import C, Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...design.plans.dedicated import BlockPlan
from ..shared.core import Core
from ..shared.logic import wire
from ..shared.shapes import Placer
from .inputs import array_inputs
from .solver import Solver
from .weight_registers import WeightRegisters


class BlockCore(Core):
    """Collects the rounds of a block, decodes them, and gives one result."""

    def __init__(self, plan: BlockPlan, placer: Placer, *, readable: bool, traced: bool) -> None:
        super().__init__(plan, placer, Solver(plan, placer, traced=traced), readable=readable)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        plan = self._plan
        intake = self._placer.add(m, "intake", BlockIntake(plan))
        solver = self.add_solver(m)
        wiring.connect(m, wiring.flipped(self.rounds), intake.syndrome)
        wiring.connect(m, intake.block, solver.block)
        if plan.config.runtime_weights:
            weights = self._placer.add(m, "weights", WeightRegisters(plan, readable=self._readable))
            wiring.connect(m, wiring.flipped(self.weights), weights.access)
            m.d.comb += solver.block.payload.slacks.eq(weights.slacks)

        # The array decodes what is left once the assumed errors are taken out, so they are put back here.
        assumed = {
            "observables": plan.graph.assumed_observables,
            "correction": sum(1 << index for index, edge in enumerate(plan.graph.edges) if edge.assumed),
        }
        for name, _ in plan.ports.core_result:
            found = solver.solution.payload[name]
            m.d.comb += self.result.payload[name].eq(found ^ assumed[name] if assumed.get(name) else found)
        m.d.comb += [
            self.result.valid.eq(solver.solution.valid),
            solver.solution.ready.eq(self.result.ready),
            self.answered.eq(solver.answered),
        ]
        return m


class BlockIntake(wiring.Component):
    """Collects one beat for each round of a block, while the array decodes the block before.

    It adds no latency: the last beat goes straight through if the array is idle, and otherwise waits here.

    Ports
    -----
    syndrome : In(stream)
        The beats. It is not ready only while a whole block is waiting.
    block : Out(stream(array_inputs))
        The defects and the erased edges of the whole block.
    """

    def __init__(self, plan: BlockPlan) -> None:
        self._plan = plan
        ports = {
            "syndrome": In(stream.Signature(plan.ports.core_syndrome)),
            "block": Out(stream.Signature(array_inputs(plan))),
        }
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        plan = self._plan
        graph = self._plan.graph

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
