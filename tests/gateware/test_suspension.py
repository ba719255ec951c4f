"""Suspension in the RTL, the model and the reference, and what it does to the logical errors."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.circuits import fault_pairs, with_heralds
from helios_hdl import Design, HeliosError
from helios_hdl.design.manifest.making import fingerprint_of
from helios_hdl.shots.codec import BeatCodec
from helios_sim import SimulatedDecoder
from helios_sim.beats import Beats
from helios_sim.reference.folded.incremental_walk import IncrementalWalk
from helios_sim.results import SUBTREE
from tests.gateware.test_folded import (
    EVERYTHING,
    assert_explained_with_its_flips,
    modelled,
    sampled,
    scrambled,
)
from tests.gateware.test_incremental import ON, SIZES, assert_all_agree, assert_as_the_reference, incremental
from tests.support import graph_of, memory, mixed_shots, random_graphs, slow_except, wrong

DESIGNS = {
    "surface": cache(lambda: Design.from_distance(3, 9, **ON, window=4, commit=1, suspend=True)),
    "tiles": cache(lambda: incremental(memory(3, 7, 0.02), 3, 2, tile=3, correlated=True, suspend=True)),
    "everything": cache(
        lambda: incremental(with_heralds(memory(3, 7, 0.01), 0.05, 0.5), 3, 2, suspend=True, **EVERYTHING)
    ),
    "distance seven": lambda: incremental(memory(7, 14, 0.007), 7, 1, correlated=True, suspend=True),
}


@pytest.mark.parametrize("name", slow_except(DESIGNS, "surface", long=["everything", "distance seven"]))
def test_rtl_equals_the_model_and_the_reference(name):
    design = DESIGNS[name]()
    payloads = np.concatenate([sampled(design, 40), scrambled(design, 400), sampled(design, 100)])
    assert_all_agree(design, "verilator", payloads)


@given(random_graphs(12), st.booleans(), SIZES)
def test_the_correction_explains_the_shot_on_any_graph(graph, correlated, sizes):
    shots = mixed_shots(graph, 40)
    design = Design(graph, **ON, suspend=True, correction=True, correlated=correlated, **sizes)
    found = SimulatedDecoder(design).run(shots, bit_packed_shots=True)
    assert_explained_with_its_flips(graph, shots, found)
    payloads = np.concatenate([*BeatCodec.of(design.plan).beats(shots), scrambled(design, 60)])
    assert_as_the_reference(design, payloads, modelled(design, payloads))


def _turned(subtrees):
    subtrees["is_higher"] ^= 1
    return subtrees


@pytest.mark.parametrize("spoil", [lambda subtrees: subtrees[:0], _turned], ids=["none", "upside down"])
def test_the_reference_notices_wrong_subtrees(spoil):
    design = incremental(memory(5, 10, 0.01), 5, 1, suspend=True)
    payloads = sampled(design, 50)
    trace = modelled(design, payloads).results.trace
    spoiled = [spoil(np.frombuffer(each, SUBTREE).copy()).tobytes() for each in trace.subtrees]
    walk = IncrementalWalk(design.plan)
    walk.push(Beats.of(design.plan, payloads))
    assert walk.differing(trace._replace(subtrees=np.array(spoiled, object))).mean() > 0.05


@pytest.mark.parametrize("commit", [1, pytest.param(4, marks=pytest.mark.long)])
@pytest.mark.parametrize(
    "rounds", [pytest.param(3, marks=pytest.mark.slow), pytest.param(9, marks=pytest.mark.long)]
)
def test_every_pair_of_faults_at_distance_5(rounds, commit):
    circuit = memory(5, rounds, 0.001)
    design, (shots, flips) = incremental(circuit, 5, commit, suspend=True), fault_pairs(circuit)
    parts = range(0, len(shots), 500_000)
    assert sum(wrong(design, shots[at:][:500_000], flips[at:][:500_000]) for at in parts) == 0


@pytest.mark.long
def test_it_makes_fewer_errors():
    circuit = memory(7, 14, 0.007)
    sample = circuit.compile_detector_sampler(seed=0).sample(
        10_000, bit_packed=True, separate_observables=True
    )
    without, suspending = (
        wrong(incremental(circuit, 7, 1, correlated=True, suspend=on), *sample) for on in (False, True)
    )
    assert 300 < suspending < 0.97 * without


def test_a_part_with_no_boundary_still_ends_unexplained():
    chain = "".join(f"detector(0, {k}) D{k}\n" + f"error(0.1) D{k} D{k + 1} L0\n" * (k < 7) for k in range(8))
    design = Design(graph_of(chain), **ON, window=3, commit=1, suspend=True)
    shots = np.array([np.isin(range(8), fired) for fired in ([1], [1, 6], [0, 3, 4], [2, 3, 4])])
    model, rtl = (SimulatedDecoder(design, engine=engine).run(shots) for engine in ("model", "amaranth"))
    assert model.unexplained.tolist() == rtl.unexplained.tolist() == [True, False, True, True]
    np.testing.assert_array_equal(model.cycles, rtl.cycles)


def test_it_changes_the_fingerprint():
    design = DESIGNS["surface"]()
    assert fingerprint_of(design.plan) != fingerprint_of(replace(design, suspend=False).plan)


def test_only_the_incremental_core_has_it():
    with pytest.raises(HeliosError, match=r"a rule of the incremental core\. Add --incremental"):
        Design.from_distance(3, folded=True, suspend=True)
