"""The tiled cores' RTL against their model, and both against the references."""

from dataclasses import replace
from functools import cache
from itertools import groupby

import numpy as np
import pytest
import stim
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from benchmarks.circuits import with_heralds
from examples.patches import patches
from examples.surgery_grid import surgery_grid
from helios_hdl import Design, Graph, generate, weight_writes
from helios_hdl.design.manifest.making import manifest_of
from helios_hdl.shots.codec import BeatCodec
from helios_sim import SimulatedDecoder
from helios_sim.engines import open_engine
from helios_sim.noise import noise_for
from tests.gateware import test_folded, test_incremental
from tests.gateware.test_folded import sampled, scrambled, with_kinds
from tests.gateware.test_weight_table import decoded
from tests.graph.test_fold import folded
from tests.support import (
    assert_rtl_streams_as_modelled,
    memory,
    mixed_shots,
    random_graphs,
    slow_except,
    wrong,
)

EVERYTHING = dict.fromkeys(("correlated", "erasures", "correction", "runtime_weights"), True)
HERALDED = with_heralds(memory(3, 7, 0.01), 0.05, 0.5)
DESIGNS = {
    "surface": cache(
        lambda: folded(memory(3, 9, 0.02), tile=2, incremental=True, window=4, commit=1, fifo_depth=3)
    ),
    "patches": cache(
        lambda: folded(
            patches([3, 5, 3], "zx", rounds=9, p=0.01),
            tile=8,
            incremental=True,
            window=6,
            commit=3,
            correlated=True,
        )
    ),
    "surgery": cache(
        lambda: folded(surgery_grid(p=0.01), tile=8, window=6, commit=3, correlated=True, passes=1)
    ),
    "everything": cache(lambda: folded(HERALDED, tile=4, window=5, commit=2, fan_in=3, **EVERYTHING)),
    "everything, incremental": cache(
        lambda: folded(HERALDED, tile=4, incremental=True, window=5, commit=2, fan_in=3, **EVERYTHING)
    ),
}


def assert_as_the_reference(design, payloads, log):
    (test_incremental if design.incremental else test_folded).assert_as_the_reference(design, payloads, log)


def assert_all_agree(design, engine, payloads, period=None):
    log = assert_rtl_streams_as_modelled(design, engine, payloads, period)
    assert_as_the_reference(design, payloads, log)


@pytest.mark.parametrize("name", slow_except(DESIGNS, "surface", long=["surgery", "everything", "patches"]))
def test_rtl_equals_the_model_and_the_reference(name):
    design = DESIGNS[name]()
    assert design.plan.is_tiled
    payloads = np.concatenate([sampled(design, 20), scrambled(design, 200), sampled(design, 40)])
    for period in (None, 1, 60):
        assert_all_agree(design, "verilator", payloads, period)


SIZES = st.sampled_from([{"window": 2, "commit": 1}, {"window": 3, "commit": 2, "fan_in": 2}])
SWITCHES = st.fixed_dictionaries({name: st.booleans() for name in (*EVERYTHING, "incremental")})


@pytest.mark.long
@settings(max_examples=10)
@given(random_graphs(9), st.integers(1, 2), SWITCHES, SIZES)
def test_any_graph_with_any_options_on_amaranth(graph, tile, options, sizes):
    design = Design(graph, folded=True, tile=tile, **options, **sizes)
    assume(len(design.plan.pes) > tile)
    assert design.plan.is_tiled
    beats = BeatCodec.of(design.plan).beats(mixed_shots(graph, 3))
    assert_all_agree(design, "amaranth", np.concatenate([*beats, scrambled(design, 8)]))


@pytest.mark.long
@pytest.mark.parametrize("tile", [12, 18])
def test_distance_17_on_verilator(tile):
    design = folded(memory(17, 60, 0.003), tile=tile, incremental=True, window=34, commit=17, correlated=True)
    assert_all_agree(design, "verilator", sampled(design, 20))


@pytest.mark.parametrize(
    "name", ["surface", *(pytest.param(name, marks=pytest.mark.long) for name in DESIGNS if "every" in name)]
)
@pytest.mark.slow
def test_random_stalls_and_resets_keep_to_the_models_cycles(name):
    test_folded.assert_stalls_and_resets_as_modelled(DESIGNS[name]())


def test_with_no_pause_every_experiment_ends_and_an_overrun_flags_its_own():
    test_folded.assert_overruns_flag_their_own(DESIGNS["surface"](), 0)


@pytest.mark.slow
@pytest.mark.parametrize("options", [{"incremental": True}, pytest.param({}, marks=pytest.mark.long)])
def test_tiles_make_about_the_errors_of_the_untiled_core(options):
    whole = folded(memory(5, 12, 0.008), window=10, commit=5, correlated=True, **options)
    shots = noise_for(whole, None, 0).shots(0, 10_000)
    untiled, *tiled = (wrong(replace(whole, tile=tile), *shots) for tile in (None, 2, 6))
    assert untiled > 500 and tiled == pytest.approx([untiled] * 2, rel=0.03)


@pytest.mark.long
def test_one_core_follows_a_source_that_chooses_how_long_each_phase_of_the_surgery_lasts():
    design = DESIGNS["surgery"]()
    # Each phase has one kind that repeats.
    runs = [(kind, len(list(run))) for kind, run in groupby(manifest_of(design.plan)["kinds"])]
    for lengths in [(5, 9, 6, 5, 12, 5), (8, 5, 5, 11, 5, 7)]:
        circuit = surgery_grid(lengths=lengths, p=0.01)
        fixed = replace(design, graph=Graph.from_circuit(circuit))
        shots = circuit.compile_detector_sampler(seed=0).sample(30, bit_packed=True)
        more = iter(lengths)
        kinds = [kind for kind, count in runs for _ in range(count + (next(more) - 5 if count > 1 else 0))]
        fired = BeatCodec.of(fixed.plan).beats(shots)[..., : design.plan.layout.sites]
        with open_engine(design, "verilator") as rtl:
            results = rtl.stream(np.concatenate(with_kinds(design, kinds, fired)), None).results
        finals = results.rows(results.flag("last"))
        expected = SimulatedDecoder(fixed).run(shots, bit_packed_shots=True).observables
        assert not (finals.flag("bad_kind") | finals.flag("short")).any() and expected.any()
        np.testing.assert_array_equal(finals.fields["observables"], expected)


def test_each_tile_has_its_own_calibration(tmp_path):
    """Three equal patches have a tile each, and the measurements of the second get worse."""
    circuit = patches([3] * 3, rounds=7)
    design = folded(circuit, tile=4, window=4, commit=2, runtime_weights=True, correlated=True, passes=1)
    before, flip, after = str(circuit).partition("REPEAT")
    lines = after.splitlines()
    flips = [k for k, line in enumerate(lines) if line.strip().startswith("X_ERROR")]
    lines[flips[2]] = lines[flips[2]].replace("0.001", "0.02")
    worse = Graph.from_circuit(stim.Circuit(before + flip + "\n".join(lines)))
    path, manifest = generate(design, tmp_path / "d.il"), manifest_of(design.plan)
    old, new = (set(weight_writes(path, graph)) for graph in (design.graph, worse))
    assert {decoded(manifest, word)["tile"] for word in old} == {0, 1, 2}
    assert {decoded(manifest, word)["tile"] for word in new - old} == {1}
