"""The incremental RTL against its model, and both against the reference."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from amaranth.sim import Simulator
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.circuits import fault_pairs, with_heralds
from examples.mid_circuit import mid_circuit
from examples.surgery import surgery
from helios_hdl import Decoder, Design, Graph, HeliosError, generate, weight_writes
from helios_hdl.base.bits import pack, to_integer
from helios_hdl.shots.codec import BeatCodec
from helios_sim import SimulatedDecoder, simulate
from helios_sim.beats import Beats
from helios_sim.cores import reference_for
from helios_sim.noise import noise_for, streamed
from helios_sim.reference.folded.incremental_walk import IncrementalWalk
from tests.confidence import ConfidentBatches, ConfidentPasses
from tests.gateware.test_folded import (
    EVERYTHING,
    assert_explained_with_its_flips,
    assert_overruns_flag_their_own,
    assert_stalls_and_resets_as_modelled,
    assert_the_reference_decoder_agrees,
    assert_wrong_kinds_flag_their_own,
    modelled,
    sampled,
    scrambled,
)
from tests.gateware.test_weight_table import line
from tests.graph.test_fold import folded
from tests.support import (
    assert_explained,
    assert_rtl_streams_as_modelled,
    graph_of,
    memory,
    mixed_shots,
    random_graphs,
    slow_except,
    wrong,
)

ON = {"folded": True, "incremental": True}


def incremental(circuit, look_ahead, commit, **options):
    return folded(circuit, incremental=True, window=look_ahead + commit, commit=commit, **options)


DESIGNS = {
    "surface": cache(lambda: Design.from_distance(3, 9, **ON, window=4, commit=1, fifo_depth=3)),
    "surgery": cache(lambda: incremental(surgery(p=0.02), 4, 4, correlated=True, confidence=True)),
    "everything": cache(
        lambda: incremental(with_heralds(memory(3, 7, 0.01), 0.05, 0.5), 3, 2, fan_in=3, **EVERYTHING)
    ),
}
LONG_DESIGNS = {
    "a RAM in banks": lambda: Design.from_distance(3, 150, **ON, window=67, commit=9, confidence=True),
    "a long first growth": lambda: incremental(memory(5, 12, 0.003), 5, 3),
    "distance nine": lambda: incremental(memory(9, 30, 0.004), 9, 1, correlated=True),
}
SIZES = st.sampled_from(
    [{"window": 2, "commit": 1}, {"window": 3, "commit": 2, "fan_in": 2}, {"window": 6, "commit": 3}]
)


def assert_as_the_reference(design, payloads, log):
    plan = design.plan
    walks = reference_for(plan), (ConfidentPasses if plan.passes > 1 else ConfidentBatches)(plan)
    for walk in walks:
        walk.push(Beats.of(design.plan, payloads).as_queued(log.taken))
    count = len(log.results.edges)
    assert count and walks[0].differing(log.results.trace).tolist() == [False] * count
    frame, fields = 0, log.results.fields
    for row, (committed, every, steps) in zip(range(count), walks[1].results(log.results.trace), strict=True):
        assert to_integer(fields["estimate"][row]) == frame ^ every
        frame ^= committed
        assert to_integer(fields["observables"][row]) == frame
        assert not design.confidence or fields["confidence"][row, 0] == steps
        frame *= not fields["last"][row, 0]


def assert_all_agree(design, engine, payloads, period=None):
    assert_as_the_reference(
        design, payloads, assert_rtl_streams_as_modelled(design, engine, payloads, period)
    )


@pytest.mark.parametrize("period", [None, 1, 40])
@pytest.mark.parametrize("name", slow_except(DESIGNS, "surface"))
def test_rtl_equals_the_model_and_the_reference(name, period):
    design = DESIGNS[name]()
    payloads = np.concatenate([sampled(design, 40), scrambled(design, 400), sampled(design, 200)])
    assert_all_agree(design, "verilator", payloads, period)


@pytest.mark.long
@pytest.mark.parametrize("name", LONG_DESIGNS)
def test_larger_cores_on_verilator(name):
    design = LONG_DESIGNS[name]()
    noise = noise_for(design, 0.03 if design.confidence else None, 0)
    assert_all_agree(design, "verilator", np.concatenate([part.payloads for part in streamed(noise, 40)]))


@pytest.mark.slow
@settings(max_examples=10)
@given(random_graphs(7), st.fixed_dictionaries({name: st.booleans() for name in EVERYTHING}), SIZES)
def test_any_graph_with_any_options_on_amaranth(graph, options, sizes):
    design = Design(graph, **ON, **options, **sizes)
    beats = BeatCodec.of(design.plan).beats(mixed_shots(graph, 3))
    assert_all_agree(design, "amaranth", np.concatenate([*beats, scrambled(design, 8)]))


@given(random_graphs(12), st.booleans(), SIZES)
def test_the_correction_explains_the_shot_and_gives_the_flips(graph, correlated, sizes):
    shots = mixed_shots(graph, 40)
    design = Design(graph, **ON, correction=True, correlated=correlated, **sizes)
    found = SimulatedDecoder(design).run(shots, bit_packed_shots=True)
    assert_explained_with_its_flips(graph, shots, found)
    np.testing.assert_array_equal(found.estimates[:, -1], found.observables)
    payloads = np.concatenate([*BeatCodec.of(design.plan).beats(shots), scrambled(design, 60)])
    assert_as_the_reference(design, payloads, modelled(design, payloads))


@pytest.mark.parametrize(
    "shots", [2000, pytest.param(80_000, marks=pytest.mark.long)], ids=["some", "a million batches"]
)
def test_every_final_correction_explains_its_syndrome(shots):
    circuit = memory(5, 12, 0.008)
    design = Design(Graph.from_circuit(circuit), **ON, window=6, commit=1, correlated=True, correction=True)
    decoder, sampler = SimulatedDecoder(design), circuit.compile_detector_sampler(seed=0)
    for _ in range(shots // 2000):
        fired = sampler.sample(2000, bit_packed=True)
        found = decoder.run(fired, bit_packed_shots=True)
        assert found.estimates.shape[:2] == (2000, 13) and not found.unexplained.any()
        assert_explained(design.graph, fired, found)


@pytest.mark.parametrize("commit", [1, 2, 4])
@pytest.mark.parametrize(
    "rounds", [pytest.param(3, marks=pytest.mark.slow), pytest.param(9, marks=pytest.mark.long)]
)
def test_every_pair_of_faults_at_distance_5(rounds, commit):
    """Nine rounds are enough for a pair to lie across a commit."""
    circuit = memory(5, rounds, 0.001)
    design, (shots, flips) = incremental(circuit, 5, commit), fault_pairs(circuit)
    parts = range(0, len(shots), 500_000)
    assert sum(wrong(design, shots[at:][:500_000], flips[at:][:500_000]) for at in parts) == 0


@pytest.mark.slow
@pytest.mark.parametrize("name", ["surface", "everything"])
def test_random_stalls_and_resets_keep_to_the_models_cycles(name):
    assert_stalls_and_resets_as_modelled(DESIGNS[name]())


def test_with_no_pause_every_experiment_ends_and_an_overrun_flags_its_own():
    assert_overruns_flag_their_own(DESIGNS["surface"](), 0)


@pytest.mark.slow
def test_a_wrong_kind_flags_its_experiment_and_no_other():
    assert_wrong_kinds_flag_their_own(DESIGNS["surgery"]())


@pytest.mark.parametrize("engine", ["model", "amaranth"])
def test_a_part_with_no_boundary_is_unexplained_and_the_next_experiment_is_not(engine):
    chain = "".join(f"detector(0, {k}) D{k}\n" + f"error(0.1) D{k} D{k + 1} L0\n" * (k < 7) for k in range(8))
    decoder = SimulatedDecoder(Design(graph_of(chain), **ON, window=3, commit=1), engine=engine)
    found = decoder.run(np.array([np.isin(range(8), fired) for fired in ([1], [1, 6], [7], [0, 3, 4], [])]))
    assert found.unexplained.tolist() == [True, False, True, True, False] and found.observables[1, 0] == 1


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"correlated": True, "passes": 1}])
def test_a_look_ahead_of_d_makes_about_the_blocks_errors_and_reacts_sooner(options):
    circuit = memory(5, 14, 0.005)
    block = simulate(Design(Graph.from_circuit(circuit), **options), shots=10_000)
    found, windowed = (
        simulate(
            folded(circuit, window=6, commit=1, incremental=on, **options), shots=shots, round_period=1000
        )
        for on, shots in ((True, 10_000), (False, 500))
    )
    assert found.cluster_mismatches == 0 and 200 < found.logical_errors <= 1.15 * block.logical_errors
    assert found.cycles_mean < 0.7 * windowed.cycles_mean


def test_a_vertex_that_a_cut_parts_from_its_cluster_is_no_longer_held():
    """Site 0 is held only through a committed vertex. If it stayed so, it would stop the next defect."""
    errors = {
        "D0 D3": 0.02,
        "D0 D4": 0.003,
        "D1": 0.34,
        "D1 D2": 0.3,
        "D1 D4": 0.1,
        "D1 D5": 0.3,
        "D2": 0.116,
    }
    errors |= {"D2 D5": 0.003, "D4 D5": 0.003, "D7": 0.1}
    model = "".join(f"detector({k % 3}, {k // 3}) D{k}\n" for k in range(9))
    model += "".join(f"error({p}) {ends}\n" for ends, p in errors.items())
    design = Design(graph_of(model, max_weight=5), **ON, window=2, commit=1)
    rounds = "0000000 0101011 0000000 0000010 1000000 0000011 1000001 0000000 0000001 0000100"
    payloads = np.array([[bit == "1" for bit in beat] for beat in rounds.split()])
    assert_all_agree(design, "amaranth", payloads)


def test_the_reference_decoder_agrees():
    assert_the_reference_decoder_agrees(incremental=True)


def test_the_check_of_the_clusters_can_fail():
    design = DESIGNS["everything"]()
    payloads = sampled(design, 50)
    trace = modelled(design, payloads).results.trace
    for name in ("grown", "correction"):
        walk = IncrementalWalk(design.plan)
        walk.push(Beats.of(design.plan, payloads))
        assert walk.differing(trace._replace(**{name: np.zeros_like(trace.grown)})).mean() > 0.5


@pytest.mark.parametrize("commit", [1, 4])
def test_a_patch_that_is_measured_early_has_its_outcome_two_rounds_later(commit):
    circuit = mid_circuit(3, measured=9, rounds=20, p=0.02)
    design = incremental(circuit, 3, commit, measurements=True)
    records = circuit.compile_sampler(seed=0).sample(2000)
    beats = BeatCodec.of(design.plan).beats(pack(records))
    fields = modelled(design, beats.reshape(-1, beats.shape[2])).results.fields
    outcome = (fields["outcomes"] ^ fields["observables"] ^ fields["estimate"]).reshape(2000, -1) & 1
    usable = (9 + 2) // commit
    # The patch starts in 0, so a 1 is a wrong outcome.
    assert 20 < outcome[:, -1].sum() < 250 and (outcome[:, usable:] != outcome[:, -1:]).mean() < 0.003
    assert (outcome[:, usable - 1] != outcome[:, -1]).mean() > 0.02


def test_new_weights_apply_to_the_rounds_that_are_loaded_after_them(tmp_path):
    """Every round has a defect, which goes to the likelier boundary. Only the left one flips L0."""
    design = Design(line(0.1, 0.001), **ON, window=5, commit=1, runtime_weights=True)
    writes = weight_writes(generate(design, tmp_path / "d.il"), line(0.001, 0.1))
    shot = np.zeros((1, 20), np.bool_)
    shot[0, ::2] = True
    payloads, dut, estimates = pack(BeatCodec.of(design.plan).beats(pack(shot))[0]), Decoder(design), []

    async def send(ctx, stream, word):
        ctx.set(stream.payload.as_value(), word)
        ctx.set(stream.valid, 1)
        await ctx.tick().until(stream.ready)
        ctx.set(stream.valid, 0)

    async def bench(ctx):
        ctx.set(dut.result.ready, 1)
        for beat, payload in enumerate(payloads):
            for word in writes * (beat == 5):
                await send(ctx, dut.config, word)
            await ctx.tick().repeat(10)
            await send(ctx, dut.syndrome, to_integer(payload))
            estimates.extend(await ctx.tick().sample(dut.result.payload.estimate).until(dut.result.valid))

    simulator = Simulator(dut)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()
    # Rounds 0 to 2 were loaded with beats 2 to 4, and each keeps its flip, though none was committed yet.
    assert estimates == [0, 0, 1, 0, 1, 1, 1, 1, 1, 1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"folded": False}, "Add --folded\\."),
        ({"window": None, "commit": None}, "Add --window and --commit. A commit of 1"),
        ({"commit": None}, "Add --commit. A commit of 1"),
        ({"correlated": True, "passes": 3}, "makes two passes at most, and not 3"),
        ({"pe": "paper"}, "only the fast PE"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(HeliosError, match=message):
        replace(DESIGNS["surface"](), **options)
