"""The command that the controller sends to every PE and edge of the dedicated array."""

from typing import NamedTuple

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data

from ...design.plans.dedicated import ArrayPlan
from ..shared.logic import wire
from .units.edge import jump_width


class ArrayCommand(NamedTuple):
    """A copy of the command, by its fields. Those that a design does not use have no bits."""

    #: Start a pass: the PEs take their defects, and the edges their weights.
    load: Value
    #: Grow the odd clusters. In an eager design it moves their defects, and `grow_rest` their other vertices.
    grow: Value
    grow_rest: Value
    #: Turns a `load` into another pass over the same defects.
    retry: Value
    #: With `retry`: the parts that only give hints get no defects.
    last_pass: Value
    #: With `grow`: how many steps.
    jump: Value
    #: High while the confidence is measured. With `relabel`, the PEs load and the edges do not. With
    #: `spread`, every cluster and the boundary grow a step.
    measuring: Value
    relabel: Value
    spread: Value

    @classmethod
    def of(cls, view: data.View) -> "ArrayCommand":
        return cls(*(view[name] for name in cls._fields))

    def without_measuring(self) -> "ArrayCommand":
        """The command for a vertex that has no `Side`."""
        return self._replace(measuring=Cat(), relabel=Cat(), spread=Cat())

    def for_every_pass(self, m: Module, name: str, bit: Value) -> Value:
        """Keep an input bit for the later passes, by which time the port already shows the next block's."""
        if not len(self.retry):
            return bit
        kept = Signal(name=f"{name}_kept", reset_less=True)
        seen = wire(m, name, Mux(self.retry, kept, bit))
        m.d.sync += kept.eq(Mux(self.load, seen, kept))
        return seen


def command_layout(plan: ArrayPlan) -> data.StructLayout:
    return data.StructLayout(
        {
            "load": 1,
            "grow": 1,
            "grow_rest": int(plan.growth.eager),
            "retry": int(bool(plan.late_hints)),
            "last_pass": int(bool(plan.roles.helping)),
            "jump": jump_width(plan.growth.longest_jump),
            **dict.fromkeys(("measuring", "relabel", "spread"), int(plan.config.confidence)),
        }
    )
