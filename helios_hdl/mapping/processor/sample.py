"""The graph that stands for a processor in a `Design`. Its short program sets the scale and the hints."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property, lru_cache

from ...base.errors import HeliosError
from ...graph.faults import BOUNDARY
from ...graph.graph import Graph, LoadedGraph
from ...graph.processor.machine import Machine
from ...graph.processor.noise import noise_of
from ...graph.processor.operations import Operation, Step
from .catalogue import MIDDLE, CellSlot, around_the_middle, located

#: What a cell does for most of its time: it idles alone, or in the middle of a row or of a column.
STEADY = tuple(
    Step(Operation.IDLE, east=in_row, west=in_row, south=in_column, north=in_column)
    for in_row, in_column in ((False, False), (True, False), (False, True))
)
_STAY = 6
_PROGRAM = [Step(Operation.PREPARE_Z)]
_PROGRAM += [each for step in STEADY for each in (*[step] * _STAY, STEADY[0])]
#: For each steady step, a round of the program that is far from any other step.
STEADY_ROUNDS = tuple(1 + _STAY // 2 + k * (_STAY + 1) for k in range(len(STEADY)))


@dataclass(frozen=True, kw_only=True, repr=False)
class ProcessorGraph(LoadedGraph):
    """A `machine`. Its edges are those of one cell that takes each of the `STEADY` steps for a while."""

    machine: Machine
    #: From a prior: by cell, the probabilities of the edges that it tells of.
    cell_chances: Mapping[int, dict[CellSlot, float]] = field(default_factory=dict, hash=False)

    @cached_property
    def slots(self) -> dict[int, tuple[int, CellSlot]]:
        """The round and the slot of each edge that this cell owns."""
        grid = Machine(3, 3, self.machine.distance).grid
        ends = ([self.coordinates[end] for end in edge[:2] if end != BOUNDARY] for edge in self.edges)
        found = enumerate(located(grid, own) for own in ends)
        return {index: (t, slot) for index, (t, cell, slot) in found if cell == MIDDLE}


@lru_cache(maxsize=8)
def _sample(distance: int, noise: str, max_weight: int) -> LoadedGraph:
    circuit = Machine(3, 3, distance, noise).circuit(around_the_middle(_PROGRAM))
    return Graph.from_circuit(circuit, max_weight=max_weight, time_axis=2)


def graph_of(machine: Machine, max_weight: int) -> ProcessorGraph:
    if not any(noise_of(machine.noise)):
        raise HeliosError(
            "A decoder takes its weights from the noise, and this machine has none. Give a P above 0. That "
            "decoder also serves a machine with no noise."
        )
    sample = _sample(machine.distance, machine.noise, max_weight)
    kept = {each.name: getattr(sample, each.name) for each in fields(Graph)}
    return ProcessorGraph(**kept, machine=machine)
