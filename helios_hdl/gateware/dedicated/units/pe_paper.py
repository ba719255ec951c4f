"""The `paper` PE: the paper's FPGA-oriented algorithm for a vertex, as printed."""

from dataclasses import dataclass
from typing import Any

from amaranth import C, Cat, Module, Mux
from amaranth.lib.wiring import In, Out

from ...shared.logic import compare, wire
from .pe import ProcessingElement


@dataclass(frozen=True, kw_only=True)
class PaperShape:
    """The parameters of a `PaperPE`. One that `tells` has the port `adopting`."""

    degree: int
    id_width: int
    tells: bool

    @property
    def name(self) -> str:
        return f"pe_paper_degree{self.degree}_id{self.id_width}" + "_telling" * self.tells


class PaperPE(ProcessingElement):
    """A PE that adopts the lowest cluster id among all its neighbours.

    It has the ports of `ProcessingElement`, and these.

    Ports
    -----
    differs : In(degree)
        The neighbours whose cluster id differs from this vertex's.
    adopting : Out(degree)
        For a `Side`: the edge, if any, that becomes the parent at this clock edge.
    """

    def __init__(self, shape: PaperShape) -> None:
        self._shape = shape
        ports = {"differs": In(shape.degree)} | ({"adopting": Out(shape.degree)} if shape.tells else {})
        super().__init__(degree=shape.degree, id_width=shape.id_width, ports=ports)

    def _minimum(self, m: Module, edges: range) -> tuple[Any, Any]:
        """The lowest id across some of the grown edges, and the edge that has it, one-hot.

        The id has one more bit on top, which is set if none of those edges is grown.
        """
        if len(edges) == 1:
            return Cat(self.neighbour_id[edges[0]], ~self.grown[edges[0]]), C(1 << edges[0], len(self.parent))
        half = len(edges) // 2
        (a, a_edge), (b, b_edge) = self._minimum(m, edges[:half]), self._minimum(m, edges[half:])
        name = f"lowest_{edges[0]}_to_{edges[-1]}"
        b_wins, _ = compare(m, name, b, a)
        return wire(m, name, Mux(b_wins, b, a)), Mux(b_wins, b_edge, a_edge)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        degree = self._shape.degree
        is_root = ~self.parent.any()

        # Growing
        m.d.comb += self.growing.eq(self.grow & self.odd & ~self.load)

        # Merging
        if degree:
            lowest, edge = self._minimum(m, range(degree))
            with m.If(compare(m, "own", lowest, Cat(self.cluster_id, 0))[0]):
                m.d.sync += [self.cluster_id.eq(lowest), self.parent.eq(edge)]
                if self._shape.tells:
                    m.d.comb += self.adopting.eq(edge)
        self.sum_subtree(m)
        m.d.sync += self.odd.eq(Mux(is_root, self.subtree_odd, (self.parent & self.neighbour_odd).any()))

        # Checking
        disagrees = self.grown & (self.differs | (self.neighbour_odd ^ self.odd.replicate(degree)))
        m.d.sync += self.busy.eq(
            disagrees.any()
            | (self.subtree_odd != self.subtree_parity)
            | (is_root & (self.odd != self.subtree_odd))
        )

        self.load_as(m, self.own_id)
        return m
