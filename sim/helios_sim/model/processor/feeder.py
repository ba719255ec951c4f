"""The model of the feeder and the table. Each round's tag is the number of its own row of weights."""

from typing import Any, NamedTuple

import numpy as np

from helios_hdl.design.plans.processor import ProcessorPlan
from helios_hdl.graph.faults import BOUNDARY
from helios_hdl.graph.layout.layout import ports_of
from helios_hdl.graph.layout.sites import Slot

from ...beats import offsets_of
from ...compiling import kernel
from ..folded.frontend.tables import PORT, POSITION, FrontEnd, Kinds, Ring, hint_wires, soft_edges


class Feeder(NamedTuple):
    """The automaton's `moves`, its `states` by cell, and the table of `weights` and `flips` by kind and slot.

    `written` has each cell's run-time weights, which a kind takes unless it `keeps` its own. `kinds` has each
    cell's kind in each row of the ring, and `rows` the weights of that round on the whole plane.
    """

    moves: Any
    states: Any
    weights: Any
    flips: Any
    written: Any
    keeps: Any
    kinds: Any
    rows: Any


def plane_slots(plan: ProcessorPlan) -> list[Slot]:
    """A slot that would lead off the chip never has a weight, so any ends serve for it."""
    return [slot or Slot(0, 0, BOUNDARY) for slot in plan.plane.slots]


def round_bits(plan: ProcessorPlan) -> int:
    """The bits of a round that the loaders get: its detectors, and then any soft values."""
    return plan.vertex_count + plan.levels.bits * plan.grid.qubit_count


def feeder_of(plan: ProcessorPlan) -> Feeder:
    table, cells, rows = plan.table, plan.grid.count, plan.places + 2
    weights = np.array([kind.weights for kind in table.kinds], np.int32)
    return Feeder(
        moves=np.array([[move or (0, 0) for move in row] for row in table.automaton.moves]),
        states=np.zeros(cells, np.int64),
        weights=weights,
        flips=np.array([kind.flips for kind in table.kinds], np.uint8),
        written=np.array(plan.cell_weights, np.int32),
        keeps=weights != table.usual,
        kinds=np.zeros((rows, cells), np.int32),
        rows=np.zeros((rows, plan.edge_count), np.int32),
    )


def front_ends_of(plan: ProcessorPlan, feeder: Feeder) -> tuple[FrontEnd, ...]:
    """One for each basis, with the hints for its slots. They share one ring."""
    rows, sites, slots = len(feeder.rows), plan.vertex_count, len(plan.table.slots)
    ring = Ring(
        position=np.zeros(1, POSITION),
        kind=np.zeros(rows, np.int32),
        bad_kind=np.zeros(rows, np.bool_),
        has_fired=np.zeros((rows, sites), np.bool_),
        fired=np.zeros((rows, 1 + sites), np.int32),
        bits=np.zeros((rows, round_bits(plan) if plan.levels.bits else 0), np.bool_),
        at=offsets_of(plan),
    )
    seams = np.zeros(rows, np.int64)
    kinds = Kinds(~ring.has_fired, feeder.rows, ring.has_fired.copy(), seams, seams, 0, 0)

    # A lane sees only the slots that its own cell owns.
    per_cell = sites // plan.grid.count
    ports = [
        [
            tuple(port)
            for port in own
            if plan.plane.slots[port.slot] and port.slot // slots == site // per_cell
        ]
        for site, own in enumerate(ports_of(plane_slots(plan), sites))
    ]

    taps = [[-1 if q is None else q for q in plan.plane.soft_qubits(cell)] for cell in range(plan.grid.count)]

    def front_end(basis: str) -> FrontEnd:
        wires = [
            wire._replace(target=first + wire.target, source=first + wire.source)
            for wire in plan.table.wires
            if plan.table.slots[wire.target].basis == basis
            for first in range(0, plan.edge_count, slots)
        ]
        soft = [
            tuple(edge for edge in kind.soft if plan.table.slots[edge.slot].basis == basis)
            for kind in plan.table.kinds
        ]
        return FrontEnd(
            ring=ring,
            kinds=kinds,
            first_port=np.cumsum([0, *map(len, ports)]),
            ports=np.array([port for own in ports for port in own], PORT),
            early=hint_wires(wires, plan.edge_count, rows),
            late=hint_wires([], plan.edge_count, rows),
            soft=soft_edges(plan, soft, feeder.weights, feeder.kinds, taps),
            carry=np.zeros(1, np.int32),
        )

    return tuple(front_end(basis.name) for basis in plan.bases)


@kernel
def weigh_row(feeder: Feeder, row: int) -> None:
    """Give a round its base weights, from its cells' kinds."""
    slots = feeder.weights.shape[1]
    for cell in range(len(feeder.states)):
        kind = feeder.kinds[row, cell]
        weights, keeps, written = feeder.weights[kind], feeder.keeps[kind], feeder.written[cell]
        own = feeder.rows[row, cell * slots : (cell + 1) * slots]
        for slot in range(slots):
            own[slot] = weights[slot] if keeps[slot] else written[slot]


@kernel
def follow(feeder: Feeder, events: Any, row_before: int) -> None:
    """Take each cell's next step, which settles the kinds of the round before."""
    for cell in range(len(events)):
        move = feeder.moves[feeder.states[cell], events[cell].step]
        feeder.states[cell], feeder.kinds[row_before, cell] = move[0], move[1]
    weigh_row(feeder, row_before)
