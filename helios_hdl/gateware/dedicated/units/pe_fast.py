"""The `fast` PE. Its rule is `merge`, which the folded core applies too."""

from dataclasses import dataclass

from amaranth import Module, Mux, Signal
from amaranth.lib.wiring import In

from ...shared.logic import select
from ...shared.merging import OneHot, Tree, merge
from .pe import ProcessingElement


@dataclass(frozen=True, kw_only=True)
class FastShape:
    """The parameters of a `FastPE`. `Growth` and `Ids` explain the last three."""

    degree: int
    id_width: int
    grows_in_load: bool
    eager: bool
    defects_lead: bool

    @property
    def name(self) -> str:
        return f"pe_fast_degree{self.degree}_id{self.id_width}"


class FastPE(ProcessingElement):
    """A PE that adopts its first neighbour with a lower id, and so needs no comparator of its own.

    It has the ports of `ProcessingElement`, and these.

    Ports
    -----
    lower : In(degree)
        The grown edges that lead to a lower id.
    grow_rest : In(1)
        In an eager design, `grow` moves only defects, and this moves the other vertices.
    """

    def __init__(self, shape: FastShape) -> None:
        self._shape = shape
        ports = {"lower": In(shape.degree)} | ({"grow_rest": In(1)} if shape.eager else {})
        super().__init__(degree=shape.degree, id_width=shape.id_width, ports=ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        shape = self._shape

        # Growing
        alone = Signal()
        grow = self.grow
        if shape.eager:
            grow = Mux(self.defect, self.grow, self.grow_rest)
            if shape.degree:
                m.d.comb += alone.eq(self.defect & ~self.grown.any())
        in_load = self.measurement if shape.grows_in_load else 0
        m.d.comb += self.growing.eq(Mux(self.load, in_load, alone | (grow & self.odd)))

        # Merging and checking
        self.sum_subtree(m)
        now = Tree(self.odd, self.parent, self.subtree_odd)
        merged = merge(m, now, self.lower, self.neighbour_odd, self.subtree_parity, OneHot())
        m.d.sync += [self.odd.eq(merged.tree.odd), self.parent.eq(merged.tree.parent)]
        m.d.sync += self.busy.eq(alone | merged.changes)
        if shape.degree:
            with m.If(merged.adopts):
                m.d.sync += self.cluster_id.eq(select(list(zip(self.lower, self.neighbour_id, strict=True))))

        no_id = (~self.measurement).replicate(shape.id_width)
        self.load_as(m, self.own_id | no_id if shape.defects_lead else self.own_id)
        return m
