"""The root of the control tree."""

from typing import Any

from amaranth import C, Module, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...design.dedicated_plan import ArrayPlan
from ..shared.logic import select
from .commands import command_layout


def listen(
    m: Module, listening: Signal, delay: int, *, command: Value, loaded: Any = 0, holds: Value
) -> None:
    """Set `listening` once the status can show a command's or a load's effect, and keep it while `holds`."""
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

    An idle array loads in every cycle. An `offered` block thus starts by *ending* the load, and no
    input has to reach every PE in the cycle that it arrives. The block is `taken` when the end of
    the load reaches the PEs.

    The loop has three registers: the PEs' status, this decision, and the command register. After a
    command, status is ignored until it can show that command's effect. After `finish`, the array keeps its
    state until `done`, which may come in the same cycle.
    """

    offered: Signal
    taken: Signal
    busy: Signal
    odd: Signal
    hinted: Signal
    near: Signal
    may_finish: Signal
    finish: Signal
    done: Signal
    command: data.View

    def __init__(self, plan: ArrayPlan) -> None:
        self._plan = plan
        super().__init__(
            {
                "offered": In(1),
                "taken": Out(1),
                "busy": In(1),
                "odd": In(1),
                "hinted": In(1),
                "near": In(plan.growth.longest_jump - 1),
                "may_finish": In(1),
                "finish": Out(1),
                "done": In(1),
                "command": Out(command_layout(plan)),
            }
        )
        self.idle = Signal(init=1)
        self.listening = Signal()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        plan, delay = self._plan, self._plan.tree_delay

        armed = Signal()
        start = Signal()
        m.d.comb += start.eq(armed & self.offered)
        m.d.sync += armed.eq(self.idle & ~start)
        if delay:
            ending = Signal(delay)
            m.d.sync += ending.eq((ending << 1) | start)
            m.d.comb += self.taken.eq(ending[-1])
        else:
            m.d.comb += self.taken.eq(armed)

        grow = Signal()
        retry = Signal()
        quiet = Signal()
        again = Signal()
        m.d.comb += quiet.eq(self.listening & ~self.busy)
        if plan.late_hints:
            passes_done = Signal(range(plan.passes))
            m.d.comb += again.eq(self.hinted & (passes_done != plan.passes - 1))
            with m.If(self.idle):
                m.d.sync += passes_done.eq(0)
            with m.Elif(retry):
                m.d.sync += passes_done.eq(passes_done + 1)
            m.d.sync += retry.eq(quiet & ~self.odd & again)
            if plan.roles.helping:
                m.d.comb += self.command.last_pass.eq(retry & (passes_done == plan.passes - 2))
        m.d.sync += grow.eq((quiet & self.odd) | (start & plan.growth.first))
        m.d.comb += self.finish.eq(quiet & ~self.odd & ~again & self.may_finish)
        m.d.sync += self.idle.eq(self.done | (self.idle & ~start))

        holds = self.busy | (~self.odd & ~again & ~self.may_finish)
        listen(
            m,
            self.listening,
            delay,
            command=grow | retry,
            loaded=start & (not plan.growth.first),
            holds=holds,
        )

        m.d.comb += [
            self.command.load.eq((self.idle & ~start) | retry),
            self.command.retry.eq(retry),
            self.command.grow.eq(grow),
        ]
        if (longest := plan.growth.longest_jump) > 1:
            jump = Signal(range(longest + 1))
            m.d.sync += jump.eq(select([(near, steps) for steps, near in enumerate([*self.near, C(1)], 1)]))
            m.d.comb += self.command.jump.eq(jump)
        if plan.growth.eager:
            has_grown = Signal()
            m.d.sync += has_grown.eq(~self.idle & (has_grown | grow))
            m.d.comb += self.command.grow_rest.eq(grow & has_grown)
        return m
