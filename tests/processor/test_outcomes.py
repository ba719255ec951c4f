"""The decoder's reports are the outcomes of ideal qubits."""

from itertools import groupby

import numpy as np
import pytest
import stim

from helios_hdl import Machine
from helios_hdl.graph.processor.reports import Key
from helios_sim import NoisyMachine, Session
from helios_sim.engines import open_engine
from helios_sim.processor.ideal import constraints
from helios_sim.processor.random_programs import random_rounds
from helios_sim.processor.sampling import beats_of_samples
from helios_sim.processor.simulation import run_programs
from helios_sim.processor.workloads import RandomPrograms
from tests.processor.support import bits_of, forbidden, processor, random_run, reports_in

long = [pytest.mark.slow, pytest.mark.long]


@pytest.mark.parametrize(("engine", "programs"), [("model", 30), pytest.param("verilator", 1000, marks=long)])
def test_with_no_noise_every_outcome_is_one_that_ideal_qubits_allow(engine, programs):
    design = processor(3, 3, correlated=True)
    with open_engine(design, engine) as decoder:
        for seed in range(programs):
            program, beats = random_run(
                design, seed, 20 + seed % 17, "uniform:0", injects=True, shortest_merge=2
            )
            reports = reports_in(decoder.stream(bits_of(design, beats), None))
            assert (
                forbidden(design, program, reports) == forbidden(design, program, reports, early=True) == []
            )


@pytest.mark.slow
@pytest.mark.long
def test_the_same_verilog_runs_a_million_rounds_past_the_wrap_of_round():
    """The noise is far lighter than the decoder's own, so that it has work to do and should never fail."""
    design, rounds = processor(3, 3, correlated=True), 1_000_000
    programs = RandomPrograms(Machine(3, 3, 3, "uniform:0.000001"), rounds, 0)
    with open_engine(design, "verilator") as decoder:
        report, _ = run_programs(design.plan, decoder, programs, 1, 100, lambda _: None)
    assert (report.logical_errors, report.overflows, report.invalid) == (0, 0, 0)
    assert report.readouts > rounds // 20


def single_faults(circuit):
    """For one fault of each symptom that the circuit has: the measurements that it flips."""
    explained = circuit.explain_detector_error_model_errors(reduce_to_one_representative_error=True)
    places = [error.circuit_error_locations[0] for error in explained]
    simulator = stim.FlipSimulator(
        batch_size=len(places), num_qubits=circuit.num_qubits, disable_stabilizer_randomization=True
    )
    by_offset = {}
    for shot, place in enumerate(places):
        by_offset.setdefault(place.stack_frames[0].instruction_offset, []).append((shot, place))
    for offset, instruction in enumerate(circuit):
        for shot, place in by_offset.get(offset, ()):
            for each in place.flipped_pauli_product:
                qubit, pauli = each.gate_target.value, each.gate_target.pauli_type
                simulator.set_pauli_flip(pauli, qubit_index=qubit, instance_index=shot)
        if not instruction.name.endswith(("ERROR", "DEPOLARIZE1", "DEPOLARIZE2")):
            simulator.do(instruction)
    return simulator.get_measurement_flips().T


@pytest.mark.parametrize(
    ("size", "options", "programs"),
    [
        ((1, 2), {}, 1),
        pytest.param((2, 2), {"correlated": True}, 2, marks=pytest.mark.slow),
        pytest.param((3, 3), {"correlated": True}, 3, marks=long),
        pytest.param((2, 3), {"commit": 1, "runtime_weights": True}, 4, marks=long),
    ],
)
def test_no_single_fault_gives_an_outcome_that_ideal_qubits_forbid(size, options, programs):
    design = processor(*size, noise="uniform:0.001", **options)
    machine = design.machine
    for seed in range(programs):
        program = list(random_rounds(machine.grid, seed, 14))
        words = [word for word, _ in program]
        circuit = machine.circuit(words)
        faults = single_faults(circuit)
        samples = circuit.without_noise().compile_sampler(seed=seed).sample(len(faults)) ^ faults
        converter = circuit.compile_m2d_converter()
        assert converter.convert(measurements=samples, separate_observables=True)[0].any(axis=1).all()

        with open_engine(design, "model") as decoder:
            beats = beats_of_samples(machine, words, samples)
            results = decoder.stream(beats.reshape(-1, beats.shape[2]), None).results
        fields = {name: rows[:, 0].reshape(len(faults), -1) for name, rows in results.fields.items()}
        keys = [Key(*each) for each in zip(*(fields[name][0] for name in Key._fields), strict=True)]
        rules = constraints(machine.grid, program)
        assert len(rules) > 1 and len(faults) > 1000
        for final in (0, 1):
            column = {key: k for k, key in enumerate(keys) if key.what or fields["final"][0, k] == final}
            for rule in rules:
                parities = fields["value"][:, [column[key] for key in rule.keys]].sum(axis=1) % 2
                assert np.flatnonzero(parities != rule.value).tolist() == []


def pushed(design, rounds, *, told=None, period=400):
    """The reports of a noiseless run. `told` gives other operations for some rounds than the machine ran."""
    own = design.machine
    machine = NoisyMachine(Machine(own.rows, own.columns, own.distance), 0)
    with Session(design, round_period=period) as session:
        return [
            session.push(
                operations=own.operations((told or {}).get(t, each)),
                measurements=machine.step(each),
                last=t == len(rounds) - 1,
            )
            for t, each in enumerate(rounds)
        ]


def summary(pushes):
    finals = (each for own in pushes for each in own if each["final"] and each["what"] != 3)
    return {
        (each["what"], each["cell"], each["round"]): None if each["invalid"] else each["value"]
        for each in finals
    }


BELL = [["prepare_x", "prepare_x", "prepare_z", "prepare_z"], *[["idle east", "idle", "idle", "idle"]] * 3]
BELL += [["idle"] * 4, ["measure_x", "measure_x", "measure_z", "measure_z"]]
SOUND = {(1, 0, 1): 0} | {(0, cell, 5): 0 for cell in range(4)}


def test_a_readout_is_reported_early_and_then_for_good_and_a_merge_once():
    pushes = pushed(processor(2, 2, commit=1), BELL + [[]] * 8)
    assert summary(pushes) == SOUND
    when = [(t, each["what"], each["final"]) for t, own in enumerate(pushes) for each in own]
    # Two rounds wait in the front end, and the look-ahead is three.
    assert [key for key, _ in groupby(when)] == [(7, 1, 1), (7, 0, 0), (10, 0, 1), (13, 3, 1)]


@pytest.mark.parametrize("t", [1, 2, 3, 4])
def test_an_illegal_operation_marks_its_cell_and_the_one_merged_with_it(t):
    told = {t: [BELL[t][0], "inject", "idle", "idle"]}
    assert summary(pushed(processor(2, 2), BELL, told=told)) == SOUND | dict.fromkeys(
        [(1, 0, 1), (0, 0, 5), (0, 1, 5)]
    )


def test_an_invalid_cell_is_cleared_by_a_prepare_and_a_free_one_reads_as_invalid():
    told = {1: ["off", "idle", "idle", "measure_x"], 6: ["measure_z"] * 4}
    found = summary(pushed(processor(2, 2), [*BELL, [], *BELL], told=told))
    assert {(what, cell, t - 7): value for (what, cell, t), value in found.items() if t > 6} == SOUND
    assert [found[0, cell, 6] for cell in range(4)] == [None] * 4
    assert (found[0, 0, 5], found[0, 2, 5], found[0, 3, 5]) == (None, 0, None)


def test_a_merge_that_has_not_ended_with_the_run_is_invalid():
    assert [summary(pushed(processor(2, 2), BELL[:length])) for length in (2, 4, 5)] == [
        {(1, 0, 1): None},
        {(1, 0, 1): None},
        {(1, 0, 1): 0},
    ]


def test_a_lost_round_is_told_at_once_and_marks_the_cells_in_use():
    design = processor(2, 2, fifo_depth=1)
    rounds = [BELL[0], *[["idle"] * 4] * 9, BELL[-1]]
    with Session(design, round_period=3) as session:
        pushes = [session.push(operations=design.machine.operations(each)) for each in rounds]
        pushes += [session.push(last=1), session.push(last=1)]
    t, first = next((t, own[0]) for t, own in enumerate(pushes) if own)
    assert (first["what"], first["overflow"], first["last"], first["round"]) == (3, 1, 0, t)
    assert set(summary(pushes).values()) <= {None}
    assert all(each["overflow"] for own in pushes[:-1] for each in own)
    assert [(each["last"], each["overflow"]) for each in pushes[-1]] == [(1, 0)]
