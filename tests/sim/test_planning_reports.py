"""What `plan` tries before it refuses, and what it says of a long run."""

import re
from dataclasses import replace
from statistics import mean

import pytest
import stim

from helios_hdl import HeliosError, HeliosWarning
from helios_hdl.flow.area.chips import Chip
from helios_hdl.graph.stim.files import load
from helios_sim import plan, simulate
from helios_sim.planning import choice, pool, remedies, search, trials
from helios_sim.planning.subjects import CircuitSubject
from helios_sim.planning.target import Target
from tests.support import CASES, DATA, memory, needs_data, shorten_trials

HEAVY = memory(3, 40, 0.01)
KEPT = {"chip": "ulx3s", "clock": 100, "folded": True, "max_weight": 16}
ONE_PASS = {"correlated": True, "passes": 1}


@pytest.fixture(autouse=True)
def few_shots(monkeypatch, request):
    if not request.node.get_closest_marker("long"):
        shorten_trials(monkeypatch, 100_000)
        monkeypatch.setattr(choice, "TAIL_REACTIONS", 1000)


def refusal(circuit, **options):
    with pytest.raises(HeliosError) as caught:
        plan(circuit, **options)
    return str(caught.value)


@pytest.mark.long
def test_a_fifo_that_overflows_is_deepened_or_else_named():
    options = KEPT | {"round_time": "150ns", **ONE_PASS, "incremental": True, "window": 15, "commit": 12}
    facts = plan(HEAVY, **options).as_dict()
    assert facts["chosen"]["options"]["fifo_depth"] > 16 and facts["candidates"][0]["failed"] == "backlog"

    message = refusal(HEAVY, **options, fifo_depth=4)
    assert "That mean is enough, but its FIFO of 4 overflows" in message
    assert plan(HEAVY, **options, fifo_depth=int(re.search(r"--fifo-depth (\d+)", message)[1])).design


def pool_for(chip, round_time):
    return pool.Pool(
        CircuitSubject(load(HEAVY, stim.Circuit), {}, "area", 0, None),
        {},
        Target(chip, round_time, 100),
        "area",
        lambda: None,
    )


def test_the_luts_that_a_refusal_names_have_enough_that_can_be_memory(monkeypatch):
    whole = Chip("part", "xcup", 100_000, 200_000, 100, memory_luts=2000)
    monkeypatch.setattr(remedies, "chip_of", lambda name: whole)
    tried = pool_for(whole.with_luts(3000), "1us")
    found = tried.measure({"folded": True, "window": 6, "commit": 3})
    luts = int(re.search(r"--luts (\d+)", remedies.why_nothing_works(tried))[1])
    lacking = [
        Target(whole.with_luts(each), "1us").lacks(found.design.plan) for each in (luts * 9 // 10, luts)
    ]
    assert lacking == ["memory_luts", None]


def test_a_design_that_is_proposed_twice_is_simulated_once(monkeypatch):
    tried = pool_for(Chip("part", "xcup", 100_000, 200_000, 100), "400ns")
    proposal = {"folded": True, "window": 6, "commit": 3, "fifo_depth": 2}
    deeper = tried.measure(proposal)
    assert tried.candidates[0].failed == "backlog" and deeper.design.fifo_depth > 2
    monkeypatch.setattr(trials, "deepest_backlog", lambda *_: pytest.fail("It was simulated again."))
    assert tried.measure(proposal) is deeper


@pytest.fixture
def windowed_only(monkeypatch):
    monkeypatch.setattr(search, "_INCREMENTAL_MODES", ())


def test_two_passes_that_stream_and_suspension_are_tried_for_accuracy_alone():
    options = {"round_time": "1us", **KEPT, "incremental": True, "window": 8, "commit": 4}

    def tried(prefer):
        found = plan(memory(3, 5, 0.01), **options, prefer=prefer).as_dict()["candidates"]
        return {(name, each["options"].get(name)) for each in found for name in ("passes", "suspend")}

    assert tried("accuracy") - tried("latency") == {("passes", 2), ("suspend", True)}


@pytest.mark.slow
def test_the_commit_grows_until_the_design_keeps_up_or_else_the_pace_is_named():
    options = KEPT | ONE_PASS | {"round_time": "110ns", "prefer": "latency"}
    assert plan(HEAVY, **options).design.commit > 6
    assert "So it fails on its mean pace" in refusal(HEAVY, **options, commit=3)


@pytest.mark.slow
def test_two_passes_get_a_larger_commit_though_one_pass_works(windowed_only):
    tried = plan(HEAVY, round_time="550ns", **KEPT).as_dict()["candidates"]
    hinted = [each["options"] for each in tried if not each["failed"] and "correlated" in each["options"]]
    assert min(options["commit"] for options in hinted if options.get("passes") == 1) <= 3
    assert min(options["commit"] for options in hinted if "passes" not in options) > 6


@needs_data
@pytest.mark.long
@pytest.mark.parametrize(
    ("d", "options"),
    [
        (7, {"chip": "ulx3s", "incremental": True, "passes": 1, "prefer": "latency"}),
        (5, {"chip": "zcu216", "clock": 100, "passes": 2}),
        (5, {"chip": "zcu216", "clock": 100, "passes": 2, "fifo_depth": 24}),
    ],
)
def test_heavy_noise_keeps_up_for_as_long_as_planned(d, options):
    circuit = DATA / "circuits" / f"si1000_d{d}_p0.002.stim"
    chosen = plan(circuit, round_time="1us", folded=True, correlated=True, max_weight=16, **options)
    period = chosen.as_dict()["chosen"]["cycles_available"]
    assert not simulate(replace(chosen.design, length=1000), shots=100, seed=1, round_period=period).overflows


def test_a_short_circuit_gets_the_reaction_of_a_long_run_too(windowed_only):
    sizes = {"window": 8, "commit": 4}
    chosen = plan(memory(3, 5, 0.01), round_time="1us", **KEPT, **sizes, correlated=True, passes=2)
    facts, figures = chosen.as_dict(), chosen.as_dict()["chosen"]
    assert facts["circuit_rounds"] == 6 and facts["long_rounds"] == [24, 27]
    runs = [simulate(replace(chosen.design, length=n), shots=200, round_period=100) for n in range(60, 64)]
    assert figures["long_reaction_cycles"] == pytest.approx(mean(run.cycles_mean for run in runs), rel=0.06)
    assert figures["long_reaction_cycles"] > 1.1 * figures["reaction_cycles"]
    assert 2 < facts["long_reaction_cycles_p999"] / figures["long_reaction_cycles"] < 10
    assert "own 6 rounds" in str(chosen) and "experiments of 24 to 27 rounds" in str(chosen)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("sizes", "words"),
    [
        ({}, "no window, so it takes only experiments of 3 rounds"),
        ({"window": 4, "commit": 1}, "only one length"),
    ],
)
def test_a_design_with_only_one_length_says_so(sizes, words):
    chosen = plan(memory(3, 2), round_time="1us", **KEPT, **sizes)
    assert {each["long_reaction_cycles"] for each in chosen.as_dict()["candidates"]} == {None}
    assert words in str(chosen) and "cannot be run long" in str(chosen)


@pytest.mark.long
@pytest.mark.parametrize(("code", "pays"), [("unrotated_memory_x", True), ("rotated_memory_z", False)])
def test_a_longer_look_ahead_is_measured_and_taken_where_it_pays(code, pays, monkeypatch, windowed_only):
    monkeypatch.setattr(trials, "_ERROR_DETECTORS", 600_000)
    circuit = memory(3, 20, 0.008, code=f"surface_code:{code}")
    chosen = plan(circuit, round_time="10us", **KEPT, correlated=True, passes=2, commit=1)
    assert {4, 7} <= {each["options"]["window"] for each in chosen.as_dict()["candidates"]}
    assert (chosen.design.window > 4) == pays != ("gains too little" in str(chosen))


@pytest.mark.slow
def test_a_refusal_says_that_rounds_were_merged():
    message = refusal(
        CASES / "floquet.stim", round_time="120ns", chip="ulx3s", commit=2, max_weight=16, **ONE_PASS
    )
    assert "4 values were merged into each beat" in message


@pytest.mark.slow
def test_no_observable_gives_no_count_of_errors():
    circuit = stim.Circuit(str(memory(3, 4)).rpartition("OBSERVABLE_INCLUDE")[0])
    with pytest.warns(HeliosWarning, match="no observable"):
        chosen = plan(circuit, round_time="1us", **KEPT)
    assert {each["logical_errors"] for each in chosen.as_dict()["candidates"]} == {None}
    assert "Errors" not in str(chosen)
