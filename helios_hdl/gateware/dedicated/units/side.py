"""What a vertex needs beside its PE to measure the confidence. `follow_side` has the rule."""

from dataclasses import dataclass

from amaranth import Module, Mux
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...shared.merging import follow_side
from ...shared.shapes import without_reset


@dataclass(frozen=True, kw_only=True)
class SideShape:
    """The parameters of a `Side`."""

    degree: int
    observables: int

    @property
    def name(self) -> str:
        return f"side_degree{self.degree}_observables{self.observables}"


class Side(wiring.Component):
    """Keeps the side of one vertex, and finds the loops through it that flip an observable.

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
