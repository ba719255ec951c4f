"""Suspension: an inner defect grows only in every fourth step, and *rests* in the others.

A defect is *inner* if it has a child whose subtree is odd. A chain of errors then leads through it, and is
unlikely to leave the cluster there.
"""

from collections import defaultdict
from typing import Any

from amaranth import Cat, Module, Signal, Value

from ....design.plans.solver import JUMP, SUSPENSION, SolverPlan
from ....mapping.tiles.wiring import Offset
from ...shared.logic import wire
from ...shared.shapes import Wires
from ..site import SiteShape
from .units import PausingUnits


class Rests:
    """A controller's count of its growth steps, from 0 each time that it `starts_afresh`."""

    def __init__(self, m: Module, *, starts_afresh: Value) -> None:
        self._m = m
        self._step = Signal(range(SUSPENSION), name="step")
        with m.If(starts_afresh):
            m.d.sync += self._step.eq(0)

    def grow(self, mode: Any, may_jump: Value) -> None:
        """Finish the `mode` of a growth sweep. It jumps only if the inner defects rest in both steps."""
        jumps = wire(self._m, "jumps", may_jump & (self._step < SUSPENSION - JUMP))
        self._m.d.sync += [
            mode.jump.eq(jumps),
            mode.rests.eq(self._step != SUSPENSION - 1),
            self._step.eq(self._step + Cat(~jumps, jumps)),
        ]


class SuspendingUnits(PausingUnits):
    """`PausingUnits` with one more bit for each vertex, which says that it is an inner defect.

    A change of that bit makes no round dirty, since only a growth sweep reads it. It is right once all is
    quiet, since a child that changes has its parent visited again.
    """

    def __init__(self, m: Module, plan: SolverPlan, *parts: Any) -> None:
        super().__init__(m, plan, *parts)
        #: By PE and offset: the bit as it is read.
        self._inner: dict[int, dict[Offset, Value]] = defaultdict(dict)
        for pe, offset in plan.wiring.reached:
            self._inner[pe][offset] = inner = Signal(name=f"site{pe}_{offset.name}_inner")
            with m.If(self._stages.growth_commands[pe].rests & inner):
                m.d.comb += self._state.growing[pe, offset].eq(0)

    def place_site(self, pe: int, shape: SiteShape, wires: Wires) -> dict[str, Value]:
        # A load sees the children of an old round.
        has_odd_child = wires["child_odd"].any() & ~wires["load"]
        self._state.add_field(self._state.written[pe].defect & has_odd_child, self._inner[pe])
        return super().place_site(pe, shape, wires)
