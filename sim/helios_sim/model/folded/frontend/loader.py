"""The model of the loader. `first` is always the round of the experiment that stands in place 0."""

from ....compiling import inline, kernel
from ..solver.loads import empty, flip
from ..solver.tables import SolverSettings, SolverState
from . import erasures, hints, soft
from .tables import FrontEnd


@kernel
def weigh(front: FrontEnd, state: SolverState, first: int) -> None:
    """Apply each source of weight to the solver's fresh rounds, in the order of the gateware's loader.

    The base weights need no work, since the solver looks them up by a round's tag, which is its kind.
    """
    soft.weigh(front, state, first)
    hints.weigh(front, state, first)
    erasures.weigh(front, state, first)


@kernel
def give_round(front: FrontEnd, state: SolverState, settings: SolverSettings, first: int, place: int) -> None:
    """Give a place its round's kind and defects."""
    ring = front.ring
    row = (first + place) % len(ring.kind)
    state.rounds[place].tag = ring.kind[row]
    for index in range(1, ring.fired[row, 0] + 1):
        flip(state, settings, place, ring.fired[row, index])


@inline
def fill_window(front: FrontEnd, state: SolverState, settings: SolverSettings, first: int) -> None:
    """Fill the window afresh for a pass. Its hints come from the correction in `state.flipped`."""
    empty(state, 0, len(state.rounds))
    for index in range(1, front.carry[0] + 1):
        if state.slots[front.carry[index]].dt:
            flip(state, settings, 0, state.slots[front.carry[index]].far)
    for place in range(state.span[0].newest + 1):
        give_round(front, state, settings, first, place)
    weigh(front, state, first)


@inline
def keep_carry(front: FrontEnd, state: SolverState, settings: SolverSettings, final: bool) -> None:
    """Keep the correction of the last round that is committed."""
    front.carry[0] = 0
    for index in range(1, state.flipped[0, 0] + 1):
        if state.flipped[index, 0] == settings.commit - 1 and not final:
            front.carry[0] += 1
            front.carry[front.carry[0]] = state.flipped[index, 1]
