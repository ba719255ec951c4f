import numpy as np
import pytest

from helios_hdl.base.bits import from_integers, pack, to_integer, unpack
from helios_hdl.base.errors import HeliosError
from helios_hdl.graph.processor.circuit import CircuitWriter
from helios_hdl.graph.processor.machine import Machine
from helios_hdl.graph.processor.noise import Noise, noise_of
from helios_hdl.graph.processor.outcomes import circuit_with_observables
from helios_sim import NoisyMachine
from helios_sim.processor import sampling
from helios_sim.processor.ideal import constraints
from helios_sim.processor.random_programs import random_rounds
from tests.processor.raw import split


def compare_with_stim(machine, program, measurements):
    """`measurements` is by shot, round and qubit."""
    grid, (rounds, injected) = machine.grid, split(program)
    parities = [keys for keys, _ in constraints(grid, program)]
    circuit = circuit_with_observables(grid, noise_of(machine.noise), rounds, injected, parities)
    writer = CircuitWriter(grid, Noise())
    records = np.hstack([measurements[:, t, writer.advance(each).measured] for t, each in enumerate(rounds)])
    records = np.ascontiguousarray(records)
    events = circuit.compile_m2d_converter().convert(measurements=records, append_observables=True)
    expected = circuit.compile_detector_sampler(seed=0).sample(500, append_observables=True)
    assert events.mean() == pytest.approx(expected.mean(), rel=0.1)
    assert records.mean() == pytest.approx(circuit.compile_sampler(seed=0).sample(500).mean(), rel=0.1)


@pytest.mark.parametrize("noise", ["uniform:0", "si1000:0.005"])
def test_a_noisy_machine_samples_the_circuit(noise):
    machine = Machine(2, 3, 3, noise)
    program = list(random_rounds(machine.grid, 1, 20, injects=True))
    chip, count = NoisyMachine(machine, seed=1), machine.grid.qubit_count
    shots = []
    for _ in range(30):
        chip.reset()
        shots.append(unpack(from_integers([chip.step(*each) for each in program], count), count))
    compare_with_stim(machine, program, np.array(shots))


def test_a_noisy_machine_follows_its_seed_and_survives_a_refusal():
    first, second = (NoisyMachine(Machine(1, 1, 5, "uniform:0.01"), seed=4) for _ in range(2))
    with pytest.raises(HeliosError, match="illegal"):
        first.step(["idle"])
    assert all(first.step([word]) == second.step([word]) for word in ("off", "inject", "idle", "measure_x"))


@pytest.mark.parametrize("noise", ["uniform:0", "uniform:0.005"])
def test_chunks_of_beats_sample_the_circuit(noise, monkeypatch):
    monkeypatch.setattr(sampling, "_CHUNK_ROUNDS", 4)
    machine = Machine(2, 3, 3, noise)
    program = list(random_rounds(machine.grid, 2, 20))
    rounds, _ = split(program)
    beats = np.hstack(list(sampling.sample_beats(machine, iter(rounds), 100, seed=0)))
    assert [to_integer(pack(beat[:30])) for beat in beats[7]] == rounds
    assert (beats[:, :, -1] == [0] * 19 + [1]).all()
    compare_with_stim(machine, program, beats[:, :, 30:-1])


def test_chunks_refuse_an_injection():
    with pytest.raises(HeliosError, match="Round 1 injects"):
        list(sampling.sample_beats(Machine(1, 1, 3), [["off"], ["inject"]], 1, seed=0))


def test_samples_give_the_machines_own_beats():
    machine = Machine(2, 2, 3, "uniform:0.01")
    rounds, injected = split(list(random_rounds(machine.grid, 0, 12, injects=True)))
    samples = machine.circuit(rounds, injected=injected).compile_sampler(seed=0).sample(3)
    for sample, beats in zip(samples, sampling.beats_of_samples(machine, rounds, samples), strict=True):
        fields = [[to_integer(pack(part)) for part in np.split(beat, [20, -1])] for beat in beats]
        assert fields == [list(beat.values()) for beat in machine.beats(rounds, sample)]
