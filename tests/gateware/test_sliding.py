"""The streaming RTL against its model, and its account of lost rounds."""

from contextlib import ExitStack

import numpy as np
import pytest
import stim
from amaranth.sim import Simulator

from helios_hdl import Decoder, Design, Graph
from helios_hdl.base.bits import pack
from helios_hdl.shots.codec import BeatCodec
from helios_sim import SimulatedDecoder
from helios_sim.engines import open_engine
from helios_sim.engines.amaranth_bench import AmaranthBench
from helios_sim.engines.bench import Stimulus
from helios_sim.engines.verilator_bench import VerilatorBench
from tests.support import assert_rtl_streams_as_modelled, memory

# A ring of three detectors in each round, with no boundary anywhere.
RING = stim.DetectorErrorModel("""
    repeat 4 {
        error(0.01) D0 D1 L0
        error(0.02) D1 D2
        error(0.01) D0 D2
        error(0.03) D0 D3
        error(0.03) D1 D4
        error(0.03) D2 D5
        detector(0, 0) D0
        detector(1, 0) D1
        detector(2, 0) D2
        shift_detectors(0, 1) 3
    }
    error(0.01) D0 D1 L0
    error(0.02) D1 D2
    error(0.01) D0 D2
    detector(0, 0) D0
    detector(1, 0) D1
    detector(2, 0) D2
""")

# A line of two detectors, whose middle edge has a herald in each round.
HERALDED = stim.DetectorErrorModel("""
    repeat 6 {
        error(0.01) D0 L0
        error(0.00001) D0 D1
        error(0.02) D2 ^ D0 D1
        error(0.02) D2
        error(0.01) D1
        error(0.01) D0 D3
        error(0.01) D1 D4
        detector(0, 0) D0
        detector(1, 0) D1
        detector(2, 0) D2
        shift_detectors(0, 1) 3
    }
    error(0.01) D0 L0
    error(0.001) D0 D1
    error(0.01) D1
    detector(0, 0) D0
    detector(1, 0) D1
""")

DESIGNS = {
    "heralds": lambda: Design(Graph.from_detector_error_model(HERALDED), window=3, commit=1, correlated=True),
    "surface": lambda: Design.from_distance(3, window=6, commit=3, fifo_depth=4),
    "paper, deep tree": lambda: Design.from_distance(
        3, window=3, commit=1, pe="paper", fan_in=4, fifo_depth=1
    ),
    "circuit": lambda: Design(Graph.from_circuit(memory(rounds=6)), window=5, commit=3, correlated=True),
    "early hints": lambda: Design(
        Graph.from_circuit(memory(rounds=6)), window=4, commit=2, correlated=True, passes=1, confidence=True
    ),
    "ring": lambda: Design(
        Graph.from_detector_error_model(RING), window=4, commit=2, correction=True, confidence=True
    ),
}
ON_RTL = [
    pytest.param("surface", "verilator", 40, marks=pytest.mark.slow),
    pytest.param("circuit", "verilator", 10, marks=pytest.mark.long),
    pytest.param("early hints", "verilator", 10, marks=pytest.mark.slow),
    ("paper, deep tree", "amaranth", 1),
    pytest.param("ring", "amaranth", 1, marks=pytest.mark.slow),
    ("heralds", "amaranth", 1),
]


def experiments(design, lengths, density=0.06, seed=0):
    rounds = np.random.default_rng(seed).random((sum(lengths), design.sliding.sites)) < density
    return rounds, np.isin(np.arange(1, sum(lengths) + 1), np.cumsum(lengths))


def modelled(design, rounds, last, period=None):
    with open_engine(design, "model") as model:
        return model.stream(np.column_stack([rounds, last]), period, trace=True)


def every_length(design, scale):
    return [*range(1, design.window + 2 * design.commit + 1), *(10 * scale + r for r in range(design.commit))]


@pytest.mark.parametrize("period", [None, 1, 4, 30])
@pytest.mark.parametrize(("name", "engine", "scale"), ON_RTL)
def test_rtl_equals_the_model(name, engine, scale, period):
    design = DESIGNS[name]()
    rounds, last = experiments(design, every_length(design, scale))
    assert_rtl_streams_as_modelled(design, engine, np.column_stack([rounds, last]), period)


def test_a_herald_is_a_hint_in_every_round_of_a_stream():
    design = DESIGNS["heralds"]()
    assert len(design.vertices) == 6
    for number in range(6):
        shots = np.zeros((2, 20), np.bool_)
        shots[:, 3 * number : 3 * number + 3] = [[1, 1, 0], [1, 1, 1]]
        assert SimulatedDecoder(design).decode_batch(shots).tolist() == [[1], [0]]


def drive(design, engine, rounds, last, delays, **options):
    """With no pause between experiments."""
    waits = np.arange(len(last)) == len(last) - 1
    stimulus = Stimulus(
        beats=pack(np.column_stack([rounds, last])), delays=delays, ends=last, waits=waits, **options
    )
    with ExitStack() as cleanup:
        seen = (VerilatorBench if engine == "verilator" else AmaranthBench)(design, cleanup).run(stimulus)
    return seen, BeatCodec.of(design.plan).results(seen.payloads)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "engine", "scale"), ON_RTL)
def test_stalls_change_no_result(name, engine, scale):
    design, random = DESIGNS[name](), np.random.default_rng(1)
    rounds, last = experiments(design, every_length(design, scale) * 2)
    delays = random.choice([1, 1, 1, 3, 20], len(last))
    _, found = drive(design, engine, rounds, last, delays, ready=random.random(997) < 0.1)
    expected = modelled(design, rounds, last).results
    np.testing.assert_equal(found, expected.fields)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_an_overrun_flags_its_own_experiment_and_no_other(seed):
    design, random = DESIGNS["surface"](), np.random.default_rng(seed)
    lengths = random.choice([1, 1, 2, 7, 30], 150).tolist()
    rounds, last = experiments(design, lengths, seed=seed)
    delays = np.repeat(random.choice([1, 1, 60], 150), lengths)
    seen, found = drive(
        design, "verilator", rounds, last, delays, cannot_wait=True, ready=random.random(97) < 0.3
    )

    number = np.cumsum(last) - last
    lost = np.isin(np.arange(150), number[~seen.taken])
    assert 10 < lost.sum() < 140 and not seen.taken[last].all()
    finals = found["last"][:, 0] == 1
    assert found["overflow"][finals, 0].tolist() == lost.tolist()
    results = modelled(design, rounds, last).results
    expected = results.fields["observables"][results.flag("last"), 0]
    np.testing.assert_array_equal(found["observables"][finals, 0][~lost], expected[~lost])
    # Once set, the flag holds to the end of the experiment.
    flagged = found["overflow"][:, 0] == 1
    assert not (flagged[:-1] & ~finals[:-1] & ~flagged[1:]).any()


def test_a_withdrawn_beat_is_an_overrun():
    decoder, flags = Decoder(DESIGNS["surface"]()), []

    async def bench(ctx):
        # Nobody takes results, so the FIFO fills, and the last beat is offered in vain.
        ctx.set(decoder.syndrome.valid, 1)
        await ctx.tick().repeat(60)
        ctx.set(decoder.syndrome.payload.last, 1)
        await ctx.tick()
        ctx.set(decoder.syndrome.valid, 0)
        ctx.set(decoder.result.ready, 1)
        for _ in range(100):
            _, _, valid, payload = await ctx.tick().sample(decoder.result.valid, decoder.result.payload)
            flags.extend([(payload.overflow, payload.last)] * valid)

    simulator = Simulator(decoder)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()
    assert flags[0] == (0, 0) and flags[-1] == (1, 1)
