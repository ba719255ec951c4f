"""The one table that serves every cell of a processor: its kinds, their weights, and the hints."""

from collections import Counter
from functools import cached_property
from typing import Any, NamedTuple

from ...graph.hints import Hints, default_strength, hints_of
from ...graph.processor.cell import Point
from ...graph.processor.noise import noise_of
from ...graph.weights import choose_scale, round_weights
from ..fold.hint_wires import HintWire
from .catalogue import CellSlot, catalogue
from .flips import flips_of
from .histories import Automaton, History
from .sample import STEADY, STEADY_ROUNDS, ProcessorGraph


class CellKind(NamedTuple):
    """For each slot, its weight and the mask of what it flips. Weight 0 is no edge."""

    weights: tuple[int, ...]
    flips: tuple[int, ...]


class CellTable:
    """Sorts the histories of a cell into kinds. Its size depends on the distance, and not on the chip.

    An edge between two detectors has its `usual` weight in every kind. Weights of their own would take more
    logic, and could not be written for each cell. An edge to the boundary needs each kind's own.

    Parameters
    ----------
    hinting, adjustable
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
    """

    def __init__(self, graph: ProcessorGraph, *, hinting: dict[str, Any] | None, adjustable: bool) -> None:
        self._graph = graph
        self.cell = graph.machine.grid.cell
        self.chances = catalogue(self.cell, noise_of(graph.machine.noise))
        self.slots = tuple(sorted({slot for edges in self.chances.values() for slot in edges}))
        self._number = {slot: index for index, slot in enumerate(self.slots)}

        idle = [index for index, (t, _) in graph.slots.items() if t == STEADY_ROUNDS[0]]
        scaled = graph.reweighed(choose_scale((graph.edges[k].chance() for k in idle), graph.max_weight))
        self.strength = 0.0
        self.hints = Hints(scaled)
        if hinting:
            self.strength = hinting["strength"]
            if self.strength is None:
                self.strength = default_strength(scaled, set(graph.rounds[STEADY_ROUNDS[0]]))
            options: dict[str, Any] = hinting | {"strength": self.strength, "any_base": adjustable}
            self.hints = hints_of(scaled, **options, among=idle)
        self.scale = self.hints.graph.scale
        shares = {slot: self.hints.shares[k] for slot, k in self._steady_edges.items() if self.hints.shares}
        self.shares = tuple(shares.get(slot, 0.0) for slot in self.slots)

        weights = {history: self._weights(edges) for history, edges in self.chances.items()}
        steady = [weights[History(*[step] * 4)] for step in STEADY]
        self.usual = tuple(
            next(filter(None, first), None) or Counter(filter(None, column)).most_common(1)[0][0]
            for first, column in zip(
                zip(*steady, strict=True), zip(*weights.values(), strict=True), strict=True
            )
        )
        entries = {history: self._entry(history, own) for history, own in weights.items()}
        self.kinds = tuple(dict.fromkeys(entries.values()))
        self.kind_of = {history: self.kinds.index(entry) for history, entry in entries.items()}

    @cached_property
    def _steady_edges(self) -> dict[CellSlot, int]:
        """For each slot, its edge in the first of the graph's steady rounds that has one."""
        steady = sorted((t, slot, k) for k, (t, slot) in self._graph.slots.items() if t in STEADY_ROUNDS)
        return {slot: k for _, slot, k in reversed(steady) if slot in self._number}

    def _weights(self, edges: dict[CellSlot, float]) -> list[int]:
        chances = [(p * (1 - self.shares[self._number[slot]]), not slot.far) for slot, p in edges.items()]
        found = dict(zip(edges, round_weights(chances, self.scale, self._graph.max_weight), strict=True))
        return [found.get(slot, 0) for slot in self.slots]

    @cached_property
    def _strides(self) -> dict[str, list[tuple[int, int, int]]]:
        found: dict[str, set[tuple[int, int, int]]] = {"X": set(), "Z": set()}
        for slot in self.slots:
            if slot.far:
                found[slot.basis].add((slot.far[0] - slot.near[0], slot.far[1] - slot.near[1], slot.dt))
        return {basis: sorted(strides) for basis, strides in found.items()}

    def _entry(self, history: History, weights: list[int]) -> CellKind:
        rows = [
            (usual if slot.far else weight, flips_of(self.cell, history, slot, self._strides[slot.basis]))
            if weight
            else (0, 0)
            for slot, weight, usual in zip(self.slots, weights, self.usual, strict=True)
        ]
        return CellKind(*zip(*rows, strict=True))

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
