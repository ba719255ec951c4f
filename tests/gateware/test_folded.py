"""The folded RTL against its model, and both against the references."""

from contextlib import ExitStack
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.circuits import with_heralds
from examples.surgery import surgery
from helios_hdl import Design, Graph
from helios_hdl.base.bits import pack, to_integer, unpack
from helios_hdl.design.manifest.making import manifest_of
from helios_hdl.shots.codec import BeatCodec
from helios_sim import ReferenceDecoder, SimulatedDecoder, simulate
from helios_sim.beats import Beats
from helios_sim.engines import open_engine
from helios_sim.engines.bench import Stimulus
from helios_sim.engines.verilator_bench import VerilatorBench
from helios_sim.noise import noise_for, streamed
from helios_sim.reference.folded.windowed_walk import WindowedWalk
from tests.confidence import ConfidentWalk
from tests.graph.test_fold import folded
from tests.support import (
    DATA,
    assert_explained,
    assert_rtl_streams_as_modelled,
    effects,
    flipped_by,
    graph_of,
    memory,
    mixed_shots,
    needs_data,
    random_graphs,
    slow_except,
)

EVERYTHING = dict.fromkeys(("correlated", "confidence", "erasures", "correction", "runtime_weights"), True)
DESIGNS = {
    "surface": cache(lambda: Design.from_distance(3, 9, folded=True, window=4, commit=1, fifo_depth=3)),
    "deep": cache(lambda: Design.from_distance(3, 90, folded=True, window=67, commit=9, confidence=True)),
    "surgery": cache(
        lambda: folded(surgery(p=0.02), window=8, commit=4, correlated=True, passes=1, confidence=True)
    ),
    "everything": cache(
        lambda: folded(
            with_heralds(memory(3, 7, 0.01), 0.05, 0.5), window=5, commit=2, passes=3, fan_in=3, **EVERYTHING
        )
    ),
}


def sampled(design, shots):
    return np.concatenate([part.payloads for part in streamed(noise_for(design, None, 0), shots)])


def scrambled(design, count, seed=0):
    """Experiments of any length, whose kinds follow no rule and may be outside the table."""
    random, layout = np.random.default_rng(seed), design.ports.syndrome
    payloads = random.random((count, layout.size)) < random.choice([0.02, 0.1, 0.5], (count, 1))
    kind = slice(layout["kind"].offset, layout["kind"].offset + layout["kind"].width)
    payloads[:, kind] = random.random((count, layout["kind"].width)) < 0.5
    payloads[-1, layout["last"].offset] = True
    return payloads


def modelled(design, payloads, **stalls):
    with open_engine(design, "model") as model:
        return model.stream(payloads, None, trace=True, **stalls)


def assert_as_the_reference(design, payloads, log):
    walks = WindowedWalk(design.plan), ConfidentWalk(design.plan)
    for walk in walks:
        walk.push(Beats.of(design.plan, payloads).as_queued(log.taken))
    count = len(log.results.edges)
    assert count and walks[0].differing(log.results.trace).tolist() == [False] * count
    frame, least, fields = 0, design.most_confidence, log.results.fields
    for row, (flips, steps) in zip(range(count), walks[1].confidences(log.results.trace), strict=True):
        frame, least = frame ^ flips, min(least, steps)
        assert to_integer(fields["observables"][row]) == frame
        assert not design.confidence or fields["confidence"][row, 0] == least
        if fields["last"][row, 0]:
            frame, least = 0, design.most_confidence


@pytest.mark.parametrize("period", [None, 1, 40])
@pytest.mark.parametrize("name", slow_except(DESIGNS, "surface"))
def test_rtl_equals_the_model_and_the_reference(name, period):
    design = DESIGNS[name]()
    payloads = np.concatenate([sampled(design, 40), scrambled(design, 400), sampled(design, 200)])
    assert_as_the_reference(
        design, payloads, assert_rtl_streams_as_modelled(design, "verilator", payloads, period)
    )


@pytest.mark.long
@settings(max_examples=12)
@given(
    random_graphs(7),
    st.fixed_dictionaries({name: st.booleans() for name in EVERYTHING} | {"passes": st.integers(1, 3)}),
    st.sampled_from([{}, {"window": 2, "commit": 1}, {"window": 3, "commit": 2, "fan_in": 2}]),
)
def test_any_graph_with_any_options_on_amaranth(graph, options, window):
    design = Design(graph, folded=True, **options, **window)
    beats = BeatCodec.of(design.plan).beats(mixed_shots(graph, 3))
    payloads = np.concatenate([*beats, scrambled(design, 8)])
    assert_as_the_reference(
        design, payloads, assert_rtl_streams_as_modelled(design, "amaranth", payloads, None)
    )


def assert_explained_with_its_flips(graph, shots, found):
    assert_explained(graph, shots, found)
    assumed = np.array([edge.assumed for edge in graph.edges], np.bool_)
    flips = flipped_by(graph, unpack(found.correction, len(graph.edges)) ^ assumed)[1]
    assert [to_integer(row) ^ graph.assumed_observables for row in flips] == [
        *map(to_integer, found.observables)
    ]


@given(random_graphs(12), st.booleans(), st.sampled_from([{}, {"window": 2, "commit": 1}]))
def test_the_correction_explains_the_shot_and_gives_the_flips(graph, correlated, window):
    shots = mixed_shots(graph, 40)
    design = Design(graph, folded=True, correction=True, correlated=correlated, **window)
    found = SimulatedDecoder(design).run(shots, bit_packed_shots=True)
    assert_explained_with_its_flips(graph, shots, found)
    if not window:
        block = SimulatedDecoder(Design(graph)).run(shots, bit_packed_shots=True)
        np.testing.assert_array_equal(found.unexplained, block.unexplained)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["surface", "everything"])
def test_random_stalls_and_resets_keep_to_the_models_cycles(name):
    assert_stalls_and_resets_as_modelled(DESIGNS[name]())


def assert_stalls_and_resets_as_modelled(design):
    random = np.random.default_rng(0)
    good, codec = sampled(design, 6), BeatCodec.of(design.plan)
    with ExitStack() as cleanup:
        bench = VerilatorBench(design, cleanup)
        for seed in range(60):
            # Left anywhere in a decode, with rounds queued and a result perhaps untaken.
            junk = scrambled(design, 12, seed)
            never = np.zeros(12, np.bool_)
            delays, ready = random.integers(1, 2 + 2 * seed, 12), random.random(50) < 0.02
            bench.run(
                Stimulus(
                    beats=pack(junk), delays=delays, ends=never, waits=never, ready=ready, cannot_wait=True
                )
            )
            bench.reset()

            payloads = np.concatenate([good, scrambled(design, 30, seed)])
            last = Beats.of(design.plan, payloads).last
            delays, ready = (
                random.choice([1, 1, 1, 3, 200], len(last)),
                random.random(997) < 0.6 ** (seed % 11),
            )
            ready[0] = True
            seen = bench.run(
                Stimulus(beats=pack(payloads), delays=delays, ends=last, waits=last, ready=ready)
            )
            expected = modelled(design, payloads, delays=delays, ready=ready)
            np.testing.assert_equal(
                (seen.edges, codec.results(seen.payloads), seen.trace), tuple(expected.results)
            )
            np.testing.assert_array_equal(seen.departed, expected.departed)


@pytest.mark.parametrize("seed", range(4))
def test_with_no_pause_every_experiment_ends_and_an_overrun_flags_its_own(seed):
    assert_overruns_flag_their_own(DESIGNS["surface"](), seed)


def assert_overruns_flag_their_own(design, seed):
    random = np.random.default_rng(seed)
    payloads = scrambled(design, 1500, seed)
    last = Beats.of(design.plan, payloads).last
    number = np.cumsum(last) - last
    delays = random.choice([1, 300], number[-1] + 1)[number]
    waits, ready = np.arange(1500) == 1499, random.random(97) < 0.3
    with ExitStack() as cleanup:
        seen = VerilatorBench(design, cleanup).run(
            Stimulus(
                beats=pack(payloads), delays=delays, ends=last, waits=waits, ready=ready, cannot_wait=True
            )
        )
    found, expected = BeatCodec.of(design.plan).results(seen.payloads), modelled(design, payloads).results
    lost, finals = np.isin(range(number[-1] + 1), number[~seen.taken]), found["last"][:, 0] == 1
    assert found["overflow"][finals, 0].tolist() == lost.tolist() and 0.1 < lost.mean() < 0.9
    for name, rows in expected.rows(expected.flag("last")).fields.items():
        np.testing.assert_array_equal(found[name][finals][~lost], rows[~lost])


def with_kinds(design, kinds, detectors=None):
    layout = design.ports.syndrome
    fired = np.zeros((len(kinds), layout["detectors"].width), np.bool_) if detectors is None else detectors
    marks = np.column_stack(
        [
            np.arange(len(kinds)) == len(kinds) - 1,
            np.array(kinds)[:, None] >> np.arange(layout["kind"].width) & 1,
        ]
    )
    return np.concatenate([fired, np.broadcast_to(marks == 1, (*fired.shape[:-1], marks.shape[1]))], axis=-1)


@pytest.mark.slow
def test_a_wrong_kind_flags_its_experiment_and_no_other():
    assert_wrong_kinds_flag_their_own(DESIGNS["surgery"]())


def assert_wrong_kinds_flag_their_own(design):
    right, table = (manifest_of(design.plan)[key] for key in ("kinds", "table"))
    cases = [right, [*right[:3], len(table), *right[3:]], right, right[1:], right[:-1], right[::2], right]
    payloads = np.concatenate([with_kinds(design, kinds) for kinds in cases])
    results = assert_rtl_streams_as_modelled(design, "verilator", payloads, None).results
    finals = results.rows(results.flag("last"))
    assert finals.flag("bad_kind").tolist() == [0, 1, 0, 1, 0, 1, 0]
    assert finals.flag("short").tolist() == [0, 0, 0, 0, 1, 1, 0]
    assert table[right[0]]["first"] and table[right[-1]]["last"] and right[1] in table[right[0]]["next"]


def test_one_core_follows_a_source_that_chooses_how_long_to_idle_and_to_stay_merged():
    design = DESIGNS["surgery"]()
    options = {
        name: getattr(design, name) for name in ("window", "commit", "correlated", "passes", "confidence")
    }
    own = manifest_of(design.plan)["kinds"]
    streams, expected = [], []
    for idle, merged in [(4, 9), (23, 4), (5, 5), (12, 17)]:
        circuit = surgery(idle=idle, merged=merged, p=0.02)
        fixed = folded(circuit, **options)
        shots = circuit.compile_detector_sampler(seed=idle).sample(100, bit_packed=True)
        expected.append(SimulatedDecoder(fixed).run(shots, bit_packed_shots=True))
        # The third round of each phase is one that repeats.
        kinds = [*own[:2], *own[2:3] * (idle - 4), *own[3:7], *own[7:8] * (merged - 4), *own[8:]]
        fired = BeatCodec.of(fixed.plan).beats(shots)[..., : design.folding.layout.sites]
        streams.append(with_kinds(design, kinds, fired))
    with open_engine(design, "verilator") as rtl:
        results = rtl.stream(
            np.concatenate([stream[k] for k in range(100) for stream in streams]), None
        ).results
    finals = results.rows(results.flag("last"))
    assert not (finals.flag("bad_kind") | finals.flag("short")).any()
    for k, fixed in enumerate(expected):
        np.testing.assert_array_equal(finals.fields["observables"][k::4], fixed.observables)
        np.testing.assert_array_equal(finals.fields["confidence"][k::4, 0], fixed.confidence)
        assert len(np.unique(fixed.observables)) == 4


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"correlated": True, "passes": 1}, {"correlated": True}])
@pytest.mark.parametrize("circuit", [surgery(p=0.015), memory(3, 12, 0.006)], ids=["surgery", "memory"])
def test_a_look_ahead_of_d_makes_about_the_blocks_errors(circuit, options):
    block = simulate(Design(Graph.from_circuit(circuit), **options), shots=20_000)
    found = simulate(folded(circuit, window=6, commit=3, **options), shots=20_000, round_period=10_000)
    assert found.cluster_mismatches == 0 and 500 < found.logical_errors <= 1.1 * block.logical_errors


def test_a_defect_is_alone_beside_one_that_only_another_kind_joins_it_to():
    """D0 to the boundary hints at the edge of D2 and D3. D0 and D1 are joined only in the second round."""
    graph = graph_of(
        "error(0.001) D0 ^ D2 D3\nerror(0.01) D1\nerror(0.1) D2 L0\nerror(0.1) D3\n"
        + "error(0.1) D4 D5\nerror(0.1) D5"
        + "".join(f"\ndetector({d % 4}, {d // 4}) D{d}" for d in range(6))
    )
    shot = [1, 1, 1, 1, 0, 0]
    block, found = (
        Design(graph, correlated=True, passes=1, hint_strength=1, folded=f) for f in (False, True)
    )
    assert SimulatedDecoder(Design(graph)).decode(shot) == [1] and SimulatedDecoder(block).decode(shot) == [0]
    assert (
        SimulatedDecoder(found, engine="amaranth").decode(shot) == ReferenceDecoder(found).decode(shot) == [0]
    )
    assert SimulatedDecoder(found).decode(shot) == [0]


def assert_the_reference_decoder_agrees(**options):
    """Two corrections of the same clusters differ only where a loop flips an observable, at confidence 0."""
    circuit = with_heralds(memory(3, 5, 0.01), 0.02, 0.5)
    whole = {"window": 9, "commit": 8, "correlated": True, "passes": 1, "confidence": True, "erasures": True}
    design = folded(circuit, **whole, **options)
    shots = noise_for(design, None, 0).shots(0, 200).detectors
    erased = unpack(BeatCodec.of(design.plan).heralded(shots), len(design.graph.edges))
    reference, bits = ReferenceDecoder(design), unpack(shots, design.graph.num_detectors)
    theirs = np.array([reference.decode(*shot) for shot in zip(bits, erased, strict=True)])
    ours = SimulatedDecoder(design).run(bits)
    is_sure = ours.confidence > 0
    assert theirs[is_sure].sum() > 20 and (theirs == ours.observables)[is_sure].all()

    # Across several windows, it corrects every single error.
    design = folded(memory(3, 9, 0.001), window=4, commit=1, **options)
    reference, (fired, flips) = ReferenceDecoder(design), effects(design.graph)
    np.testing.assert_array_equal([reference.decode(row) for row in fired], flips)


def test_the_reference_decoder_agrees():
    assert_the_reference_decoder_agrees()


def test_the_check_of_the_clusters_can_fail():
    design = DESIGNS["everything"]()
    payloads, walk = sampled(design, 50), WindowedWalk(design.plan)
    trace = modelled(design, payloads).results.trace
    walk.push(Beats.of(design.plan, payloads))
    assert walk.differing(trace._replace(grown=np.roll(trace.grown, 1, axis=0))).mean() > 0.9


@pytest.mark.parametrize(
    "design",
    [
        lambda: Design.from_distance(9, 40, folded=True, window=18, commit=9),
        lambda: folded(memory(9, 40, 0.006), window=18, commit=9, correlated=True, passes=1),
    ],
    ids=["the paper's noise", "a circuit with hints"],
)
@pytest.mark.long
def test_distance_nine_on_verilator(design):
    design = design()
    noise = noise_for(design, None if design.correlated else 0.02, 0)
    payloads = np.concatenate([part.payloads for part in streamed(noise, 30)])
    log = assert_rtl_streams_as_modelled(design, "verilator", payloads, None)
    assert_as_the_reference(design, payloads, log)
    assert unpack(log.results.trace.grown, design.plan.ports.edges).sum(axis=1).mean() > 50


@needs_data
@pytest.mark.long
@pytest.mark.parametrize(
    "name", ["lattice_surgery_d5", "heavy_hex_d5", "cnot_by_surgery_d3", "transversal_cnot_d5"]
)
def test_outside_circuits_on_verilator(name):
    graph = Graph.from_circuit(DATA / "circuits" / f"{name}.stim", drop_hyperedges=True)
    design = Design(graph, folded=True, window=4, commit=1, correlated=True, confidence=True)
    payloads = sampled(design, 100)
    assert_as_the_reference(
        design, payloads, assert_rtl_streams_as_modelled(design, "verilator", payloads, None)
    )
