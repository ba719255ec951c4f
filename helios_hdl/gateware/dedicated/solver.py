"""The array and its control tree: a whole block in, the parities of its correction out."""

from collections.abc import Callable
from typing import Any

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...design.dedicated_plan import ArrayPlan
from ..shared.shapes import Placer
from ..shared.tree import EDGE_SPAN, broadcast, gather
from .array import Array
from .commands import command_layout
from .controller import Controller
from .inputs import array_inputs
from .meter import Meter


class Solver(wiring.Component):
    """Decodes one block at a time.

    `terms(correction, inputs)` lists, for each parity to report, the bits to XOR. They go up trees as deep as
    the status tree, so they are ready when the controller is. With a single control node, the result
    of an empty block is valid 3 cycles after the block is taken. A result that is not taken holds
    the next one in the array. All of a result but its confidence is ready from `answered`.
    """

    block: stream.Interface
    result: stream.Interface
    answered: Signal

    def __init__(
        self, plan: ArrayPlan, placer: Placer, *, parities: int, terms: Callable[[Any, Any], list[list[Any]]]
    ) -> None:
        self._plan, self._placer, self._terms = plan, placer, terms
        edges = len(plan.array.edges) if plan.config.correction else 0
        steps = plan.confidence_limit.bit_length()
        result = data.StructLayout(
            {"parities": parities, "unexplained": 1, "correction": edges, "confidence": steps}
        )
        super().__init__(
            {
                "block": In(stream.Signature(array_inputs(plan))),
                "result": Out(stream.Signature(result)),
                "answered": Out(1),
            }
        )
        self.array = Array(plan, placer)
        self.controller = Controller(plan)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        plan, placer = self._plan, self._placer
        array, controller = self.array, self.controller
        placer.add(m, "array", array)
        placer.add(m, "controller", controller)
        levels = [plan.config.fan_in] * plan.tree_delay

        command = Signal(command_layout(plan))
        m.d.comb += command.eq(controller.command)
        done = self._measure(m, command, levels) if plan.config.confidence else controller.finish

        commands = broadcast(
            m,
            placer,
            command.as_value(),
            leaves=len(array.commands),
            delay=plan.tree_delay,
            fan_in=plan.config.fan_in,
        )
        m.d.comb += [port.eq(copy) for port, copy in zip(array.commands, commands, strict=True)]
        m.d.comb += [
            array.inputs.eq(self.block.payload),
            controller.offered.eq(self.block.valid),
            self.block.ready.eq(controller.taken),
            controller.busy.eq(gather(m, placer, "busy", array.busy, levels)),
            controller.odd.eq(gather(m, placer, "odd", array.odd, levels)),
            controller.hinted.eq(gather(m, placer, "hinted", array.hinted, levels)),
            controller.may_finish.eq(~self.answered),
            controller.done.eq(done),
        ]
        for index, near in enumerate(array.near):
            m.d.comb += controller.near[index].eq(
                gather(m, placer, f"near{index}", near, [EDGE_SPAN, *levels])
            )

        parities = [
            gather(m, placer, f"parity{index}", Cat(terms), [EDGE_SPAN, *levels], parity=True)
            for index, terms in enumerate(self._terms(array.correction, self.block.payload))
        ]
        unexplained = gather(m, placer, "stuck", array.stuck, levels)
        found, taken = self.result.payload, self.result.valid & self.result.ready
        m.d.sync += [
            self.answered.eq(controller.finish | (self.answered & ~taken)),
            self.result.valid.eq(done | (self.result.valid & ~taken)),
        ]
        answer = Signal(len(parities) + 1 + len(found.correction))
        with m.If(~self.answered):
            m.d.sync += answer.eq(Cat(*parities, unexplained, array.correction))
        m.d.comb += Cat(found.parities, found.unexplained, found.correction).eq(answer)
        return m

    def _measure(self, m: Module, command: Any, levels: list[int]) -> Value:
        """Give the array to a meter when the controller finishes. Returns when the meter is done."""
        meter, placer = Meter(self._plan), self._placer
        placer.add(m, "meter", meter)
        m.d.comb += [
            meter.start.eq(self.controller.finish),
            meter.moving.eq(gather(m, placer, "moving", self.array.moving, levels)),
            meter.loop.eq(gather(m, placer, "loop", self.array.loop, levels)),
            command.measuring.eq(meter.measuring),
            command.relabel.eq(meter.relabel),
            command.spread.eq(meter.spread),
            self.result.payload.confidence.eq(meter.steps),
        ]
        with m.If(meter.measuring):
            m.d.comb += command.jump.eq(1)
        return meter.done
