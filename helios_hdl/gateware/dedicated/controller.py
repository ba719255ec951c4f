"""The controller of the dedicated array, which is the root of the control tree."""

from typing import Any

from amaranth import C, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...design.plans.dedicated import ArrayPlan
from ..shared.logic import select
from . import signatures


def listen(
    m: Module, listening: Signal, delay: int, *, command: Value, loaded: Any = 0, holds: Value
) -> None:
    """Drive `listening`, which says that the status is up to date.

    It is set once the status can show the effect of a `command`, or of a block that was just `loaded`, and
    stays set while `holds` is high. `delay` is the levels of control nodes.
    """
    # For the paper's single node, this is its wait of two cycles.
    wait = Signal(range(2 * delay + 3))
    with m.If(command):
        m.d.sync += wait.eq(2 * delay + 2)
    with m.Elif(loaded):
        m.d.sync += wait.eq(2 * delay + 1)
    with m.Elif(wait != 0):
        m.d.sync += wait.eq(wait - 1)
    m.d.sync += listening.eq((wait == 1) | (listening & holds))


class Controller(wiring.Component):
    """Decides, each time the array is quiet, whether to grow, to start another pass, or to finish.

    An idle array loads its inputs in every cycle. So a block starts by *ending* the load, and no input has to
    reach every PE in the cycle in which it arrives.

    The control loop has three registers: the PEs' status, this decision, and the command. After a command,
    the status is ignored until it can show that command's effect.

    Ports
    -----
    offer : In(BLOCK_OFFER)
        Starts a block. The controller does not finish until it `may_finish`.
    status : In(pe_status)
        The status of all the PEs together.
    edges : In(edge_status)
        How far growth may jump.
    control : Out(control)
        The command, and the end of a block.
    """

    def __init__(self, plan: ArrayPlan) -> None:
        self._plan = plan
        ports = {
            "offer": In(signatures.BLOCK_OFFER),
            "status": In(signatures.pe_status()),
            "edges": In(signatures.edge_status(plan)),
            "control": Out(signatures.control(plan)),
        }
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        plan = self._plan
        delay = self._plan.tree_delay

        status = self.status
        command = self.control.command
        idle = Signal(init=1)
        listening = Signal()
        # Idle for a whole cycle, so that the load has reached the PEs.
        armed = Signal()
        start = Signal()
        m.d.comb += start.eq(armed & self.offer.valid)
        m.d.sync += armed.eq(idle & ~start)
        if delay:
            ending = Signal(delay)
            m.d.sync += ending.eq((ending << 1) | start)
            m.d.comb += self.offer.taken.eq(ending[-1])
        else:
            m.d.comb += self.offer.taken.eq(armed)

        grow = Signal()
        retry = Signal()
        quiet = Signal()
        wants_pass = Signal()
        m.d.comb += quiet.eq(listening & ~status.busy)
        if plan.late_hints:
            passes_done = Signal(range(plan.passes))
            m.d.comb += wants_pass.eq(status.hinted & (passes_done != plan.passes - 1))
            with m.If(idle):
                m.d.sync += passes_done.eq(0)
            with m.Elif(retry):
                m.d.sync += passes_done.eq(passes_done + 1)
            m.d.sync += retry.eq(quiet & ~status.odd & wants_pass)
            if plan.roles.helping:
                m.d.comb += command.last_pass.eq(retry & (passes_done == plan.passes - 2))
        m.d.sync += grow.eq((quiet & status.odd) | (start & plan.growth.first))
        m.d.comb += self.control.finish.eq(quiet & ~status.odd & ~wants_pass & self.offer.may_finish)
        m.d.sync += idle.eq(self.control.done | (idle & ~start))

        holds = status.busy | (~status.odd & ~wants_pass & ~self.offer.may_finish)
        listen(m, listening, delay, command=grow | retry, loaded=start & (not plan.growth.first), holds=holds)

        m.d.comb += [command.load.eq((idle & ~start) | retry), command.retry.eq(retry), command.grow.eq(grow)]
        if (longest := plan.growth.longest_jump) > 1:
            jump = Signal(range(longest + 1))
            choices = [(getattr(self.edges, f"near_{steps}"), steps) for steps in range(1, longest)]
            m.d.sync += jump.eq(select([*choices, (C(1), longest)]))
            m.d.comb += command.jump.eq(jump)
        if plan.growth.eager:
            has_grown = Signal()
            m.d.sync += has_grown.eq(~idle & (has_grown | grow))
            m.d.comb += command.grow_rest.eq(grow & has_grown)
        return m
