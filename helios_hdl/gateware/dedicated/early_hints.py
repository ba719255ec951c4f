"""Finding the edges that show in the syndrome, which are the sources of early hints."""

from collections.abc import Sequence
from functools import cache

from amaranth import Cat, Module, Value

from ...design.plans.dedicated import ArrayPlan
from ...graph.faults import BOUNDARY
from ..shared.logic import wire
from .commands import ArrayCommand


def early_sources(
    m: Module, plan: ArrayPlan, defects: Sequence[Value], commands: Sequence[ArrayCommand]
) -> dict[int, Value]:
    """For each source of an early hint, a bit that says that it shows, as `Hints.early` defines it.

    The bits are valid during a load. They are gates on the defects, and need no PE.
    """
    graph = plan.array

    @cache
    def defect(vertex: int) -> Value:
        command = commands[vertex * len(commands) // graph.num_detectors]
        return command.for_every_pass(m, f"v{vertex}_fired", defects[vertex])

    def shows(index: int) -> Value:
        u, v = graph.edges[index][:2]
        if v != BOUNDARY:
            return defect(u) & defect(v)
        beside = [graph.edges[other].beyond(u) for other in graph.incident[u] if other != index]
        return defect(u) & ~Cat(map(defect, beside)).any()

    sources = sorted({hint.source for hint in plan.early_hints})
    return {index: wire(m, f"e{index}_shows", shows(index)) for index in sources}
