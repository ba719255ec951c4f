"""The model of hints as a source of weight."""

from helios_hdl.graph.faults import BOUNDARY

from ....compiling import inline, kernel
from ..solver.loads import lower
from ..solver.tables import SolverState
from .tables import FrontEnd, HintWires


@inline
def weigh(front: FrontEnd, state: SolverState, first: int) -> None:
    """Apply the hints of the syndrome, of the pass before, and of the carry."""
    span = state.span[0]
    if len(front.early.rows):
        for round in range(max(span.fresh - 1, -first), min(span.newest + 1, span.known) + 1):
            _hint_early(front, state, first, round)
    if len(front.late.rows):
        for index in range(1, state.flipped[0, 0] + 1):
            _hint(state, front.late, state.flipped[index, 0], state.flipped[index, 1])
        for index in range(1, front.carry[0] + 1):
            _hint(state, front.late, -1, front.carry[index])


@kernel
def _hint(state: SolverState, wires: HintWires, round: int, source: int) -> None:
    """Apply every wire from one slot of one round."""
    for index in range(wires.start[source], wires.start[source + 1]):
        wire = wires.rows[index]
        target = round - wire.dt
        is_loaded = state.span[0].fresh <= target <= state.span[0].newest
        if is_loaded and not wires.muted[wire.muted, state.rounds[target].tag]:
            lower(state, target, wire.target, wire.weight)


@kernel
def _hint_early(front: FrontEnd, state: SolverState, first: int, round: int) -> None:
    """Apply the hints of each slot of a round that shows in the syndrome."""
    ring = front.ring
    rows = len(ring.kind)
    row = (first + round) % rows
    for index in range(1, ring.fired[row, 0] + 1):
        site = ring.fired[row, index]
        alone = True
        # Backwards, since the boundary edge is first and depends on all the others.
        for place in range(front.first_port[site + 1] - 1, front.first_port[site] - 1, -1):
            port = front.ports[place]
            present = front.kinds.weights[ring.kind[(row + min(port.dt, 0)) % rows], port.slot] > 0
            shows = alone and present
            if port.other != BOUNDARY:
                inside = -first <= round + port.dt <= state.span[0].known
                shows = inside and present and ring.has_fired[(row + port.dt) % rows, port.other]
                alone &= not shows
            if shows and port.dt >= 0:
                _hint(state, front.early, round, port.slot)
