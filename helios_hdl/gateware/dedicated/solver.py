"""The array and its control: the defects of a block in, the effect of its correction out."""

from functools import reduce
from operator import or_

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...base.bits import ones_of
from ...design.plans.dedicated import ArrayPlan
from ..shared.shapes import Placer
from ..shared.trace import trace_ports
from ..shared.tree import EDGE_SPAN, broadcast, gather, summarize
from .array import Array
from .controller import Controller
from .inputs import Inputs, array_inputs, flips
from .meter import Meter


def solution_layout(plan: ArrayPlan) -> data.StructLayout:
    """`observables` are those that the committed edges flip, and `carry` the defects that they leave."""
    return data.StructLayout(
        {
            "observables": plan.graph.num_observables,
            "carry": array_inputs(plan)["carry"].width,
            "unexplained": 1,
            "correction": plan.edge_count if plan.config.correction else 0,
            "confidence": plan.confidence_limit.bit_length(),
        }
    )


class Solver(wiring.Component):
    """Decodes one block, or one window, at a time.

    The parities of the correction go up trees as deep as the status tree, so they are ready when the
    controller is. With a single control node, the solution of an empty block is valid 3 cycles after the
    block is taken.

    Ports
    -----
    block : In(stream(array_inputs))
        The defects, and all else that the array reads.
    solution : Out(stream(solution_layout))
        While a solution is not taken, the next one waits in the array.
    answered : Out(1)
        All of the solution but its confidence is on the port.
    trace : Out
        Only if `traced`: see `shared/trace.py`.
    """

    def __init__(self, plan: ArrayPlan, placer: Placer, *, traced: bool = False) -> None:
        self._plan = plan
        self._placer = placer
        ports = {
            "block": In(stream.Signature(array_inputs(plan))),
            "solution": Out(stream.Signature(solution_layout(plan))),
            "answered": Out(1),
        }
        super().__init__(ports | trace_ports(plan.edge_count, traced=traced))
        self.array = Array(plan, placer)
        self.controller = Controller(plan)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        plan = self._plan
        placer = self._placer
        array = self.array
        controller = self.controller
        placer.add(m, "array", array)
        placer.add(m, "controller", controller)
        m.d.comb += [
            array.inputs.eq(self.block.payload),
            controller.offer.valid.eq(self.block.valid),
            controller.offer.may_finish.eq(~self.answered),
            self.block.ready.eq(controller.offer.taken),
        ]
        wiring.connect(m, summarize(m, placer, array.status, plan.tree_levels), controller.status)
        wiring.connect(m, summarize(m, placer, array.edges, [EDGE_SPAN, *plan.tree_levels]), controller.edges)

        command = controller.control.command
        if plan.confidence_limit:
            meter = placer.add(m, "meter", Meter(plan))
            wiring.connect(m, controller.control, meter.control)
            wiring.connect(m, summarize(m, placer, array.sides, plan.tree_levels), meter.status)
            m.d.comb += self.solution.payload.confidence.eq(meter.steps)
            command = meter.command
        else:
            m.d.comb += controller.control.done.eq(controller.control.finish)
        copies = broadcast(
            m,
            placer,
            command.as_value(),
            leaves=len(array.commands),
            delay=plan.tree_delay,
            fan_in=plan.config.fan_in,
        )
        m.d.comb += [port.eq(copy) for port, copy in zip(array.commands, copies, strict=True)]

        self._answer(m)
        if "trace" in self.signature.members:
            event = self.trace.event
            m.d.comb += [
                event.repeats.eq(array.commands[0].retry),
                event.answers.eq(controller.control.finish),
                event.writes.eq(event.repeats | event.answers),
                self.trace.grown.eq(array.grown),
                self.trace.flipped.eq(array.correction),
            ]
        return m

    def _answer(self, m: Module) -> None:
        levels = self._plan.tree_levels
        found = self.solution.payload
        parities = [
            gather(m, self._placer, f"parity{index}", terms, [EDGE_SPAN, *levels], parity=True)
            for index, terms in enumerate(self._terms())
        ]
        unexplained = gather(m, self._placer, "stuck", [*self.array.stuck], levels)
        taken = self.solution.valid & self.solution.ready
        m.d.sync += [
            self.answered.eq(self.controller.control.finish | (self.answered & ~taken)),
            self.solution.valid.eq(self.controller.control.done | (self.solution.valid & ~taken)),
        ]
        answer = Signal(len(parities) + 1 + len(found.correction))
        with m.If(~self.answered):
            m.d.sync += answer.eq(Cat(*parities, unexplained, self.array.correction))
        m.d.comb += Cat(found.observables, found.carry, found.unexplained, found.correction).eq(answer)

    def _terms(self) -> list[list[Value]]:
        """The bits whose XOR is each observable's flip, and then those for each site of the carry."""
        inputs = Inputs.of(self.block.payload)
        found = self.solution.payload
        of_observable: list[list[Value]] = [[] for _ in range(len(found.observables))]
        of_site: list[list[Value]] = [[] for _ in range(len(found.carry))]
        for index in self._plan.edge_units:
            use = self._plan.use_of(index)
            flipped = self.array.correction[index]
            committed = flipped if use.is_committed else flipped & inputs.final
            for observable in ones_of(
                reduce(or_, (variant.observables for variant in use.variants.values()))
            ):
                of_observable[observable].append(committed & flips(inputs, use, observable))
            if use.carries_to is not None:
                of_site[use.carries_to].append(flipped)
        return of_observable + of_site
