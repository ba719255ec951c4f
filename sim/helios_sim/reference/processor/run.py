"""The reference for one run: it grows the clusters serially, checks a decoder's, and makes the reports."""

from collections.abc import Container, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from helios_hdl.design.payloads.processor import ROUND_BITS
from helios_hdl.design.plans.incremental import WAITING
from helios_hdl.design.plans.processor import ProcessorPlan
from helios_hdl.graph.faults import BOUNDARY
from helios_hdl.graph.processor.operations import OFF, STARTS, What
from helios_hdl.graph.weights import MIN_WEIGHT

from ..folded.frontend import WeightedRounds
from ..folded.incremental import add_batch, differs_from, move_on, new_window, told_by
from .frames import Frames
from .rounds import Round, detectors, kinds, rounds_of


class Reported(NamedTuple):
    """The fields of a cell's report."""

    what: int
    cell: int
    round: int
    value: int
    final: int
    invalid: int


class Checked(NamedTuple):
    """Whether some batch had wrong clusters or a wrong correction, and the reports that follow, sorted."""

    differs: bool
    reports: list[Reported]


class ProcessorReference:
    """Checks runs of one design."""

    def __init__(self, plan: ProcessorPlan) -> None:
        self._plan = plan
        self._weights = np.array([kind.weights for kind in plan.table.kinds], np.int32)
        # A slot that would lead off the chip never has a weight, so any ends serve for it.
        self._slots = np.array([slot or (0, 0, BOUNDARY) for slot in plan.plane.slots])

    def _bases(self, kind_of: Any) -> Any:
        """By round and slot. A cell has its own weight wherever its kind has the usual one."""
        weights = self._weights[kind_of]
        own = np.where(weights == self._plan.table.usual, self._plan.cell_weights, weights)
        return own.reshape(len(kind_of), -1)

    def _softened(self, bases: Any, kind_of: Any, rounds: Sequence[Round]) -> Any:
        """The weights once each soft edge has moved by as much as its level moves it in the table."""
        plan, table, bits = self._plan, self._plan.table, self._plan.levels.bits
        weights = bases.reshape(*kind_of.shape, -1).copy()
        for (t, cell), kind in np.ndenumerate(kind_of):
            for slot, sources, by_level in table.kinds[kind].soft:
                qubits = ((plan.grid.qubit(cell, table.soft_taps[tap]), age) for tap, age in sources)
                level = max(rounds[t - age].soft >> bits * qubit & 2**bits - 1 for qubit, age in qubits)
                moved = weights[t, cell, slot] + by_level[level] - table.kinds[kind].weights[slot]
                weights[t, cell, slot] = min(max(moved, MIN_WEIGHT), plan.graph.max_weight)
        return weights.reshape(bases.shape)

    def _hinted(self, bases: Any, fired: Any) -> Any:
        """The weights with the hints of the syndrome. A cell looks only at the edges that it owns."""
        rounds, slots = bases.shape
        per_cell, sites = len(self._plan.table.slots), len(self._plan.grid.cell.checks)
        fired = np.vstack([fired, np.zeros_like(fired[:1])])
        near, dt, far = self._slots.T
        far_fired = np.where(dt, fired[1:, far], fired[:-1, far])
        shows = (bases > 0) & fired[:-1, near] & far_fired & (far != BOUNDARY)

        has_neighbour = np.zeros_like(fired)
        t, slot = np.nonzero(shows)
        is_own = far[slot] // sites == slot // per_cell
        has_neighbour[t, near[slot]] = has_neighbour[(t + dt[slot])[is_own], far[slot][is_own]] = True
        shows |= (bases > 0) & (far == BOUNDARY) & (fired & ~has_neighbour)[:-1, near]

        weights = bases.reshape(rounds, -1, per_cell).copy()
        shows = np.pad(shows.reshape(weights.shape), ((1, 1), (0, 0), (0, 0)))
        for target, weight, source, later, _ in self._plan.table.wires:
            own = weights[:, :, target]
            np.minimum(own, weight, out=own, where=shows[1 + later :][:rounds, :, source])
        return weights.reshape(rounds, slots)

    def _flips(self, kind_of: Any, correction: Any) -> list[dict[str, int]]:
        table = self._plan.table
        found = [dict.fromkeys("XZ", 0) for _ in kind_of]
        for index in np.flatnonzero(correction).tolist():
            cell, slot = divmod(index, len(table.slots))
            found[cell][table.slots[slot].basis] ^= table.kinds[kind_of[cell]].flips[slot]
        return found

    def check(self, beats: Sequence[Mapping[str, int]], model: Any, lost: Container[int] = ()) -> Checked:
        """`model` is a `ProcessorModel` that has just traced this run, and lost these rounds of it."""
        plan, grown = self._plan, model.grown
        rounds = list(rounds_of(plan.grid, beats, lost))
        fired, kind_of = detectors(rounds), kinds(plan, rounds)
        bases = self._bases(kind_of)
        weights = self._hinted(self._softened(bases, kind_of, rounds), fired)
        window = new_window(plan.bases[0].solver, self._slots, plan.vertex_count)
        no_erasures = np.zeros((len(rounds), 0), np.bool_)
        nothing = [OFF] * plan.grid.count
        closing = Round(plan.grid, 0, nothing, nothing, [], 0)

        differs, reports, committed = False, [], Frames(plan.grid)
        for start in range(0, len(rounds), plan.commit):
            stop = min(start + plan.commit, len(rounds))
            final, first = stop == len(rounds), start - WAITING - window.look_ahead
            batch = slice(max(start - WAITING, 0), stop)
            given = WeightedRounds(fired[batch], weights[batch], no_erasures[batch])
            told = told_by(model.subtrees[start // plan.commit] if window.suspends else b"")
            newest, is_wrong = add_batch(window, self._slots, given, bases[batch], stop - start, final, told)

            theirs = grown[grown["first"] == first]
            is_grown, correction = np.zeros((2, plan.places + 1, len(self._slots)), np.bool_)
            is_grown[theirs["place"], theirs["slot"]] = True
            correction[theirs["place"], theirs["slot"]] = theirs["flipped"]
            shown = is_grown[:-1], correction[:-1]
            differs |= is_wrong or differs_from(window, self._slots, newest, *shown, final)
            move_on(window, self._slots, correction[:-1], final)

            known = rounds[:stop] + [closing] * final
            frames = committed
            for t in range(max(first, 0), first + newest + 1 + final):
                frames = frames.after(known[t], self._flips(kind_of[min(t, stop - 1)], correction[t - first]))
                if t - first >= window.look_ahead:
                    reports += _readouts(known[t], frames, final=False)
                if final or t - first < plan.commit:
                    committed = frames
                    reports += _readouts(known[t], frames, final=True) + _merges(known, t - 1, frames)
        return Checked(differs, sorted(reports))


def _readouts(now: Round, frames: Frames, *, final: bool) -> list[Reported]:
    values = frames.readouts
    return [
        Reported(what, cell, now.number % 2**ROUND_BITS, values.get(cell, 0), final, cell not in values)
        for what, cell in now.asked
        if what == What.READOUT
    ]


def _merges(known: Sequence[Round], t: int, frames: Frames) -> list[Reported]:
    """The reports of the merges that began in round t. One is invalid if a `known` round has cut it off."""
    found = []
    for what, cell in known[t].asked if t >= 0 else ():
        if what != What.READOUT:
            later = (each.steps[cell] for each in known[t + 1 :])
            end = next((step for step in later if not step.strip_basis or step.operation in STARTS), None)
            is_valid = (what, cell) in frames.merges and end != OFF and not (end and end.operation in STARTS)
            value = frames.merges[what, cell] if is_valid else 0
            found.append(Reported(what, cell, known[t].number % 2**ROUND_BITS, value, True, not is_valid))
    return found
