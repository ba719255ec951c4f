"""The PEs and growth units of the dedicated array, and the wires between them."""

from collections.abc import Callable
from types import SimpleNamespace
from typing import NamedTuple

from amaranth import C, Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...design.plans.dedicated import ArrayPlan
from ...graph.faults import BOUNDARY
from ..shared.logic import resize
from ..shared.shapes import Placer, without_reset
from ..shared.tree import COMMAND_SPAN
from . import signatures
from .commands import ArrayCommand, command_layout
from .early_hints import early_sources
from .edge_weights import EdgeWeights
from .inputs import Inputs, array_inputs
from .sides import Sides
from .units.edge import EdgeGrowth, EdgeShape
from .units.pe import PE_OUTPUTS
from .units.pe_fast import FastPE, FastShape
from .units.pe_paper import PaperPE, PaperShape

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
        #: The outputs of each PE. Its neighbours need them before it is placed, and proofs read them.
        self.vertices = {vertex: self._declare(vertex) for vertex in plan.pes}

    def _declare(self, vertex: int) -> SimpleNamespace:
        degree = len(self._plan.array.incident[vertex])
        widths = {"cluster_id": self._plan.ids.of_vertex[vertex][1], "parent": degree, "correction": degree}
        return SimpleNamespace(
            **{name: Signal(widths.get(name, 1), name=f"v{vertex}_{name}") for name in PE_OUTPUTS}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        plan = self._plan
        units = _Units(m, plan, self._placer, self)
        m.d.comb += [
            self.grown.eq(units.by_edge(lambda index: units.edges[index].grown)),
            self.correction.eq(units.by_edge(units.flipped)),
            self.status.busy.eq(Cat(pe.busy for pe in units.vertices.values())),
            self.status.odd.eq(Cat([units.wants_growth(m, vertex) for vertex in plan.pes])),
            self.stuck.eq(Cat(units.vertices[vertex].odd for vertex in sorted(plan.closed))),
            self.sides.moving.eq(Cat(units.sides.moving.values())),
            self.sides.loop.eq(Cat(units.sides.loop.values())),
        ]
        for bit, name in enumerate(self.edges.signature.members):
            m.d.comb += getattr(self.edges, name).eq(Cat(edge.near[bit] for edge in units.edges.values()))
        if plan.late_hints:
            m.d.sync += self.status.hinted.eq(Cat(map(units.is_hinted, plan.pes)))
        return m


class _Units:
    """Places the units of an `array`, whose outputs are then in `vertices`, `edges` and `sides`."""

    def __init__(self, m: Module, plan: ArrayPlan, placer: Placer, array: Array) -> None:
        self._plan = plan
        self._placer = placer
        self._graph = plan.array
        commands = list(map(ArrayCommand.of, array.commands))
        inputs = Inputs.of(array.inputs)
        self._defects, self._carry = inputs.defects, inputs.carry
        early = early_sources(m, plan, self._defects, commands)
        self._weights = EdgeWeights(plan, inputs, array.correction, early)
        self.sides = Sides(plan, inputs, placer)
        self._command = {v: commands[index // COMMAND_SPAN] for index, v in enumerate(plan.pes)}
        self._command |= {v: c.without_measuring() for v, c in self._command.items() if v not in self.sides}
        self.vertices = array.vertices
        self.edges = {index: self._place_edge(m, index) for index in plan.edge_units}
        for vertex in plan.pes:
            self._place_pe(m, vertex)

    def by_edge(self, bit: Callable[[int], Value]) -> Value:
        """A bit for each edge of the graph, which is zero where the edge has no growth unit."""
        return Cat(bit(index) if index in self.edges else _ZERO for index in range(len(self._graph.edges)))

    def _sent(self, vertex: int, edge: int) -> Value:
        """Whether `edge` leads to the vertex's parent, and the vertex's subtree is odd."""
        if vertex == BOUNDARY:
            return _ZERO
        return self.vertices[vertex].correction[self._graph.incident[vertex].index(edge)]

    def flipped(self, index: int) -> Value:
        u, v = self._graph.edges[index][:2]
        return self._sent(u, index) if v == BOUNDARY else self._sent(u, index) | self._sent(v, index)

    def _growing(self, vertex: int) -> Value:
        return self.sides.growing.get(vertex, self.vertices[vertex].growing)

    def _place_edge(self, m: Module, index: int) -> _PlacedEdge:
        plan = self._plan
        edge = self._graph.edges[index]
        u = self.vertices[edge.u]
        v = self.vertices.get(edge.v)
        command = self._command[edge.u]
        reach, weight = self._weights.of_edge(m, index, command)
        shape = EdgeShape(
            pe=plan.config.pe,
            id_widths=(len(u.cluster_id), len((v or u).cluster_id)),
            boundary=v is None,
            weight=reach,
            load_growth=plan.growth.in_load,
            longest_jump=plan.growth.longest_jump,
            measures=plan.config.pe == "paper" and edge.u in self.sides,
        )
        wires = {
            "load": command.load,
            "jump": command.jump,
            "odd": Cat(u.odd, v.odd if v else _ZERO) if len(command.jump) else None,
            "near": Signal(shape.longest_jump - 1, name=f"edge_{index}_near"),
            "growing": Cat(self._growing(edge.u), self._growing(edge.v) if v else resize(command.spread, 1)),
            "measuring": command.measuring if shape.measures else None,
            "weight": weight,
        }
        if v or plan.config.pe == "paper":
            wires |= {"u_id": u.cluster_id, "v_id": v.cluster_id if v else C(0, len(u.cluster_id))}
        unit = self._placer.place(m, f"edge_{index}", EdgeGrowth, shape, wires)
        if plan.config.pe == "paper":
            return _PlacedEdge(unit.grown, unit.near, unit.differs, unit.differs)
        if v:
            return _PlacedEdge(unit.grown, unit.near, unit.v_lower, unit.u_lower)
        # The boundary is a PE's first choice and has the lowest id, so no comparator is needed.
        return _PlacedEdge(unit.grown, unit.near, unit.grown & ~u.parent[0], _ZERO)

    def _measurement(self, vertex: int) -> Value:
        """The defect that a PE loads: from the block and the carry, or in a later pass its own again."""
        command = self._command[vertex]
        defect = self._defects[vertex]
        if vertex < len(self._carry):
            defect ^= self._carry[vertex]
        if self._plan.late_hints:
            defect = Mux(command.retry, self.vertices[vertex].defect, defect)
        return defect & ~command.last_pass if vertex in self._plan.roles.helping else defect

    def _place_pe(self, m: Module, vertex: int) -> None:
        plan = self._plan
        pe = self.vertices[vertex]
        incident = self._graph.incident[vertex]
        command = self._command[vertex]
        (own_id, id_width) = plan.ids.of_vertex[vertex]
        edges = [self._graph.edges[index] for index in incident]
        others = [edge.beyond(vertex) for edge in edges]
        neighbours = [self.vertices.get(other) for other in others]
        placed = [self.edges[index] for index in incident]
        compared = Cat(p.to_u if e.u == vertex else p.to_v for e, p in zip(edges, placed, strict=True))
        wires = {
            "load": command.load,
            "grow": command.grow,
            "own_id": C(own_id, id_width),
            "measurement": self._measurement(vertex),
            "grown": Cat(edge.grown for edge in placed),
            # An id is read only where it is lower, so cutting it to this PE's width loses nothing.
            "neighbour_id": Cat(resize(n.cluster_id if n else _ZERO, id_width) for n in neighbours),
            "neighbour_odd": Cat(n.odd if n else _ZERO for n in neighbours),
            "child_odd": Cat(map(self._sent, others, incident)),
            **vars(pe),
        }
        shape: FastShape | PaperShape
        if plan.config.pe == "paper":
            shape = PaperShape(degree=len(incident), id_width=id_width, tells=vertex in self.sides)
            adopting = Signal(len(incident) * shape.tells, name=f"v{vertex}_adopting")
            wires |= {"differs": compared, "adopting": adopting}
        else:
            shape = FastShape(
                degree=len(incident),
                id_width=id_width,
                grows_in_load=plan.growth.in_load > 0,
                eager=plan.growth.eager,
                defects_lead=plan.ids.defects_lead,
            )
            wires |= {"lower": compared, "grow_rest": command.grow_rest}
        if vertex in self.sides:
            self.sides.place(m, vertex, command, wires)
            member = Mux(command.relabel, self.sides.member[vertex], wires["measurement"])
            wires |= {"load": command.load | command.relabel, "measurement": member}
        self._placer.place(m, f"pe_{vertex}", PaperPE if plan.config.pe == "paper" else FastPE, shape, wires)

    def wants_growth(self, m: Module, vertex: int) -> Value:
        """Whether a vertex is odd. Without a boundary, it stops asking when it has nothing left to grow."""
        odd = self.vertices[vertex].odd
        if vertex not in self._plan.closed:
            return odd

        def has_room(index: int) -> Value:
            edge = self.edges[index]
            absent = self._weights.absent(index)
            room = ~edge.grown if absent is None else ~edge.grown & ~absent
            return room & edge.to_u if self._plan.config.pe == "paper" else room

        can_grow = Signal(name=f"v{vertex}_can_grow", reset_less=True)
        m.d.sync += can_grow.eq(odd & Cat(map(has_room, self._graph.incident[vertex])).any())
        return can_grow

    def is_hinted(self, vertex: int) -> Value:
        incident = self._graph.incident[vertex]
        in_cluster = self.vertices[vertex].defect | Cat(self.edges[index].grown for index in incident).any()
        return in_cluster & Cat(map(self._weights.hint_sources, incident)).any()
