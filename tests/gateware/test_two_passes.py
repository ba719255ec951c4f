"""Two passes that stream, in the RTL, the model and the reference."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.circuits import poor_readout, with_heralds
from examples.mid_circuit import mid_circuit
from examples.surgery import surgery
from helios_hdl import Design, Graph, HeliosWarning, generate, weight_writes
from helios_hdl.base.bits import pack
from helios_hdl.design.deployed import after_writes
from helios_hdl.design.manifest.making import manifest_of
from helios_hdl.shots.codec import BeatCodec
from helios_sim import ReferenceDecoder, SimulatedDecoder
from helios_sim.beats import Beats
from helios_sim.cores import reference_for
from helios_sim.engines import open_engine
from tests.gateware.test_folded import (
    EVERYTHING,
    assert_explained_with_its_flips,
    assert_overruns_flag_their_own,
    assert_stalls_and_resets_as_modelled,
    modelled,
    sampled,
    scrambled,
)
from tests.gateware.test_incremental import assert_all_agree, assert_as_the_reference, incremental
from tests.support import memory, slow_except, wrong

TWO = {"correlated": True, "passes": 2}
HERALDED = with_heralds(memory(3, 7, 0.01), 0.05, 0.5)
DESIGNS = {
    "memory": cache(lambda: incremental(memory(3, 9, 0.01), 3, 1, **TWO, fifo_depth=3)),
    "tiles": cache(lambda: incremental(memory(3, 7, 0.02), 1, 3, **TWO, tile=3, runtime_weights=True)),
    "everything": cache(lambda: incremental(HERALDED, 3, 2, **EVERYTHING | TWO, suspend=True, fan_in=3)),
    "surgery": lambda: incremental(surgery(p=0.02), 4, 4, **TWO, tile=6),
    "distance seven": lambda: incremental(memory(7, 14, 0.007), 7, 1, **TWO, suspend=True),
}


@pytest.mark.parametrize("period", [None, 1, 40])
@pytest.mark.parametrize("name", slow_except(DESIGNS, "memory", long=list(DESIGNS)[2:]))
def test_rtl_equals_the_model_and_the_reference(name, period):
    design = DESIGNS[name]()
    payloads = np.concatenate([sampled(design, 40), scrambled(design, 400), sampled(design, 100)])
    assert_all_agree(design, "verilator", payloads, period)


@pytest.mark.long
def test_the_same_on_amaranth():
    design = DESIGNS["tiles"]()
    assert_all_agree(design, "amaranth", np.concatenate([sampled(design, 3), scrambled(design, 20)]))


@pytest.mark.long
@pytest.mark.parametrize("name", ["memory", "tiles"])
def test_random_stalls_and_resets_keep_to_the_models_cycles(name):
    assert_stalls_and_resets_as_modelled(DESIGNS[name]())


@pytest.mark.long
def test_with_no_pause_every_experiment_ends_and_an_overrun_flags_its_own():
    assert_overruns_flag_their_own(DESIGNS["memory"](), 0)


@given(st.integers(1, 4), st.integers(1, 4), st.booleans())
def test_the_correction_explains_the_shot_and_gives_the_flips(look_ahead, commit, suspend):
    circuit = memory(3, 6, 0.02)
    graph, shots = Graph.from_circuit(circuit), circuit.compile_detector_sampler(seed=0).sample(60)
    sizes = {"window": look_ahead + commit, "commit": commit}
    design = Design(graph, folded=True, incremental=True, **sizes, **TWO, suspend=suspend, correction=True)
    assert_explained_with_its_flips(graph, pack(shots), SimulatedDecoder(design).run(shots))
    payloads = np.concatenate([sampled(design, 10), scrambled(design, 60)])
    assert_as_the_reference(design, payloads, modelled(design, payloads))


@pytest.mark.parametrize("column", ["hint_source", "first_grown", "grown"])
def test_the_check_of_either_pass_can_fail(column):
    design = DESIGNS["tiles"]()
    payloads = sampled(design, 50)
    trace = modelled(design, payloads).results.trace
    walk = reference_for(design.plan)
    walk.push(Beats.of(design.plan, payloads))
    assert walk.differing(trace._replace(**{column: np.zeros_like(getattr(trace, column))})).mean() > 0.3


def test_the_reference_decoder_mostly_agrees():
    circuit = memory(3, 9, 0.01)
    design, shots = DESIGNS["memory"](), circuit.compile_detector_sampler(seed=0).sample(300)
    ours, reference = SimulatedDecoder(design).run(shots).observables, ReferenceDecoder(design)
    assert ours.mean() > 0.1 and (ours != [reference.decode(shot) for shot in shots]).mean() < 0.05


@pytest.mark.slow
@pytest.mark.parametrize("tile", [None, 3])
def test_writes_reach_both_passes(tile, tmp_path):
    design = replace(DESIGNS["tiles"](), tile=tile)
    noisy = Graph.from_circuit(poor_readout(3, 7, 0.001, 0.1, 0.001))
    writes = weight_writes(generate(design, tmp_path / "d.il"), noisy)
    plan, payloads = after_writes(design.plan, writes), sampled(design, 30)
    assert plan.kinds != design.plan.kinds and plan.first.kinds != design.plan.first.kinds
    for name in ("model", "verilator") if tile else ("model",):
        with open_engine(design, name) as engine:
            engine.write_weights(writes)
            trace = engine.stream(payloads, None, trace=True).results.trace
        for weighed, differs in ((plan, False), (design.plan, True)):
            walk = reference_for(weighed)
            walk.push(Beats.of(plan, payloads))
            assert walk.differing(trace).any() == differs


@pytest.mark.long
def test_it_makes_fewer_errors_than_one_pass():
    circuit = memory(7, 14, 0.007)
    sample = circuit.compile_detector_sampler(seed=0).sample(
        10_000, bit_packed=True, separate_observables=True
    )
    one, two = (wrong(incremental(circuit, 7, 1, correlated=True, passes=n), *sample) for n in (1, 2))
    assert 300 < two < 0.93 * one


@pytest.mark.slow
def test_a_patch_that_is_measured_early_has_its_outcome_a_lag_later():
    circuit = mid_circuit(3, measured=9, rounds=20, p=0.02)
    design = incremental(circuit, 3, 1, **TWO, measurements=True)
    beats = BeatCodec.of(design.plan).beats(pack(circuit.compile_sampler(seed=0).sample(2000)))
    fields = modelled(design, beats.reshape(-1, beats.shape[2])).results.fields
    outcome = (fields["outcomes"] ^ fields["observables"] ^ fields["estimate"]).reshape(2000, -1) & 1
    usable = 9 + manifest_of(design.plan)["streaming"]["lag"]
    assert usable == 14 and (outcome[:, usable:] != outcome[:, -1:]).mean() < 0.003
    assert (outcome[:, usable - 1] != outcome[:, -1]).mean() > 0.02


def test_a_code_with_no_second_basis_gets_one_pass_and_a_warning():
    graph = Graph.from_circuit(memory(5, 9, 0.01, code="repetition_code:memory"))
    with pytest.warns(HeliosWarning, match="--passes 2 has no effect: the code has no second basis"):
        design = Design(graph, folded=True, incremental=True, window=6, commit=1, **TWO)
    manifest = manifest_of(design.plan)
    assert (manifest["passes"], manifest["streaming"]["lag"]) == (1, 2)
