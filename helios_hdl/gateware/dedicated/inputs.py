"""What the array is given with each block or window."""

from collections.abc import Iterable
from typing import NamedTuple

from amaranth import C, Cat, Value
from amaranth.lib import data

from ...design.plans.dedicated import ArrayPlan, EdgeUse
from ...design.plans.weight_range import slacks_layout


def array_inputs(plan: ArrayPlan) -> data.StructLayout:
    """The fields that the array reads besides its commands. Those that a design does not use have no bits.

    `slacks` are the run-time weights, each less one. The last three belong to a window. `kinds` has the kind
    of each of its rounds, one-hot, and `final` says that it ends an experiment; both hold still from the load
    to the result. `carry` flips the defects of its oldest round, but early hints do not read it.
    """
    rounds, kinds, sites = plan.window_shape
    return data.StructLayout(
        {
            "defects": plan.array.num_detectors,
            "erased": plan.edge_count if plan.config.erasures else 0,
            "slacks": slacks_layout(
                plan.graph.max_weight, plan.edge_count if plan.config.runtime_weights else 0
            ),
            "kinds": data.ArrayLayout(kinds, rounds),
            "carry": sites,
            "final": int(plan.streams),
        }
    )


class Inputs(NamedTuple):
    """The fields of `array_inputs`, item by item.

    Each is cut straight from the whole signal. An item of a view is a slice of a slice, and costs Amaranth
    the time of its whole field, which would make an array's time grow with the square of its size.
    """

    defects: list[Value]
    erased: list[Value]
    slacks: list[Value]
    kinds: list[Value]
    carry: list[Value]
    final: Value

    @classmethod
    def of(cls, view: data.View) -> "Inputs":
        whole = view.as_value()

        def items(name: str) -> list[Value]:
            field = view.shape()[name]
            is_array = isinstance(field.shape, data.ArrayLayout)
            count, width = (field.shape.length, field.shape.elem_shape) if is_array else (field.width, 1)
            return [whole[field.offset + k * width : field.offset + (k + 1) * width] for k in range(count)]

        return cls(**{name: items(name) for name in cls._fields[:-1]}, final=view.final)


def is_of_kind(inputs: Inputs, use: EdgeUse, kinds: Iterable[int]) -> Value:
    """Whether the round of an edge that is present has one of these `kinds`."""
    kinds = list(kinds)
    if len(kinds) == len(use.variants):
        return C(1)
    return Cat(inputs.kinds[use.round][kind] for kind in kinds).any()


def flips(inputs: Inputs, use: EdgeUse, observable: int) -> Value | None:
    """Whether an edge that is present flips an observable, or None if it never does."""
    kinds = [kind for kind, variant in use.variants.items() if variant.observables >> observable & 1]
    return is_of_kind(inputs, use, kinds) if kinds else None
