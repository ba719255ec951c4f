"""The `fast` PE. Its rule is `merge`, which the folded core applies too."""

from dataclasses import dataclass
from typing import NamedTuple

from amaranth import Module, Mux, Signal, Value
from amaranth.lib.wiring import In

from .logic import select, wire
from .parents import Coding, OneHot
from .pe import PEWires, ProcessingElement
from .shapes import Shape


class Tree(NamedTuple):
    """A vertex's place in its cluster."""

    odd: Value
    parent: Value
    subtree_odd: Value


class MergeResult(NamedTuple):
    """A vertex after one cycle of merging.

    If it `adopts`, it must also take the cluster id of the neighbour on edge `first`. `changes` says that
    anything at all has changed.
    """

    tree: Tree
    adopts: Value
    first: Value
    changes: Value


def merge(
    m: Module,
    now: Tree,
    lower: Value,
    neighbour_odd: Value,
    subtree_parity: Value,
    coding: Coding,
    *,
    root_odd: Value | None = None,
) -> MergeResult:
    """One cycle of merging, for one vertex.

    If a grown edge leads to a `lower` id, the first such neighbour becomes the vertex's parent. The vertex is
    then as odd as its parent is. A root is odd if its subtree has an odd number of defects, unless the caller
    has another rule for `root_odd`.
    """
    root_odd = subtree_parity if root_odd is None else root_odd
    adopts, first = wire(m, "adopts", lower.any()), wire(m, "first", coding.first(lower))
    follows = wire(m, "follows", Mux(now.parent.any(), coding.pick(now.parent, neighbour_odd), root_odd))
    odd = (
        Mux(adopts, select(list(zip(lower, neighbour_odd, strict=True))), follows) if len(lower) else follows
    )
    changes = adopts | (now.subtree_odd != subtree_parity) | (now.odd != follows)
    return MergeResult(Tree(odd, Mux(adopts, first, now.parent), subtree_parity), adopts, first, changes)


@dataclass(frozen=True, kw_only=True)
class FastShape(Shape[PEWires]):
    """The parameters of a `FastPE`. `Growth` and `Ids` explain the last three."""

    degree: int
    id_width: int
    grows_in_load: bool
    eager: bool
    defects_lead: bool

    @property
    def name(self) -> str:
        return f"pe_fast_degree{self.degree}_id{self.id_width}"

    def build(self) -> "FastPE":
        return FastPE(self)


class FastPE(ProcessingElement):
    """A PE that adopts its first neighbour with a lower id, and so needs no comparator of its own.

    It has the ports of `ProcessingElement`, and these.

    Parameters
    ----------
    shape : FastShape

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
