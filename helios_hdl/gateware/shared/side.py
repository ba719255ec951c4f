"""What a vertex needs beside its PE, so that the array can measure its confidence."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from .logic import select
from .shapes import Shape, without_reset


def follow_side(side: Value, offered: Any, adopting: Value, grown: Value) -> tuple[Value, Value]:
    """The side that a vertex takes, and whether a grown edge offers another than it has."""
    offers = [offered[edge] for edge in range(len(grown))]
    taken = Mux(adopting.any(), select(list(zip(adopting, offers, strict=True))), side)
    return taken, (grown & Cat(offer != side for offer in offers)).any()


class SideWires(NamedTuple):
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
    degree: int
    observables: int

    @property
    def name(self) -> str:
        return f"side_degree{self.degree}_observables{self.observables}"

    def build(self) -> "Side":
        return Side(self)


class Side(wiring.Component):
    """Keeps the observables that the vertex's path to its root flips, and finds the loops that flip one.

    `offered` is each neighbour's `side`, with the flips of the edge between. The vertex takes that of its
    first `adopting` edge, as its PE does. Once no PE is `moving`, a grown edge that offers another side
    closes such a `loop`. Both are registered.

    While `measuring`, every `member` of a cluster grows with `spread`, odd or not.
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
