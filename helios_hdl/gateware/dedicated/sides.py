"""Placing a `Side` beside each PE whose part of the graph can flip an observable, for the confidence."""

from amaranth import C, Cat, Module, Signal, Value

from ...base.bits import ones_of
from ...design.plans.dedicated import ArrayPlan
from ..shared.shapes import Placer, Wires
from .commands import ArrayCommand
from .inputs import Inputs, flips
from .units.side import Side, SideShape


class Sides:
    """The array's `Side` units. `member`, `growing`, `moving` and `loop` have their outputs, by vertex."""

    def __init__(self, plan: ArrayPlan, inputs: Inputs, placer: Placer) -> None:
        self._plan = plan
        self._inputs = inputs
        self._placer = placer
        watched = plan.roles.watched if plan.config.confidence else {}
        self._observables = {vertex: ones_of(mask) for vertex, mask in watched.items()}
        self._side = {v: Signal(len(bits), name=f"v{v}_side") for v, bits in self._observables.items()}
        self.member, self.growing, self.moving, self.loop = (
            {vertex: Signal(name=f"v{vertex}_side_{name}") for vertex in watched}
            for name in ("member", "growing", "moving", "loop")
        )

    def __contains__(self, vertex: int) -> bool:
        return vertex in self._side

    def place(self, m: Module, vertex: int, command: ArrayCommand, pe: Wires) -> None:
        """Add the side of a vertex, whose PE is on the wires `pe`."""
        observables = self._observables[vertex]
        incident = self._plan.array.incident[vertex]

        def offer(index: int) -> Value:
            bits = (flips(self._inputs, self._plan.use_of(index), observable) for observable in observables)
            crossing = Cat(C(0, 1) if bit is None else bit for bit in bits)
            neighbour = self._side.get(self._plan.array.edges[index].beyond(vertex))
            return crossing if neighbour is None else crossing ^ neighbour

        wires = {
            **{name: getattr(command, name) for name in ("relabel", "spread", "measuring")},
            **{name: getattr(self, name)[vertex] for name in ("member", "growing", "moving", "loop")},
            "defect": pe["defect"],
            "pe_growing": pe["growing"],
            "grown": pe["grown"],
            "adopting": pe["lower" if self._plan.config.pe == "fast" else "adopting"],
            "offered": Cat(map(offer, incident)),
            "side": self._side[vertex],
        }
        self._placer.place(
            m, f"side_{vertex}", Side, SideShape(degree=len(incident), observables=len(observables)), wires
        )
