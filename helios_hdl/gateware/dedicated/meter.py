"""The stage of control that measures the confidence, after arXiv 2602.03336."""

from amaranth import Cat, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...design.plans.dedicated import ArrayPlan
from ..shared.logic import wire
from . import signatures
from .commands import command_layout
from .controller import listen


class Meter(wiring.Component):
    """Counts the steps by which all clusters must grow before they hold a loop that flips an observable.

    It stands between the controller and the array, and takes over when the controller finishes. It has the
    clusters labelled afresh. Then, each time that no PE is moving, it is done if there is a loop or the count
    is at its limit, and otherwise grows every cluster by a step.

    Ports
    -----
    control : In(control)
        From the controller.
    status : In(side_status)
        The status of all the sides together.
    command : Out(command_layout)
        The controller's command, with the meter's own added.
    steps : Out(range(confidence_limit + 1))
        The confidence, from `done` until the next block finishes.
    """

    def __init__(self, plan: ArrayPlan) -> None:
        self._plan = plan
        ports = {
            "control": In(signatures.control(plan)),
            "status": In(signatures.side_status()),
            "command": Out(command_layout(plan)),
            "steps": Out(range(plan.confidence_limit + 1)),
        }
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        start, done = self.control.finish, self.control.done
        measuring = Signal()
        relabel = Signal()
        spread = Signal()
        listening = Signal()
        listen(m, listening, self._plan.tree_delay, command=relabel | spread, holds=self.status.moving)
        quiet = wire(m, "quiet", listening & ~self.status.moving)
        # The last step would give the limit whatever it found, so it is counted and not taken.
        m.d.comb += done.eq(quiet & (self.status.loop | (self.steps == self._plan.confidence_limit - 1)))
        m.d.sync += [measuring.eq(start | (measuring & ~done)), relabel.eq(start), spread.eq(quiet & ~done)]
        with m.If(start):
            m.d.sync += self.steps.eq(0)
        with m.Elif(quiet & ~self.status.loop):
            m.d.sync += self.steps.eq(self.steps + 1)

        m.d.comb += self.command.eq(self.control.command)
        m.d.comb += Cat(self.command.measuring, self.command.relabel, self.command.spread).eq(
            Cat(measuring, relabel, spread)
        )
        with m.If(measuring):
            m.d.comb += self.command.jump.eq(1)
        return m
