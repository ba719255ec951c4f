"""The model of how the solver measures the confidence of a window."""

from helios_hdl.graph.faults import BOUNDARY

from ....compiling import inline, kernel
from .picker import sweep_whole
from .scheduler import run
from .tables import RELABEL, SPREAD, SolverSettings, SolverState
from .visits import NO_ID, own_id


@inline
def _relabel(state: SolverState, settings: SolverSettings) -> None:
    """Start each watched vertex again from its own id. Edges into the future close no loop, and are cut."""
    for round in range(state.span[0].newest + 1):
        for index in range(state.rounds[round].members):
            number = state.members[round, index]
            site = state.sites[number]
            vertex = state.vertices[round, number]
            if site.watched:
                vertex.grown &= ~site.forward if round == state.span[0].newest else -1
                vertex.odd, vertex.parent = vertex.defect or vertex.grown != 0, -1
                vertex.cluster_id = own_id(state, settings, round, number) if vertex.odd else NO_ID


@inline
def _side(state: SolverState, round: int, site: int, byte: int) -> int:
    """One byte of the observables that the path from a vertex to its root flips."""
    flips = 0
    while site != BOUNDARY and state.vertices[round, site].parent >= 0:
        port = state.ports[state.sites[site].first_port + state.vertices[round, site].parent]
        flips ^= state.flips[state.rounds[round + min(port.dt, 0)].tag, port.slot, byte]
        round = round + port.dt
        site = port.other
    return flips


@kernel
def _has_loop(state: SolverState) -> bool:
    """Whether a grown edge closes a loop that flips an observable."""
    for round in range(state.span[0].newest + 1):
        for index in range(state.rounds[round].touched):
            slot = state.touched[round, index]
            ends = state.slots[slot]
            flips = state.flips[state.rounds[round].tag, slot]
            if state.sites[ends.near].watched and state.vertices[round, ends.near].grown >> ends.near_bit & 1:
                for byte in range(len(flips)):
                    near, far = (
                        _side(state, round, ends.near, byte),
                        _side(state, round + ends.dt, ends.far, byte),
                    )
                    if near ^ far != flips[byte]:
                        return True
    return False


@kernel
def measure(state: SolverState, settings: SolverSettings) -> tuple[int, int]:
    """Returns the cycles from the answer to the result, and the confidence."""
    _relabel(state, settings)
    cycles = 0
    for steps in range(settings.most_confidence):
        for round in range(state.span[0].oldest, state.span[0].newest + 1):
            sweep_whole(state, round)
        cycles += run(state, settings, SPREAD if steps else RELABEL)[0]
        if _has_loop(state):
            return cycles, steps
    return cycles, settings.most_confidence
