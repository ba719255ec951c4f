"""The optional part of a solver that measures the confidence: its share of the array, the PE and the control.

After a result, every cluster and the boundary grow on, step by step, until a cluster has a loop that flips an
observable. The confidence is the number of those steps.
"""

from typing import Any

from amaranth import C, Cat, Module, Mux, Signal, Value

from ...base.bits import ones_of
from ...design.plans.solver import SolverPlan
from ...graph.faults import BOUNDARY
from ...mapping.tiles.wiring import HERE, Link, LinkEnd
from ..shared.logic import wire
from ..shared.merging import MergeResult, follow_side
from ..shared.table_lookup import TableLookup
from .controller import Sweeps
from .site import NextVertex, Site
from .stages import Stages
from .window_state import WindowState


class Confidence:
    """The array's share. For a PE that is not watched, and so with no confidence, it builds nothing."""

    def __init__(self, m: Module, plan: SolverPlan, stages: Stages, state: WindowState) -> None:
        self._plan = plan
        self._watched = plan.confidence.watched
        self._stages = stages
        self._state = state
        self._flips = [TableLookup(m, f"tag{age}_column", tag) for age, tag in enumerate(stages.tags)]

    def spreads(self, pe: int) -> Value:
        """Whether the clusters and the boundary beside a PE grow in this visit, be they odd or not."""
        return self._stages.growth_commands[pe].spread if pe in self._watched else C(0, 1)

    def cuts_off(self, link: Link) -> list[Value]:
        """Any further reason for a slot to count as absent. A path into the future is no loop."""
        is_open = link.offset.dt and link.near in self._watched
        return [self._stages.measuring & self._stages.is_newest] if is_open else []

    def ignores(self, pe: int) -> Value:
        """High while the odd bit of a PE that is not watched would be taken for a loop."""
        return C(0, 1) if pe in self._watched else self._stages.measuring

    def site_wires(self, pe: int) -> dict[str, Value]:
        if pe not in self._watched:
            return {}
        command = self._stages.commands[pe]
        offered = Cat(self._offer(pe, port) for port in self._plan.wiring.ports[pe])
        return {"relabel": command.relabel, "measuring": command.measuring, "offered": offered}

    def _offer(self, pe: int, port: LinkEnd) -> Value:
        """A neighbour's side, with the flips of the edge between."""
        masks = [flips[port.slot] for flips in self._plan.confidence.flips]
        entry = self._flips[port.offset < HERE]
        crossing = Cat(entry.bit(mask >> bit & 1 for mask in masks) for bit in ones_of(self._watched[pe]))
        return (
            crossing if port.other == BOUNDARY else crossing ^ self._state.shown[port.other, port.offset].side
        )


def measure_vertex(m: Module, site: Site, vertex: NextVertex, merged: MergeResult) -> None:
    """A watched PE's share, which overrides its rule.

    `odd` is set in every vertex of a cluster, so that all of them grow, and only ids and sides matter.
    """
    side, loop = follow_side(site.seen.side, site.offered, site.lower, site.grown)
    member = wire(m, "member", site.seen.defect | site.grown.any())
    with m.If(site.measuring):
        m.d.comb += vertex.changes.eq(Mux(site.relabel, site.grown.any(), site.completes | merged.adopts))
        vertex.assign(vertex.state.odd.eq(member), vertex.state.side.eq(side))
        m.d.sync += site.wants_growth.eq(loop & ~site.relabel)
    with m.If(site.relabel):
        vertex.restart(member)


def count_steps(m: Module, plan: SolverPlan, sweeps: Sweeps, verdict: Any) -> None:
    """A controller's share, for its state after the sweep that relabels. It ends with `verdict.done`.

    The boundary grows too, so every round is swept.
    """
    has_loop = sweeps.is_odd
    steps = Signal.like(verdict.confidence, name="steps")
    m.d.comb += verdict.confidence.eq(steps + ~has_loop)
    with m.If(sweeps.port.quiet & (has_loop | (steps == plan.confidence.limit - 1))):
        m.d.comb += verdict.done.eq(1)
        m.d.sync += steps.eq(0)
    with m.Elif(sweeps.port.quiet):
        sweeps.start(sweeps.port.rounds_in_window, "spread", "measuring")
        m.d.sync += steps.eq(steps + 1)
