from itertools import groupby, islice

import pytest

from helios_hdl.graph.processor.grid import Grid
from helios_hdl.graph.processor.operations import OFF, READOUTS, STARTS, why_illegal
from helios_sim.processor.ideal import constraints
from helios_sim.processor.random_programs import random_rounds


def steps_of(grid, *arguments, **options):
    return [grid.steps(operations) for operations, _ in random_rounds(grid, *arguments, **options)]


@pytest.mark.parametrize("size", [(1, 1), (1, 4), (3, 1), (2, 2), (2, 3), (2, 5), (3, 3), (4, 4)])
@pytest.mark.parametrize("shortest", [2, 5])
def test_programs_are_legal_busy_and_end_cleanly(size, shortest):
    grid = Grid(*size, 3)
    for seed, rounds in enumerate([*range(10), 40, 150]):
        steps = steps_of(grid, seed, rounds, injects=seed % 2, shortest_merge=shortest)
        assert len(steps) == rounds
        for cell, own in enumerate(zip(*steps, strict=True)):
            for older, before, now in zip((OFF, OFF, *own), (OFF, *own), (*own, OFF), strict=False):
                assert not why_illegal(older, before, now, is_in_use=before.runs)
                assert not grid.merges_off_the_chip(cell, now)
            for is_merged, run in groupby(any(step.sides) for step in own):
                assert not is_merged or shortest <= len(list(run)) <= 3 * shortest + 10
        if min(size) > 1 and rounds > shortest + 1:
            assert all(3 * sum(any(step.sides) for step in each) >= grid.count for each in steps[1:-2])


def test_programs_are_varied():
    grid = Grid(4, 5, 3)
    steps = steps_of(grid, 0, 1000)
    for side, stride, most in (("east", 1, 5), ("south", 5, 4)):
        lines = ([getattr(step, side) for step in each[k::stride]] for each in steps for k in range(stride))
        lengths = {len(list(run)) + 1 for line in lines for is_set, run in groupby(line) if is_set}
        assert lengths == set(range(2, most + 1))
    pairs = {pair for t in range(999) for pair in zip(steps[t], steps[t + 1], strict=True)}
    assert any(a.operation in READOUTS and b.operation in STARTS and any(b.sides) for a, b in pairs)
    assert any(any(a.sides) and b.operation in READOUTS for a, b in pairs)
    assert sum(step.runs for each in steps for step in each) > 0.75 * 1000 * grid.count


def test_many_outcomes_are_determined():
    found = constraints(Grid(3, 3, 3), random_rounds(Grid(3, 3, 3), 0, 200))
    assert len(found) > 80


def test_a_program_is_lazy_and_follows_its_seed():
    first, again, other = (list(islice(random_rounds(Grid(3, 3, 3), seed, 10**12), 20)) for seed in (1, 1, 2))
    assert first == again != other
