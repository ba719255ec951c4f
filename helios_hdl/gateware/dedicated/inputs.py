"""What comes with a block."""

from amaranth import C, Cat, Value
from amaranth.lib import data

from ...design.dedicated_plan import ArrayPlan
from ..shared.least_weight import slacks_layout


def array_inputs(plan: ArrayPlan) -> data.StructLayout:
    """What the array reads besides commands. `kinds` and `final` hold still from the load to the result.

    `carry` flips the defects of a window's oldest round. Early hints do not read it.
    """
    edges, window = len(plan.array.edges), plan.window
    return data.StructLayout(
        {
            "defects": plan.array.num_detectors,
            "erased": edges if plan.config.erasures else 0,
            "slacks": slacks_layout(plan.graph.max_weight, edges if plan.config.runtime_weights else 0),
            "kinds": data.ArrayLayout(window.absent, window.rounds) if window else 0,
            "carry": window.sites if window else 0,
            "final": int(window is not None),
        }
    )


def flips(plan: ArrayPlan, inputs: data.View, index: int, observable: int) -> Value | None:
    """Whether an edge, where it is present, flips an observable. None if it never does."""
    edge, window = plan.array.edges[index], plan.window
    if window is None:
        return C(1) if edge.observables >> observable & 1 else None
    variants = window.variants[index]
    kinds = [kind for kind, variant in variants.items() if variant.observables >> observable & 1]
    if len(kinds) == len(variants):
        return C(1)
    return Cat(inputs.kinds[window.round_of(edge)][kind] for kind in kinds).any() if kinds else None
