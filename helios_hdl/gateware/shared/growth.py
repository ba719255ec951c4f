"""The rule by which an edge grows, which the dedicated array and the folded core both apply."""

from typing import Any, NamedTuple

from amaranth import C, Cat, Module, Mux, Value

from ...design.plans.weight_range import WeightRange
from .logic import resize, subtract, wire


class Progress(NamedTuple):
    """How far an edge has grown.

    `left` is its *slack*: the weight that remains, less one. So the borrow of a subtraction is `grown`.
    """

    left: Value
    grown: Value


class Load(NamedTuple):
    """How an edge starts a pass.

    While `now` is high it takes a new `weight`, which lies within `reach`. Each growing end then takes so
    many `steps` at once. With None, it takes those of the jump, and one subtraction serves both.
    """

    now: Value
    reach: WeightRange
    weight: Any
    steps: int | None


def grow(m: Module, edge: Progress, growing: Value, load: Load, jump: Value | None = None) -> Progress:
    """An edge after one step, or `jump` steps, for each of its two `growing` ends."""
    left = edge.left
    one, both = wire(m, "one_end", growing.xor()), wire(m, "both_ends", growing.all())

    def growth(name: str, steps: Any) -> Value:
        return wire(m, name, Mux(both, Cat(0, steps), Mux(one, steps, 0)))

    slack = load.weight.slack if load.reach.varies else C(load.reach.most - 1, len(left))
    if load.steps is None:
        step = growth("step", jump)
        before = resize(wire(m, "before", Mux(load.now, slack, left)), max(len(left), len(step)))
        # The carry chain adds with one LUT for a bit, if the caller stores the slack inverted.
        total = wire(m, "total", step + ~before)
        after: Value = Cat(~total[: len(left)], total[-1])
    elif load.steps <= 1 and jump is None:
        after = subtract(m, "after", wire(m, "before", Mux(load.now, slack, left)), growth("step", C(1)))
    else:
        if jump is None:
            stepped = subtract(m, "stepped", left, growth("step", C(1)))
        else:
            # With an operand this wide, the carry chain takes fewer LUTs than gates.
            difference = wire(m, "difference", left - growth("step", jump))
            stepped = Cat(difference[: len(left)], difference[-1])
        loaded = subtract(m, "loaded", slack, growth("first_steps", C(load.steps)))
        after = wire(m, "after", Mux(load.now, loaded, stepped))
    grown = after[-1] | Mux(load.now, load.weight.zero if load.reach.erasable else 0, edge.grown)
    return Progress(after[:-1], grown & ~load.weight.absent if load.reach.optional else grown)
