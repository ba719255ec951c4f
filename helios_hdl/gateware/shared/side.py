"""What a vertex needs beside its PE, so that the array can measure its confidence.

A vertex's *side* is the set of observables that the path to its cluster's root flips. If the two ends of a
grown edge disagree about their sides, the cluster has a loop that flips an observable.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from .logic import select
from .shapes import Shape, without_reset


def follow_side(side: Value, offered: Any, adopting: Value, grown: Value) -> tuple[Value, Value]:
    """The side that a vertex takes as it adopts a parent, and whether a grown edge offers it another."""
    offers = [offered[edge] for edge in range(len(grown))]
    taken = Mux(adopting.any(), select(list(zip(adopting, offers, strict=True))), side)
    return taken, (grown & Cat(offer != side for offer in offers)).any()


class SideWires(NamedTuple):
    """What to connect to each port of a `Side`."""

    relabel: Value
    spread: Value
    measuring: Value
    defect: Value
    pe_growing: Value
    grown: Value
    adopting: Value
    offered: Value
    member: Signal
    growing: Signal
    side: Signal
    moving: Signal
    loop: Signal


@dataclass(frozen=True, kw_only=True)
class SideShape(Shape[SideWires]):
    """The parameters of a `Side`."""

    degree: int
    observables: int

    @property
    def name(self) -> str:
        return f"side_degree{self.degree}_observables{self.observables}"

    def build(self) -> "Side":
        return Side(self)


class Side(wiring.Component):
    """Keeps the side of one vertex, and finds the loops through it that flip an observable.

    Parameters
    ----------
    shape : SideShape

    Ports
    -----
    measuring : In(1)
        The confidence is being measured.
    relabel : In(1)
        Clears the side, as the PE starts again from its own id.
    spread : In(1)
        Grows every cluster by a step, odd or not.
    defect, pe_growing, grown : In
        The PE's `defect`, `growing` and `grown`.
    adopting : In(degree)
        The edges that the PE may adopt in this cycle. It takes the first.
    offered : In(for each edge)
        The neighbour's side, with the flips of the edge between.
    side : Out(observables)
        The vertex's side.
    member : Out(1)
        The vertex is in a cluster.
    growing : Out(1)
        Takes the place of the PE's own `growing`.
    moving : Out(1)
        The PE adopted a parent at the last clock edge.
    loop : Out(1)
        A grown edge offers another side. Once no PE is moving, that edge closes a loop.
    """

    def __init__(self, shape: SideShape) -> None:
        ports = {
            **dict.fromkeys(("relabel", "spread", "measuring", "defect", "pe_growing"), In(1)),
            "grown": In(shape.degree),
            "adopting": In(shape.degree),
            "offered": In(data.ArrayLayout(shape.observables, shape.degree)),
            "side": Out(shape.observables),
            **dict.fromkeys(("member", "growing", "moving", "loop"), Out(1)),
        }
        super().__init__(ports)
        without_reset(self, "member", "side", "moving", "loop")

    def elaborate(self, platform: object) -> Module:
        m = Module()
        side, loop = follow_side(self.side, self.offered, self.adopting, self.grown)
        m.d.comb += self.growing.eq(Mux(self.measuring, self.spread & self.member, self.pe_growing))
        m.d.sync += [
            # Commands are some cycles apart, so this can have a register, which keeps it off growth's path.
            self.member.eq(self.defect | self.grown.any()),
            self.side.eq(Mux(self.relabel, 0, side)),
            self.moving.eq(self.adopting.any()),
            self.loop.eq(loop),
        ]
        return m
