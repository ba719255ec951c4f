"""The one table that serves every cell of a processor: its kinds, their weights, and the hints."""

from collections import defaultdict
from functools import cached_property
from statistics import mode
from typing import Any, NamedTuple

from ...graph.hints import Hints, default_strength, hints_of
from ...graph.processor.cell import Point
from ...graph.processor.noise import noise_of
from ...graph.soft.levels import HARD, Levels
from ...graph.soft.sources import Misread, SoftSource
from ...graph.weights import Chance, round_weights
from ..fold.hint_wires import HintWire
from ..soft_edges import SoftEdge, SoftRow, scale_for
from .catalogue import CellSlot, catalogue, measured_on_edges
from .flips import flips_of
from .histories import Automaton, History
from .sample import STEADY, STEADY_ROUNDS, ProcessorGraph


class CellKind(NamedTuple):
    """For each slot, its weight and the mask of what it flips. Weight 0 is no edge."""

    weights: tuple[int, ...]
    flips: tuple[int, ...]
    #: A source's `bit` here is the number of one of the table's `soft_taps`.
    soft: SoftRow


class CellTable:
    """Sorts the histories of a cell into kinds. Its size depends on the distance, and not on the chip.

    An edge between two detectors has its `usual` weight in every kind. Weights of their own would take more
    logic, and could not be written for each cell. An edge to the boundary needs each kind's own.

    Parameters
    ----------
    hinting, adjustable, soft_bits
        As for the folded core's `Table`.

    Attributes
    ----------
    slots
        The edges that a cell can own.
    chances
        By history: the probability of each of its edges.
    scale, strength, hints, shares
        The weight of a unit of log odds, and the hints of the graph. `shares` are theirs, by slot.
    usual
        Each slot's weight in the first of the `STEADY` steps that has it, or else its commonest.
    kinds, kind_of
        The entries of the table, and the number of each history's. Kind 0 has no edges.
    levels, soft_taps
        With soft values: their levels, and the qubits in and around the cell that give them.
    """

    def __init__(
        self,
        graph: ProcessorGraph,
        *,
        hinting: dict[str, Any] | None,
        adjustable: bool,
        soft_bits: int | None = None,
    ) -> None:
        self._graph = graph
        self.cell = graph.machine.grid.cell
        self.chances = catalogue(self.cell, noise_of(graph.machine.noise))
        self.slots = tuple(sorted({slot for edges in self.chances.values() for slot in edges}))
        self._number = {slot: index for index, slot in enumerate(self.slots)}

        idle = [index for index, (t, _) in graph.slots.items() if t == STEADY_ROUNDS[0]]
        typical = (graph.edges[k].chance() for k in idle)
        scaled = graph.reweighed(scale_for(typical, graph.max_weight, soft=bool(soft_bits)))
        measured = measured_on_edges(self.cell) if soft_bits else {history: {} for history in self.chances}
        self.soft_taps = sorted({q for edges in measured.values() for own in edges.values() for q, _ in own})
        misreads = {history: self._misreads(edges) for history, edges in measured.items()}
        self._steady = [History(*[step] * 4) for step in STEADY]
        errors = {self.slots[each.slot]: each.errors for own in self._steady for each in misreads[own]}
        misread = {k: errors[slot] for k, (_, slot) in graph.slots.items() if slot in errors}
        self.levels = HARD
        if soft_bits:
            self.levels = Levels.best_for(
                ((misread[k], graph.edges[k].probability) for k in idle if k in misread), soft_bits
            )
        self.strength = 0.0
        self.hints = Hints(scaled)
        if hinting:
            self.strength = hinting["strength"]
            if self.strength is None:
                self.strength = default_strength(scaled, set(graph.rounds[STEADY_ROUNDS[0]]))
            options: dict[str, Any] = hinting | {"strength": self.strength, "any_base": adjustable}
            relief = {k: self.levels.relief(own) for k, own in misread.items()}
            self.hints = hints_of(scaled, **options, among=idle, relief=relief)
        self.scale = self.hints.graph.scale
        shares = {slot: self.hints.shares[k] for slot, k in self._steady_edges.items() if self.hints.shares}
        self.shares = tuple(shares.get(slot, 0.0) for slot in self.slots)

        weights = {history: self._weights(edges) for history, edges in self.chances.items()}
        self.usual = tuple(
            self._usual({history: own[slot] for history, own in weights.items() if own[slot]})
            for slot in range(len(self.slots))
        )
        soft = self._soft_rows(misreads)
        entries = {history: self._entry(history, own, soft[history]) for history, own in weights.items()}
        self.kinds = tuple(dict.fromkeys(entries.values()))
        self.kind_of = {history: self.kinds.index(entry) for history, entry in entries.items()}

    @cached_property
    def _steady_edges(self) -> dict[CellSlot, int]:
        """For each slot, its edge in the first of the graph's steady rounds that has one."""
        steady = sorted((t, slot, k) for k, (t, slot) in self._graph.slots.items() if t in STEADY_ROUNDS)
        return {slot: k for _, slot, k in reversed(steady) if slot in self._number}

    def weights_given(self, chances: dict[CellSlot, float]) -> tuple[int, ...]:
        """A cell's own weights, from the probabilities of some edges. The others keep the usual ones."""
        return tuple(own or usual for own, usual in zip(self._weights(chances), self.usual, strict=True))

    def _usual(self, values: dict[History, Any]) -> Any:
        """The value of the first steady history that has one, or else the commonest."""
        return next(filter(None, map(values.get, self._steady)), None) or mode(values.values())

    def _unhinted(self, slot: CellSlot, probability: float) -> Chance:
        return probability * (1 - self.shares[self._number[slot]]), not slot.far

    def _misreads(self, measured: dict[CellSlot, list[tuple[Point, int]]]) -> list[Misread]:
        error = noise_of(self._graph.machine.noise).readout_error
        return sorted(
            Misread(
                self._number[slot],
                tuple(sorted(SoftSource(self.soft_taps.index(qubit), age) for qubit, age in own)),
                (error,) * len(own),
            )
            for slot, own in measured.items()
        )

    def _soft_rows(self, misreads: dict[History, list[Misread]]) -> dict[History, SoftRow]:
        """As with hard bits, an edge between two detectors has the same weights in every kind."""
        by_slot: dict[int, dict[History, SoftEdge]] = defaultdict(dict)
        for history, row in misreads.items():
            for each in row:
                slot = self.slots[each.slot]
                chance = self._unhinted(slot, self.chances[history][slot])
                by_slot[each.slot][history] = SoftEdge.of(each, chance, self.levels, self.hints.graph)
        rows: dict[History, SoftRow] = dict.fromkeys(misreads, ())
        for number, edges in sorted(by_slot.items()):
            usual = self._usual(edges).weights
            for history, edge in edges.items():
                rows[history] += (edge._replace(weights=usual) if self.slots[number].far else edge,)
        return rows

    def _weights(self, edges: dict[CellSlot, float]) -> list[int]:
        chances = [self._unhinted(slot, p) for slot, p in edges.items()]
        found = dict(zip(edges, round_weights(chances, self.scale, self._graph.max_weight), strict=True))
        return [found.get(slot, 0) for slot in self.slots]

    @cached_property
    def _strides(self) -> dict[str, list[tuple[int, int, int]]]:
        found: dict[str, set[tuple[int, int, int]]] = {"X": set(), "Z": set()}
        for slot in self.slots:
            if slot.far:
                found[slot.basis].add((slot.far[0] - slot.near[0], slot.far[1] - slot.near[1], slot.dt))
        return {basis: sorted(strides) for basis, strides in found.items()}

    def _entry(self, history: History, weights: list[int], soft: SoftRow) -> CellKind:
        rows = [
            (usual if slot.far else weight, flips_of(self.cell, history, slot, self._strides[slot.basis]))
            if weight
            else (0, 0)
            for slot, weight, usual in zip(self.slots, weights, self.usual, strict=True)
        ]
        hard, flips = zip(*rows, strict=True)
        return CellKind(hard, flips, soft)

    @cached_property
    def automaton(self) -> Automaton:
        return Automaton.of(self.kind_of.__getitem__)

    @cached_property
    def taps(self) -> list[Point]:
        """The checks that the slots join: the cell's own, and then its neighbours'."""
        own = self.cell.checks
        return own + sorted({slot.far for slot in self.slots if slot.far}.difference(own))

    @cached_property
    def wires(self) -> tuple[HintWire, ...]:
        """The hints between the cell's own slots, as they are in the steady steps. They serve every kind."""
        slots = self._graph.slots
        found: dict[tuple[int, int, int], int] = {}
        for target, weight, source in self.hints.early:
            if target in slots and source in slots and slots[target][0] in STEADY_ROUNDS:
                (t, to), (later, of) = slots[target], slots[source]
                if abs(later - t) <= 1 and to in self._number and of in self._number:
                    found.setdefault((self._number[to], self._number[of], later - t), weight)
        return tuple(sorted(HintWire(to, weight, of, dt, 0) for (to, of, dt), weight in found.items()))
