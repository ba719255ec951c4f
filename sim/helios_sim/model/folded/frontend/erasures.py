"""The model of erasure as a source of weight."""

from ....compiling import kernel
from ..solver.loads import erase
from ..solver.tables import SolverState
from .tables import FrontEnd


@kernel
def weigh(front: FrontEnd, state: SolverState, first: int) -> None:
    ring, span = front.ring, state.span[0]
    flags = ring.at[0].erasures
    for round in range(span.fresh, span.newest + 1 if flags >= 0 else 0):
        row = (first + round) % len(ring.kind)
        for slot in range(len(state.slots)):
            if ring.bits[row, flags + slot]:
                erase(state, round, slot)
