"""The table of one cell against Stim's error models of whole random programs, edge for edge."""

from collections import defaultdict
from math import expm1, log1p

import numpy as np
import pytest

from helios_hdl.graph.processor.cell import basis_of
from helios_hdl.graph.processor.noise import noise_of
from helios_hdl.graph.processor.outcomes import circuit_with_observables
from helios_hdl.graph.processor.reports import Key
from helios_hdl.mapping.processor.histories import STEPS
from helios_sim.processor.ideal import constraints
from helios_sim.processor.random_programs import random_rounds
from helios_sim.reference.processor.frames import Frames
from helios_sim.reference.processor.rounds import histories, rounds_of
from tests.processor.support import processor


def edges_of(circuit):
    """By the coordinates of its ends: the rate of each edge, and what the faults that are only it flip."""
    places = {number: tuple(map(int, at)) for number, at in circuit.get_detector_coordinates().items()}
    rates, flips = defaultdict(float), defaultdict(set)
    for error in circuit.detector_error_model().flattened():
        if error.type == "error":
            targets = error.targets_copy()
            ends = [places[target.val] for target in targets if target.is_relative_detector_id()]
            parts = {frozenset(end for end in ends if basis_of(end[:2]) == basis) for basis in "XZ"} - {
                frozenset()
            }
            for part in parts:
                rates[part] -= log1p(-2 * error.args_copy()[0])
                if len(parts) == 1:
                    flips[part].add(frozenset(t.val for t in targets if t.is_logical_observable_id()))
    return rates, flips


def program_of(design, seed, length, **variety):
    grid = design.machine.grid
    program = list(random_rounds(grid, seed, length, **variety))
    beats = [{"operations": word, "measurements": 0} for word, _ in program]
    return program, list(rounds_of(grid, beats, ()))


def table_edges(design, rounds):
    """For each edge that the table gives, by its ends: its round, cell, history and slot."""
    grid, table = design.machine.grid, design.plan.table
    return {
        frozenset(
            [(*grid.placed(cell, slot.near), t), *[slot.far and (*grid.placed(cell, slot.far), t + slot.dt)]]
        )
        - {()}: (t, cell, history, slot)
        for t, row in enumerate(histories(rounds))
        for cell, history in enumerate(row)
        for slot in table.chances[history]
    }


@pytest.mark.parametrize(
    ("distance", "noise", "seeds"),
    [
        (3, "uniform:0.002", 4),
        pytest.param(3, "si1000:0.001", 30, marks=pytest.mark.long),
        (5, "si1000:0.001", 1),
    ],
)
def test_the_table_has_every_edge_of_a_program_with_its_probability(distance, noise, seeds):
    design = processor(3, 3, distance, noise)
    met = set()
    for seed in range(seeds):
        program, rounds = program_of(design, seed, 24, injects=True, shortest_merge=2)
        # A program that is cut short shows the edges of cells that are cut off.
        program, rounds = program[: 24 - seed % 3 * 4], rounds[: 24 - seed % 3 * 4]
        injected = {(t, cell): state for t, (_, own) in enumerate(program) for cell, state in own.items()}
        rates, _ = edges_of(design.machine.circuit([word for word, _ in program], injected=injected))
        ours = table_edges(design, rounds)
        chances = {
            ends: design.plan.table.chances[history][slot] for ends, (*_, history, slot) in ours.items()
        }
        assert chances == pytest.approx({ends: -expm1(-rate) / 2 for ends, rate in rates.items()}, rel=1e-9)
        met |= {history for *_, history, _ in ours.values()}
    assert len(met) > 40 * seeds**0.5


@pytest.mark.parametrize(("distance", "seed"), [(3, 0), pytest.param(5, 1, marks=pytest.mark.slow)])
def test_each_edge_flips_the_reports_that_its_faults_do(distance, seed):
    design = processor(2, 3, distance)
    grid, table = design.machine.grid, design.plan.table
    program, rounds = program_of(design, seed, 5 * distance)
    parities = [set(each.keys) for each in constraints(grid, program)]
    words = [word for word, _ in program]
    _, theirs = edges_of(circuit_with_observables(grid, noise_of("uniform:0.002"), words, {}, parities))

    nothing = [dict.fromkeys("XZ", 0)] * grid.count
    found = {}

    def flipped(at, cell, basis, mask):
        frames, keys = Frames(grid), set()
        for t, now in enumerate(rounds):
            flips = [own | {basis: mask} if (t, k) == (at, cell) else own for k, own in enumerate(nothing)]
            frames = frames.after(now, flips)
            keys |= {Key(0, k, t) for k, value in frames.readouts.items() if value}
            keys |= {Key(*merge, t - 1) for merge, value in frames.merges.items() if value}
        return frozenset(number for number, parity in enumerate(parities) if len(parity & keys) % 2)

    for ends, (t, cell, history, slot) in table_edges(design, rounds).items():
        effect = t, cell, slot.basis, table.kinds[table.kind_of[history]].flips[table.slots.index(slot)]
        if effect not in found:
            found[effect] = flipped(*effect)
        assert theirs[ends] == {found[effect]}, (ends, history)
    assert len(set(found.values())) > 4


def test_the_automaton_gives_each_history_its_kind():
    design = processor(3, 3)
    table = design.plan.table
    _, rounds = program_of(design, 0, 300, injects=True, shortest_merge=2)
    for cell, own in enumerate(zip(*histories(rounds), strict=True)):
        state, kinds = 0, []
        for now in rounds:
            state, kind = table.automaton.moves[state][STEPS.index(now.steps[cell])]
            kinds.append(kind)
        assert kinds[1:] == [table.kind_of[history] for history in own[:-1]]


def test_the_table_does_not_grow_with_the_chip():
    small, large = (processor(size, size, correlated=True).plan for size in (1, 6))
    assert (small.table.kinds, small.table.wires) == (large.table.kinds, large.table.wires)
    assert large.built[0] == small.built[0] == 16
    assert np.count_nonzero([kind.weights for kind in large.table.kinds]) > 1000
