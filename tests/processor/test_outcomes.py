"""Raw outcomes against ideal qubits, which also tests the circuit."""

import pytest

from helios_hdl.graph.processor.grid import Grid
from helios_hdl.graph.processor.noise import noise_of
from helios_hdl.graph.processor.operations import What
from helios_hdl.graph.processor.outcomes import circuit_with_observables
from helios_sim.processor.ideal import IdealChecker, constraints
from helios_sim.processor.random_programs import random_rounds
from tests.processor.raw import raw_reports, split


@pytest.mark.parametrize("seeds", [range(2), pytest.param(range(2, 30), marks=pytest.mark.slow)])
@pytest.mark.parametrize("grid", [Grid(1, 1, 3), Grid(3, 3, 3), Grid(2, 4, 3), Grid(3, 2, 5)])
def test_ideal_qubits_allow_the_raw_outcomes(grid, seeds):
    for seed in seeds:
        program = list(random_rounds(grid, seed, 25, injects=True, shortest_merge=2 if seed % 2 else None))
        values = raw_reports(grid, *split(program), shots=16)
        checker = IdealChecker(grid)
        shot = {key: own[0] for key, own in values.items()}
        assert not any(checker.forbidden(*each, shot) for each in program)
        found = constraints(grid, program)
        assert len(found) == checker.determined
        for keys, value in found:
            assert (sum(values[key].astype(int) for key in keys) % 2 == value).all()
        parities = [keys for keys, _ in found]
        circuit = circuit_with_observables(grid, noise_of("uniform:0.001"), *split(program), parities)
        # Stim refuses a detector or an observable that is random.
        assert circuit.detector_error_model().num_observables == len(found)


def test_the_checker_and_the_constraints_agree_on_every_flip():
    grid = Grid(2, 3, 3)
    program = list(random_rounds(grid, 3, 20, injects=True))
    shot = {key: int(own[0]) for key, own in raw_reports(grid, *split(program), shots=1).items()}
    seen = {key for keys, _ in constraints(grid, program) for key in keys}
    for key in shot:
        checker = IdealChecker(grid)
        assert any(checker.forbidden(*each, shot | {key: 1 - shot[key]}) for each in program) == (key in seen)


def test_a_flipped_qubit_is_forbidden_once():
    rounds = [["prepare_x"] * 2, *[["idle east", "idle"], ["idle east", "idle"], ["idle"] * 2] * 3]
    values = {(What.EAST, 0, 1): 0, (What.EAST, 0, 4): 1, (What.EAST, 0, 7): 1}
    checker = IdealChecker(Grid(1, 2, 3))
    assert [key for each in rounds for key in checker.forbidden(each, {}, values)] == [(What.EAST, 0, 4)]


@pytest.mark.parametrize("seed", range(3))
def test_it_takes_d_faults_to_break_a_constraint_unseen(seed):
    grid = Grid(3, 3, 3)
    program = list(random_rounds(grid, seed, 15))
    parities = [keys for keys, _ in constraints(grid, program)]
    circuit = circuit_with_observables(grid, noise_of("uniform:0.001"), *split(program), parities)
    assert len(circuit.shortest_graphlike_error()) == 3
