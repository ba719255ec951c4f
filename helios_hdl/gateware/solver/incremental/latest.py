"""Remembering something about each round, while the window moves."""

from typing import Any, NamedTuple

from amaranth import Cat, Module, Mux, Signal, Value

from ....design.plans.solver import SolverPlan
from ...shared.logic import wire


class Motion(NamedTuple):
    """When the window `moves`, each round's place falls by the commit. When it `ends`, it is emptied."""

    moves: Value
    ends: Value

    @classmethod
    def of(cls, verdict: Any) -> "Motion":
        return cls(verdict.done & ~verdict.final, verdict.done & verdict.final)


def latest(m: Module, plan: SolverPlan, window: Any, name: str, value: Value, *, at: Value) -> list[Value]:
    """For each place, the `value` that was last given while its bit of the mask `at` was set.

    A value counts from the cycle in which it is given. A place that holds no round has zeros. `window` has
    the fields of a `Motion`.
    """
    held = [Signal(len(value), name=f"{name}_held_{place}") for place in range(plan.places)]
    now: list[Value] = [
        wire(m, f"{name}_{place}", Mux(at[place], value, old)) for place, old in enumerate(held)
    ]
    with m.If(window.ends):
        m.d.sync += Cat(held).eq(0)
    with m.Elif(window.moves):
        m.d.sync += Cat(held).eq(Cat(now[plan.commit :]))
    with m.Else():
        m.d.sync += Cat(held).eq(Cat(now))
    return now
