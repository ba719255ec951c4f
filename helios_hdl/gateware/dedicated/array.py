"""The PEs and growth units of the dedicated array, and the wires between them."""

from collections.abc import Callable
from types import SimpleNamespace
from typing import NamedTuple

from amaranth import C, Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...design.plans.dedicated import ArrayPlan
from ...graph.faults import BOUNDARY
from ..shared.edge import EdgeShape, EdgeWires
from ..shared.logic import resize
from ..shared.pe import PE_OUTPUTS, PEWires
from ..shared.pe_fast import FastShape
from ..shared.pe_paper import PaperShape
from ..shared.shapes import Placer, without_reset
from ..shared.tree import COMMAND_SPAN
from . import signatures
from .commands import ArrayCommand, command_layout
from .early_hints import early_sources
from .edge_weights import EdgeWeights
from .inputs import Inputs, array_inputs
from .sides import Sides

_ZERO = C(0, 1)


class _PlacedEdge(NamedTuple):
    """The outputs of one growth unit."""

    grown: Value
    near: Value
    #: What each end learns from the comparison: `lower` or `differs`, by the PE.
    to_u: Value
    to_v: Value


class Array(wiring.Component):
    """A PE for each vertex that needs one, and a growth unit for each of their edges, wired as the graph is.

    Parameters
    ----------
    plan : ArrayPlan
    placer : Placer

    Ports
    -----
    commands : In(command_layout).array
        A copy of the command for every `COMMAND_SPAN` PEs.
    inputs : In(array_inputs)
        The block. The PEs take it for as long as the command is to load.
    status : Out(pe_status)
        A bit of each status from each PE, from registers.
    edges : Out(edge_status)
        A bit of each status from each growth unit, not from registers.
    sides : Out(side_status)
        A bit of each status from each `Side`, with the option `confidence`.
    stuck : Out(closed vertices)
        The odd PEs that may have no boundary. If one is still odd at the end, the block is unexplained.
    grown : Out(edges)
        The edges that are fully grown. Only simulations and proofs read this.
    correction : Out(edges)
        The correction, once no PE is busy.
    """

    def __init__(self, plan: ArrayPlan, placer: Placer) -> None:
        self._plan = plan
        self._placer = placer
        self._graph = plan.array
        pes = len(plan.pes)
        ports = {
            "commands": In(command_layout(plan)).array(-(-pes // COMMAND_SPAN)),
            "inputs": In(array_inputs(plan)),
            "status": Out(signatures.pe_status(pes, hinted=pes if plan.late_hints else 0)),
            "edges": Out(signatures.edge_status(plan, len(plan.edge_units))),
            "sides": Out(signatures.side_status(len(plan.roles.watched) if plan.confidence_limit else 0)),
            "stuck": Out(len(plan.closed)),
            "grown": Out(plan.edge_count),
            "correction": Out(plan.edge_count),
        }
        super().__init__(ports)
        without_reset(self.status, "hinted")

    def elaborate(self, platform: object) -> Module:
        m = Module()
        plan = self._plan
        commands = list(map(ArrayCommand.of, self.commands))
        inputs = Inputs.of(self.inputs)
        self._defects, self._carry = inputs.defects, inputs.carry
        early = early_sources(m, plan, self._defects, commands)
        self._weights = EdgeWeights(plan, inputs, self.correction, early)
        self._sides = Sides(plan, inputs, self._placer)
        self._command = {v: commands[index // COMMAND_SPAN] for index, v in enumerate(plan.pes)}
        self._command |= {v: c.without_measuring() for v, c in self._command.items() if v not in self._sides}
        self._vertices = {vertex: self._declare(vertex) for vertex in plan.pes}

        self._edges = {index: self._place_edge(m, index) for index in plan.edge_units}
        for vertex in plan.pes:
            self._place_pe(m, vertex)

        m.d.comb += [
            self.grown.eq(self._by_edge(lambda index: self._edges[index].grown)),
            self.correction.eq(self._by_edge(self._flipped)),
            self.status.busy.eq(Cat(pe.busy for pe in self._vertices.values())),
            self.status.odd.eq(Cat([self._wants_growth(m, vertex) for vertex in plan.pes])),
            self.stuck.eq(Cat(self._vertices[vertex].odd for vertex in sorted(plan.closed))),
            self.sides.moving.eq(Cat(self._sides.moving.values())),
            self.sides.loop.eq(Cat(self._sides.loop.values())),
        ]
        for bit, name in enumerate(self.edges.signature.members):
            m.d.comb += getattr(self.edges, name).eq(Cat(edge.near[bit] for edge in self._edges.values()))
        if plan.late_hints:
            m.d.sync += self.status.hinted.eq(Cat(map(self._is_hinted, plan.pes)))
        return m

    def _declare(self, vertex: int) -> SimpleNamespace:
        """Signals for the outputs of a PE. Its neighbours need them before it is placed."""
        degree = len(self._graph.incident[vertex])
        widths = {"cluster_id": self._plan.ids.of_vertex[vertex][1], "parent": degree, "correction": degree}
        return SimpleNamespace(
            **{name: Signal(widths.get(name, 1), name=f"v{vertex}_{name}") for name in PE_OUTPUTS}
        )

    def _by_edge(self, bit: Callable[[int], Value]) -> Value:
        """A bit for each edge of the graph, which is zero where the edge has no growth unit."""
        return Cat(bit(index) if index in self._edges else _ZERO for index in range(len(self._graph.edges)))

    def _sent(self, vertex: int, edge: int) -> Value:
        """Whether `edge` leads to the vertex's parent, and the vertex's subtree is odd."""
        if vertex == BOUNDARY:
            return _ZERO
        return self._vertices[vertex].correction[self._graph.incident[vertex].index(edge)]

    def _flipped(self, index: int) -> Value:
        u, v = self._graph.edges[index][:2]
        return self._sent(u, index) if v == BOUNDARY else self._sent(u, index) | self._sent(v, index)

    def _growing(self, vertex: int) -> Value:
        return self._sides.growing.get(vertex, self._vertices[vertex].growing)

    def _place_edge(self, m: Module, index: int) -> _PlacedEdge:
        plan = self._plan
        edge = self._graph.edges[index]
        name = f"e{index}"
        u = self._vertices[edge.u]
        v = self._vertices.get(edge.v)
        command = self._command[edge.u]
        weight = self._weights.of_edge(m, index, command)
        shape = EdgeShape(
            pe=plan.config.pe,
            id_widths=(len(u.cluster_id), len((v or u).cluster_id)),
            boundary=v is None,
            weight=weight.reach,
            load_growth=plan.growth.in_load,
            longest_jump=plan.growth.longest_jump,
            measures=plan.config.pe == "paper" and edge.u in self._sides,
        )
        near = Signal(shape.longest_jump - 1, name=f"{name}_near")
        wires = EdgeWires(
            load=command.load,
            jump=command.jump,
            odd=Cat(u.odd, v.odd if v else _ZERO) if len(command.jump) else None,
            near=near,
            growing=Cat(self._growing(edge.u), self._growing(edge.v) if v else resize(command.spread, 1)),
            measuring=command.measuring if shape.measures else None,
            weight=weight.value,
            grown=Signal(name=f"{name}_grown"),
        )
        if plan.config.pe == "paper":
            differs = Signal(name=f"{name}_differs")
            v_id = v.cluster_id if v else C(0, len(u.cluster_id))
            wires = wires._replace(u_id=u.cluster_id, v_id=v_id, differs=differs)
            placed = _PlacedEdge(wires.grown, near, differs, differs)
        elif v:
            u_lower, v_lower = Signal(name=f"{name}_u_lower"), Signal(name=f"{name}_v_lower")
            wires = wires._replace(u_id=u.cluster_id, v_id=v.cluster_id, u_lower=u_lower, v_lower=v_lower)
            placed = _PlacedEdge(wires.grown, near, v_lower, u_lower)
        else:
            # The boundary is a PE's first choice and has the lowest id, so no comparator is needed.
            placed = _PlacedEdge(wires.grown, near, wires.grown & ~u.parent[0], _ZERO)
        self._placer.place(m, f"edge_{index}", shape, wires)
        return placed

    def _measurement(self, vertex: int) -> Value:
        """The defect that a PE loads: from the block and the carry, or in a later pass the one that it
        has.
        """
        command = self._command[vertex]
        defect = self._defects[vertex]
        if vertex < len(self._carry):
            defect ^= self._carry[vertex]
        if self._plan.late_hints:
            defect = Mux(command.retry, self._vertices[vertex].defect, defect)
        return defect & ~command.last_pass if vertex in self._plan.roles.helping else defect

    def _place_pe(self, m: Module, vertex: int) -> None:
        plan = self._plan
        pe = self._vertices[vertex]
        incident = self._graph.incident[vertex]
        command = self._command[vertex]
        (own_id, id_width) = plan.ids.of_vertex[vertex]
        edges = [self._graph.edges[index] for index in incident]
        others = [edge.beyond(vertex) for edge in edges]
        neighbours = [self._vertices.get(other) for other in others]
        placed = [self._edges[index] for index in incident]
        compared = Cat(p.to_u if e.u == vertex else p.to_v for e, p in zip(edges, placed, strict=True))
        wires = PEWires(
            load=command.load,
            grow=command.grow,
            own_id=C(own_id, id_width),
            measurement=self._measurement(vertex),
            grown=Cat(edge.grown for edge in placed),
            # An id is read only where it is lower, so cutting it to this PE's width loses nothing.
            neighbour_id=Cat(resize(n.cluster_id if n else _ZERO, id_width) for n in neighbours),
            neighbour_odd=Cat(n.odd if n else _ZERO for n in neighbours),
            child_odd=Cat(map(self._sent, others, incident)),
            **vars(pe),
        )
        shape: FastShape | PaperShape
        if plan.config.pe == "paper":
            shape = PaperShape(degree=len(incident), id_width=id_width, tells=vertex in self._sides)
            adopting = Signal(len(incident) * shape.tells, name=f"v{vertex}_adopting")
            wires = wires._replace(differs=compared, adopting=adopting)
        else:
            shape = FastShape(
                degree=len(incident),
                id_width=id_width,
                grows_in_load=plan.growth.in_load > 0,
                eager=plan.growth.eager,
                defects_lead=plan.ids.defects_lead,
            )
            wires = wires._replace(lower=compared, grow_rest=command.grow_rest)
        if vertex in self._sides:
            self._sides.place(m, vertex, command, wires)
            member = Mux(command.relabel, self._sides.member[vertex], wires.measurement)
            wires = wires._replace(load=command.load | command.relabel, measurement=member)
        self._placer.place(m, f"pe_{vertex}", shape, wires)

    def _wants_growth(self, m: Module, vertex: int) -> Value:
        """Whether a vertex is odd. Without a boundary, it stops asking when it has nothing left to grow."""
        odd = self._vertices[vertex].odd
        if vertex not in self._plan.closed:
            return odd

        def has_room(index: int) -> Value:
            edge = self._edges[index]
            absent = self._weights.absent(index)
            room = ~edge.grown if absent is None else ~edge.grown & ~absent
            return room & edge.to_u if self._plan.config.pe == "paper" else room

        can_grow = Signal(name=f"v{vertex}_can_grow", reset_less=True)
        m.d.sync += can_grow.eq(odd & Cat(map(has_room, self._graph.incident[vertex])).any())
        return can_grow

    def _is_hinted(self, vertex: int) -> Value:
        incident = self._graph.incident[vertex]
        in_cluster = self._vertices[vertex].defect | Cat(self._edges[index].grown for index in incident).any()
        return in_cluster & Cat(map(self._weights.hint_sources, incident)).any()
