"""The RTL against the model, cycle for cycle, and against the serial reference."""

from contextlib import ExitStack
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from amaranth.hdl import ClockDomain, Module
from amaranth.sim import Simulator
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.circuits import with_heralds
from helios_hdl import Decoder, Design, Graph, generate, weight_writes
from helios_hdl.base.bits import pack, to_integer, unpack
from helios_hdl.shots.codec import BeatCodec, confidence_of
from helios_sim.engines import open_engine
from helios_sim.engines.amaranth_bench import AmaranthBench
from helios_sim.engines.bench import Stimulus
from helios_sim.model.dedicated.block import BlockModel
from helios_sim.noise import noise_for
from helios_sim.reference.serial import SerialUnionFind, Shot
from tests.confidence import confidence
from tests.support import (
    DATA,
    assert_explained,
    assert_same,
    graph_of,
    memory,
    mixed_shots,
    needs_data,
    random_graphs,
    sycamore,
)

designs = st.builds(
    Design,
    random_graphs(),
    pe=st.sampled_from(["fast", "fast", "paper"]),
    fan_in=st.sampled_from([2, 3, 100]),
    correction=st.booleans(),
    correlated=st.booleans(),
    passes=st.integers(1, 3),
    confidence=st.booleans(),
    confidence_limit=st.sampled_from([None, 1, 3, 20]),
    erasures=st.sampled_from([False, False, True]),
    runtime_weights=st.sampled_from([False, False, True]),
)


def check(design, engine, shots, erasures=None):
    with open_engine(design, engine) as rtl:
        found = rtl.decode(shots, erasures, trace=True)
    assert_same(found, BlockModel(design.plan).decode(shots, erasures, trace=True))
    assert SerialUnionFind(design.plan).differing(shots, erasures, found.trace).tolist() == [False] * len(
        shots
    )
    if design.confidence:
        serial, flags = SerialUnionFind(design.plan), [None] * len(shots) if erasures is None else erasures
        assert found.confidence.tolist() == [
            confidence(design.plan, serial, Shot(shot, shot, erased), source)
            for shot, erased, source in zip(shots, flags, found.trace.hint_source, strict=True)
        ]
    if design.correction:
        assert_explained(design.graph, shots, found)
    return found


def sparse_and_dense(design, each):
    noisy = [noise_for(design, p, 1).shots(0, each).detectors for p in (0.001, 0.02, 0.2)]
    return np.concatenate([*noisy, mixed_shots(design.graph, each)])


@pytest.mark.parametrize(
    ("pe", "engine", "distance", "each"),
    [
        ("fast", "amaranth", 3, 20),
        ("paper", "amaranth", 3, 20),
        pytest.param("fast", "verilator", 5, 1500, marks=pytest.mark.slow),
        pytest.param("paper", "verilator", 5, 1500, marks=pytest.mark.long),
    ],
)
def test_surface_code(pe, engine, distance, each):
    design = Design.from_distance(distance, pe=pe, correction=True)
    assert not check(design, engine, sparse_and_dense(design, each)).unexplained.any()


@pytest.mark.long
def test_distance_13_on_verilator():
    design = Design.from_distance(13)
    check(
        design,
        "verilator",
        np.concatenate(
            [noise_for(design, 0.001, 0).shots(0, 20_000).detectors, sparse_and_dense(design, 200)]
        ),
    )


@pytest.mark.long
def test_correlated_distance_5_on_verilator():
    design = Design(Graph.from_circuit(memory(5, 5)), correlated=True, confidence=True)
    check(
        design,
        "verilator",
        np.concatenate([noise_for(design, None, 0).shots(0, 5000).detectors, mixed_shots(design.graph, 200)]),
    )


@pytest.mark.slow
@settings(max_examples=80)
@given(designs)
def test_random_graphs(design):
    flags = np.random.default_rng(0).random((16, len(design.graph.edges))) < 0.2
    check(design, "amaranth", mixed_shots(design.graph, 16), pack(flags) if design.erasures else None)


@pytest.mark.slow
@pytest.mark.parametrize("passes", [pytest.param(1, marks=pytest.mark.long), 3])
def test_a_circuit_with_heralds_hints_jumps_and_confidence(passes):
    circuit = with_heralds(memory(3, 2, 0.01), 0.1, 0.4)
    design = Design(Graph.from_circuit(circuit), correlated=True, passes=passes, confidence=True)
    shots = circuit.compile_detector_sampler(seed=0).sample(600, bit_packed=True)
    found = check(design, "verilator", np.concatenate([shots, mixed_shots(design.graph, 200)]))
    assert set(found.confidence.tolist()) == set(range(9))


@pytest.mark.slow
def test_verilog_of_an_awkward_graph():
    """A closed part, a lone detector, an assumed error, erasures, hints, confidence, 3 levels."""
    graph = graph_of("""
        error(0.01) D0 D1 ^ D3 D4 L1
        error(0.1) D1 D2 L0
        error(0.7) D0 D2
        error(0.02) D3
        error(0.001) D4 L70
        detector D5
    """)
    design = Design(graph, correction=True, correlated=True, erasures=True, fan_in=2, confidence=True)
    shots = np.tile(np.arange(64, dtype=np.uint8), 32)[:, None]
    found = check(design, "verilator", shots, np.repeat(np.arange(32, dtype=np.uint8), 64)[:, None])
    bits = unpack(shots, 6)
    np.testing.assert_array_equal(found.unexplained, (bits[:, :3].sum(axis=1) % 2 == 1) | bits[:, 5])


@pytest.mark.parametrize(
    ("pe", "defects", "cycles"),
    [
        # Status, decision, and the edge that sees the result.
        ("fast", [], 3),
        # A pair adds three: adopt, sum the parity, spread it.
        ("fast", [1, 2], 6),
        # Stage, grow, the status after growth, decision, and the edge that sees the result.
        ("paper", [], 5),
        # The paper's root takes a cycle more to become even.
        ("paper", [1, 2], 9),
    ],
)
def test_latency_worked_by_hand(pe, defects, cycles):
    shot = pack(np.isin(np.arange(12), defects)[None])
    assert check(Design.from_distance(3, pe=pe), "amaranth", shot).cycles.tolist() == [cycles]


@pytest.mark.slow
@settings(max_examples=15)
@given(designs, st.integers(0, 99), st.sampled_from([0.05, 0.5, 0.9]))
def test_stalls_lose_nothing(design, seed, readiness):
    random, codec, shots = (
        np.random.default_rng(seed),
        BeatCodec.of(design.plan),
        mixed_shots(design.graph, 12, seed),
    )
    beats = pack(codec.beats(shots).reshape(-1, codec.beat_width))
    index = np.arange(1, len(beats) + 1)
    stimulus = Stimulus(
        beats=beats,
        delays=random.choice([1, 1, 1, 2, 9], len(beats)),
        ends=index % codec.length == 0,
        waits=index == len(beats),
        ready=np.append(random.random(100) < readiness, True),
    )
    with ExitStack() as cleanup:
        found = codec.results(AmaranthBench(design, cleanup).run(stimulus).payloads)
    expected = BlockModel(design.plan).decode(shots)
    np.testing.assert_array_equal(found["observables"], expected.observables)
    np.testing.assert_array_equal(found.get("correction"), expected.correction)
    np.testing.assert_array_equal(confidence_of(found), expected.confidence)


def test_the_next_block_loads_while_this_one_decodes():
    design = Design.from_distance(3)
    beats = pack(BeatCodec.of(design.plan).beats(pack(np.ones((2, 12), np.bool_))).reshape(6, -1))
    index = np.arange(1, 7)
    with ExitStack() as cleanup:
        stimulus = Stimulus(beats=beats, delays=np.ones(6, np.int64), ends=index % 3 == 0, waits=index == 6)
        seen = AmaranthBench(design, cleanup).run(stimulus)
    assert np.diff(seen.departed).tolist() == [1] * 5
    assert seen.departed[-1] < seen.edges[0]


async def send(ctx, port, words):
    for word in words:
        ctx.set(port.payload.as_value(), word)
        ctx.set(port.valid, 1)
        await ctx.tick().until(port.ready)
    ctx.set(port.valid, 0)


async def decode_one(ctx, decoder, shot):
    await send(ctx, decoder.syndrome, map(to_integer, pack(BeatCodec.of(decoder.design.plan).beats(shot)[0])))
    ctx.set(decoder.result.ready, 1)
    (payload,) = await ctx.tick().sample(decoder.result.payload).until(decoder.result.valid)
    return payload


def run(decoder, bench):
    m = Module()
    m.domains.sync = sync = ClockDomain()
    m.submodules.decoder = decoder

    async def testbench(ctx):
        await bench(ctx, sync)

    simulator = Simulator(m)
    simulator.add_clock(1e-8)
    simulator.add_testbench(testbench)
    simulator.run()


@pytest.mark.slow
@settings(max_examples=15)
@given(designs)
def test_reset_in_mid_decode(design):
    design = replace(design, correction=True)
    decoder, shots = Decoder(design), mixed_shots(design.graph, 14)
    expected = BlockModel(design.plan).decode(shots)

    async def bench(ctx, sync):
        for delay in range(14):
            ctx.set(decoder.result.ready, 1)
            ctx.set(decoder.syndrome.payload.as_value(), -1)
            ctx.set(decoder.syndrome.valid, 1)
            await ctx.tick().repeat(delay + 1)
            ctx.set(decoder.syndrome.valid, 0)
            ctx.set(sync.rst, 1)
            await ctx.posedge(sync.clk)
            ctx.set(sync.rst, 0)
            result = await decode_one(ctx, decoder, shots[delay : delay + 1])
            assert result.correction == to_integer(expected.correction[delay])
            assert result.unexplained == expected.unexplained[delay]
            assert not design.confidence or result.confidence == expected.confidence[delay]

    run(decoder, bench)


def test_weights_written_at_run_time(tmp_path):
    template = "error({}) D0 L0\nerror({}) D0 D1\nerror({}) D1\nerror(0.1) D2"
    design = Design(graph_of(template.format(0.1, 0.1, 0.1)), runtime_weights=True)
    assert design.edges == (0, 1, 2)
    writes = weight_writes(generate(design, tmp_path / "d.il"), graph_of(template.format(0.0001, 0.2, 0.2)))
    decoder, shot = Decoder(design), np.array([[1]], np.uint8)

    async def bench(ctx, sync):
        assert (await decode_one(ctx, decoder, shot)).observables == 1
        await send(ctx, decoder.config, writes)
        assert (await decode_one(ctx, decoder, shot)).observables == 0
        assert not ctx.get(decoder.config_rejected)
        # A weight of 1 for edge 0, and a weight of 2 for an edge that does not exist.
        for word in (1, 4 << 5 | 2):
            await send(ctx, decoder.config, [word])
            assert ctx.get(decoder.config_rejected)
            assert (await decode_one(ctx, decoder, shot)).observables == 0
        ctx.set(sync.rst, 1)
        await ctx.posedge(sync.clk)
        ctx.set(sync.rst, 0)
        assert (await decode_one(ctx, decoder, shot)).observables == 1

    run(decoder, bench)


@pytest.mark.slow
@pytest.mark.parametrize("erasures", [False, True])
def test_written_weights_combine_with_hints(erasures, tmp_path):
    template = "error({}) D0 L0\nerror({}) D0 D1\nerror({}) D1\nerror(0.02) D2\n"
    template += "error(0.004) D0 L0 ^ D2\nerror(0.0001) D1 ^ D2"
    options = {"correlated": True, "erasures": erasures, "correction": True}
    design = Design(graph_of(template.format(0.01, 0.01, 0.1)), runtime_weights=True, **options)
    manifest = generate(design, tmp_path / "d.il")
    assert weight_writes(manifest, design.graph) == [
        i << 5 | e.weight for i, e in enumerate(design.array.edges)
    ]
    decoder, shots, answers = Decoder(design), np.arange(8, dtype=np.uint8)[:, None], set()

    async def bench(ctx, _):
        for chances in product([1e-5, 0.03, 0.3], repeat=3):
            writes = weight_writes(manifest, graph_of(template.format(*chances)))
            await send(ctx, decoder.config, writes)
            model, reference = BlockModel(design.plan), SerialUnionFind(design.plan)
            reference.weights = np.array(writes, np.int32) & 31
            model.array.set_weights(reference.weights)
            expected = model.decode(shots, trace=True)
            assert reference.differing(shots, None, expected.trace).tolist() == [False] * len(shots)
            found = [(await decode_one(ctx, decoder, shot[None])).correction for shot in shots]
            assert found == expected.correction[:, 0].tolist()
            answers.add((found[0b001], found[0b101] & 0b111))

    run(decoder, bench)
    # The writes change the answer to D0 alone, and for some of them D2's hint changes it again.
    assert len({alone for alone, _ in answers}) > 1 and any(alone != hinted for alone, hinted in answers)


def test_run_time_weights_start_as_the_designs():
    design = Design(Graph.from_circuit(memory(rounds=1)), runtime_weights=True)
    check(design, "amaranth", mixed_shots(design.graph, 12))


@pytest.mark.slow
@needs_data
def test_the_helios_authors_vectors():
    inputs, outputs = (
        np.array([int(word, 16) for word in (DATA / "helios-vectors" / name).read_text().split()]).reshape(
            1000, 13
        )[:, 1:]
        for name in ("input_data_3_rsc.txt", "output_data_3_rsc.txt")
    )
    design = Design.from_distance(3)
    found = check(design, "verilator", pack(inputs == 1))
    for grown, expected in zip(unpack(found.trace.grown, len(design.graph.edges)), outputs, strict=True):
        lowest = np.arange(12)
        for edge in [e for e, full in zip(design.graph.edges, grown, strict=True) if full and e.v >= 0]:
            low, high = sorted(lowest[[edge.u, edge.v]])
            lowest[lowest == high] = low
        assert (lowest // 4 << 16 | lowest % 4 << 8).tolist() == expected.tolist()


@pytest.mark.long
@needs_data
@pytest.mark.parametrize(
    ("options", "most", "cycles"),
    [
        ({}, 1.05, 17),
        ({"correlated": True, "passes": 1}, 0.9, 17),
        ({"correlated": True}, 0.889, 40),
    ],
)
def test_sycamore_on_the_emitted_verilog(options, most, cycles):
    graph, shots, flips = sycamore()
    found = check(Design(graph, **options), "verilator", shots)
    assert (found.observables != flips).sum() <= most * 7678
    assert found.cycles.mean() <= cycles
