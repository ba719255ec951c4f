"""What the confidence means, and when it comes. `test_decoder` holds the RTL equal to its reference."""

from dataclasses import replace

import numpy as np
import pytest
from amaranth.sim import Simulator

from helios_hdl import Decoder, Design, Graph, HeliosError
from helios_hdl.base.bits import pack, to_integer, unpack
from helios_hdl.shots.codec import BeatCodec
from helios_sim import SimulatedDecoder
from helios_sim.reference.serial import SerialUnionFind
from helios_sim.reference.windows import WindowWalk
from tests.confidence import confidence
from tests.gateware.test_sliding import DESIGNS, every_length, experiments, modelled
from tests.support import graph_of, memory, mixed_shots

LINE = "error(0.1) D0 L0\nerror(0.1) D0 D1\nerror(0.1) D1 D2\nerror(0.1) D2 D3\nerror(0.1) D3"


@pytest.mark.parametrize("engine", ["model", "amaranth"])
def test_a_line_worked_by_hand(engine):
    """Five edges of weight 2 lie between the boundaries, and a gap shrinks by 2 in a step."""
    decoder = SimulatedDecoder(Design(graph_of(LINE), confidence=True, confidence_limit=9), engine=engine)
    # Nothing grown. A pair, with gaps of 3 on both sides. One defect that has grown over 4 of the edges.
    assert decoder.run([[0, 0, 0, 0], [0, 1, 1, 0], [0, 1, 0, 0]]).confidence.tolist() == [5, 2, 1]


def test_it_saturates_and_is_absent_unless_asked_for():
    graph, shot = graph_of(LINE), [[0, 0, 0, 0]]
    assert SimulatedDecoder(Design(graph, confidence=True, confidence_limit=3)).run(shot).confidence == 3
    assert SimulatedDecoder(Design(graph)).run(shot).confidence is None
    with pytest.raises(HeliosError, match="confidence limit"):
        Design(graph, confidence=True, confidence_limit=0)


@pytest.mark.parametrize("options", [{}, {"window": 10, "commit": 5}])
def test_the_doubtful_shots_hold_the_errors(options):
    circuit = memory(5, 15, 0.003)
    shots, flips = circuit.compile_detector_sampler(seed=0).sample(6000, separate_observables=True)
    found = SimulatedDecoder.from_circuit(circuit, correlated=True, passes=1, confidence=True, **options).run(
        shots
    )
    wrong = (found.observables != flips).any(axis=1)
    surest = np.argsort(found.confidence, kind="stable")[len(shots) // 10 :]
    assert wrong.sum() > 30 and wrong[surest].sum() <= wrong.sum() / 5


@pytest.mark.parametrize("name", ["early hints", "circuit", "ring", "paper, deep tree"])
def test_a_stream_gives_the_least_of_its_windows_references(name):
    design = replace(DESIGNS[name](), confidence=True)
    rounds, last = experiments(design, every_length(design, 2) * 2, density=0.03)
    found = modelled(design, rounds, last).results
    results = zip(found.fields["confidence"][:, 0].tolist(), *found.trace[1:], strict=True)
    serial, walk, least, seen = SerialUnionFind(design.plan), WindowWalk(design.sliding), [], set()
    for detectors, final in zip(rounds, last.tolist(), strict=True):
        walk.push(detectors, final)
        if final or walk.view.held == design.window:
            (given, correction, hint_source), serial.weights = next(results), walk.weights()
            least.append(confidence(design.plan, serial, walk.shot(), hint_source, walk.view))
            assert given == min(least)
            walk.commit(unpack(correction, len(design.array.edges)))
            least, seen = [] if final else least, seen | {given}
    assert len(seen) > 2


@pytest.mark.slow
@pytest.mark.parametrize("options", [{"fan_in": 4}, {"window": 6, "commit": 3}])
def test_the_observables_come_as_soon_as_without_it(options):
    plain = Design(Graph.from_circuit(memory(rounds=5)), correlated=True, passes=1, **options)
    design, shots = replace(plain, confidence=True), mixed_shots(plain.graph, 4)
    quick, slow = (SimulatedDecoder(each).run(shots, bit_packed_shots=True) for each in (plain, design))
    decoder, seen = Decoder(design), []

    async def bench(ctx):
        ctx.set(decoder.result.ready, 1)
        for beats in pack(BeatCodec.of(design.plan).beats(shots)):
            await ctx.tick().repeat(3)
            ctx.set(decoder.syndrome.valid, 1)
            for beat in beats:
                ctx.set(decoder.syndrome.payload.as_value(), to_integer(beat))
                await ctx.tick()
            ctx.set(decoder.syndrome.valid, 0)
            watched = decoder.observables_valid, decoder.result.payload.observables, decoder.result.valid
            cycles = []
            while not cycles or not cycles[-1][-1]:
                cycles.append((await ctx.tick().sample(*watched))[2:])
            early = [observables for ready, observables, _ in cycles if ready]
            seen.append((len(cycles) - len(early) + 1, len(cycles), set(early)))

    simulator = Simulator(decoder)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()
    assert seen == [
        (a, b, {o}) for a, b, o in zip(quick.cycles, slow.cycles, quick.observables[:, 0], strict=True)
    ]
