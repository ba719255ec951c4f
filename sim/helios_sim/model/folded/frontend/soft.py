"""The model of soft readout as a source of weight."""

from helios_hdl.graph.weights import MIN_WEIGHT

from ....compiling import kernel
from ..solver.tables import SolverState
from ..solver.visits import touch
from .tables import FrontEnd


@kernel
def _level(front: FrontEnd, round: int, cell: int, index: int) -> int:
    """The highest soft value among the sources of one soft edge, in a round of the experiment."""
    ring, soft = front.ring, front.soft
    level = 0
    for source in soft.sources[soft.edges[index].first : soft.edges[index].stop]:
        qubit = soft.taps[cell, source.bit]
        if qubit >= 0 and round >= source.age:
            value = 0
            for bit in range(soft.bits):
                at = ring.at[0].soft + qubit * soft.bits + bit
                value += ring.bits[(round - source.age) % len(ring.kind), at] << bit
            level = max(level, value)
    return level


@kernel
def weigh(front: FrontEnd, state: SolverState, first: int) -> None:
    soft, span = front.soft, state.span[0]
    cells = len(soft.taps)
    for place in range(span.fresh, span.newest + 1 if soft.bits else 0):
        for cell in range(cells):
            kind = soft.kinds[(first + place) % len(soft.kinds), cell]
            for index in range(soft.start[kind], soft.start[kind + 1]):
                offset = soft.offsets[index, _level(front, first + place, cell, index)]
                if offset:
                    edge = touch(state, place, cell * (len(state.slots) // cells) + soft.edges[index].slot)
                    edge.limit = min(max(edge.limit + offset, MIN_WEIGHT), soft.max_weight)
