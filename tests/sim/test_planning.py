import json
import re
from pathlib import Path

import pytest
import stim

from examples.patches import patches
from examples.surgery import surgery
from helios_boards.boards import BOARDS, platform_of
from helios_boards.pll import pll_for
from helios_hdl import Design, Graph, HeliosError, synthesize
from helios_hdl.cli import main
from helios_hdl.flow.area.chips import CHIPS, chip_named, require_fit
from helios_hdl.flow.area.estimate import (
    ECP5_CLOCKS,
    ECP5_INCREMENTAL_MHZ,
    estimated_block_rams,
    estimated_luts,
    estimated_memory_luts,
)
from helios_sim import plan
from helios_sim.planning.ranking import Candidate, best_of
from helios_sim.planning.target import Target
from tests.support import memory, no_reset, shorten_trials

MEMORY = memory(3, 40, 0.003)
ULX3S = {"round_time": "1us", "chip": "ulx3s"}


@pytest.fixture(autouse=True)
def few_shots(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shorten_trials(monkeypatch, 200_000)


def run(line, capsys):
    assert main([*line.split(), "--json"]) == 0, capsys.readouterr().err
    return json.loads(capsys.readouterr().out)


def test_the_file_is_the_chosen_design_and_keeps_up(capsys):
    memory(3, 40, 0.004).to_file("m.stim")
    facts = run("plan --circuit m.stim --measurements --round-time 1us --chip ulx3s -o d.toml", capsys)
    chosen = facts["chosen"]
    assert facts["distance"] == 3 and chosen in facts["candidates"]
    assert all(each["options"]["measurements"] for each in facts["candidates"])
    assert len({each["options"]["max_weight"] for each in facts["candidates"]}) >= 3
    assert chosen["options"]["correlated"] and chosen["logical_errors"] < 1.3 * facts["matching_errors"]
    design = Design.from_file("d.toml")
    assert estimated_luts(design.plan, "ecp5") == chosen["luts"] and design.measurements

    simulated = run("simulate --design d.toml --shots 300 --seed 5", capsys)
    assert simulated["kept_up"] and simulated["round_period"] == chosen["cycles_available"] == 60
    assert simulated["cycles_mean"] == pytest.approx(chosen["reaction_cycles"], rel=0.2)

    # A plan replaces its own file, and takes no clock from it, until the user edits it.
    again = run("plan --design d.toml --chip zcu216 -o e.toml", capsys)
    assert again["chosen"]["clock_method"] == "assumed" and len(again["candidates"]) == 1
    run("plan --design d.toml --chip ulx3s -o e.toml", capsys)
    assert run("generate --design e.toml -o e.v", capsys)["design"] == "e.used.toml"
    Path("e.toml").write_text(edited := Path("e.toml").read_text() + "axi = true\n")
    assert main(["plan", "--design", "d.toml", "--chip", "ulx3s", "-o", "e.toml"]) == 1
    assert Path("e.toml").read_text() == edited


@pytest.mark.long
def test_each_preference_wins_on_its_own_measure():
    chosen = {
        prefer: plan(memory(3, 8, 0.005), prefer=prefer, **ULX3S).as_dict()["chosen"]
        for prefer in ("accuracy", "area", "latency")
    }
    assert chosen["accuracy"]["logical_errors"] < 0.9 * chosen["area"]["logical_errors"]
    for prefer, key in (("area", "luts"), ("latency", "reaction_cycles")):
        assert min(chosen, key=lambda each: chosen[each][key]) == prefer


def test_counts_decide_when_there_are_many_and_the_usual_factors_when_there_are_few():
    graph = Graph.from_circuit(memory())

    def candidate(errors, reaction, **options):
        figures = dict.fromkeys(
            ("luts", "block_rams", "clock_mhz", "cycles_available", "cycles_per_round"), 1
        )
        design = Design(graph, **options)
        rest = {"options": {}, "clock_method": "given", "fits": True, "keeps_up": True}
        return Candidate(design=design, logical_errors=errors, reaction_cycles=reaction, **figures, **rest)

    for plain_errors, hinted_errors, is_hinted in ((0, 3, True), (3000, 3500, False), (3000, 2980, False)):
        pair = [candidate(plain_errors, 10), candidate(hinted_errors, 20, correlated=True)]
        assert best_of(pair, "accuracy").design.correlated == is_hinted


@pytest.mark.slow
@pytest.mark.parametrize(
    ("circuit", "kept"),
    [
        (surgery(), {}),
        (no_reset(40), {"repeat": 31}),
        (memory(3, 6).detector_error_model(decompose_errors=True), {"window": 7}),
        (memory(3, 2), {"incremental": True}),
        (memory(3, 6), {"pe": "paper", "max_weight": 4, "fifo_depth": 4}),
        (stim.Circuit("X_ERROR(0.1) 0\nM 0\nDETECTOR rec[-1]"), {}),
    ],
)
def test_other_circuits_and_kept_options(circuit, kept):
    choice = plan(circuit, **ULX3S, **kept)
    assert all(kept.items() <= each["options"].items() for each in choice.as_dict()["candidates"])
    assert "chosen" in str(choice) and choice.design.streams


def test_the_quickest_folded_design_is_incremental_with_the_least_commit_that_keeps_up():
    commits = []
    for round_time in ("1us", "220ns"):
        design = plan(MEMORY, round_time=round_time, chip="ulx3s", folded=True, prefer="latency").design
        assert design.incremental and design.window == 3 + design.commit
        commits.append(design.commit)
    assert commits[0] == 1 < commits[1]


def test_a_distance_along_time_gets_no_window():
    rounds = "M(0.05) 0\nDETECTOR(0, 0) rec[-1] rec[-2]\nSHIFT_COORDS(0, 1)\n"
    stability = stim.Circuit(f"M(0.05) 0\nOBSERVABLE_INCLUDE(0) rec[-1]\n{rounds * 8}")
    assert plan(stability, **ULX3S).design.window is None


@pytest.mark.parametrize(
    ("flags", "remedies"),
    [
        pytest.param("--round-time 50ns --commit 3", 2, marks=pytest.mark.long),
        ("--round-time 1us --luts 900", 1),
    ],
)
def test_if_nothing_fits_nothing_is_written_and_each_remedy_works(flags, remedies, capsys):
    MEMORY.to_file("m.stim")
    line = f"plan --circuit m.stim --chip ulx3s --prefer area -o d.toml {flags}"
    assert main(line.split()) == 1 and not Path("d.toml").exists()
    advised = re.findall(r"--(?:round-time|clock|chip|luts) [\w-]+", capsys.readouterr().err)
    assert len(advised) == remedies
    for remedy in advised:
        run(f"{line.replace('--luts 900', '')} {remedy}", capsys)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"chip": "ulx3"}, "Did you mean ulx3s"),
        ({"round_time": "1"}, "not a number with a unit"),
        ({"round_time": None}, "needs the time from one round"),
        ({"clock": 0}, "must be from 1 to 2000"),
        ({"luts": 0}, "LUTs of the chip"),
        ({"prefer": "speed"}, "Choose one of: accuracy, area, latency"),
        ({"passes": 1}, "no effect without --correlated"),
        ({"folded": True, "pe": "paper"}, "only the fast PE"),
        ({"output": "m.stim"}, "would overwrite the input"),
    ],
)
def test_refusals(change, message):
    MEMORY.to_file("m.stim")
    with pytest.raises(HeliosError, match=message):
        plan("m.stim", **ULX3S | change)


@pytest.mark.parametrize("board", BOARDS)
def test_each_board_has_its_chip_and_an_ecp5_can_make_every_planned_clock(board):
    platform = platform_of(board)
    assert chip_named(board) == chip_named(platform.device)
    if chip_named(board).family == "ecp5":
        for mhz in (ECP5_INCREMENTAL_MHZ, *dict(ECP5_CLOCKS).values()):
            assert pll_for(platform, mhz).mhz == pytest.approx(mhz)


def test_a_part_may_have_its_package():
    assert chip_named("XCZU49DR-ffvf1760-2-e") == chip_named("zu49dr") == chip_named("ZCU216")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("family", "options"),
    [
        ("xcup", {}),
        ("ecp5", {"folded": True}),
        pytest.param("ecp5", {"folded": True, "tile": 4, "window": 24}, marks=pytest.mark.long),
        pytest.param("xcup", {"folded": True, "tile": 4, "window": 24}, marks=pytest.mark.long),
    ],
)
def test_the_estimate_is_within_a_quarter_of_synthesis(family, options):
    design = Design(
        Graph.from_circuit(memory(5 if "tile" in options else 3, 6)), **{"window": 4, "commit": 1} | options
    )
    found = synthesize(design, family=family, route=False)
    assert estimated_luts(design.plan, family) == pytest.approx(found.luts, rel=0.25)
    assert estimated_block_rams(design.plan, family) == pytest.approx(found.block_rams, abs=1)
    assert estimated_memory_luts(design.plan, family) == pytest.approx(found.memory_luts, rel=0.3, abs=20)
    assert (found.block_rams > 0) == ("tile" in options)


@pytest.mark.long
def test_the_estimate_follows_a_deeper_fifo():
    designs = [Design.from_distance(3, 6, folded=True, window=6, commit=3, fifo_depth=n) for n in (16, 1024)]
    shallow, deep = (synthesize(design, family="ecp5", route=False) for design in designs)
    added = estimated_luts(designs[1].plan, "ecp5") - estimated_luts(designs[0].plan, "ecp5")
    assert added == pytest.approx(deep.luts - shallow.luts, abs=60) and added < 300
    assert estimated_block_rams(designs[1].plan, "ecp5") == deep.block_rams > 0


def test_a_design_can_have_too_much_lut_memory_and_few_enough_luts():
    design, chip = Design.from_distance(3, 6, folded=True, window=6, commit=3), chip_named("zcu216")
    needed = estimated_memory_luts(design.plan, "xcup")
    assert Target(chip, "1us").lacks(design.plan) is None
    assert Target(chip._replace(memory_luts=needed), "1us").lacks(design.plan) == "memory_luts"
    assert all(each.luts / 5 < each.memory_luts < each.luts for each in CHIPS)
    with pytest.raises(HeliosError, match="213,601 LUTs of memory, and the XCZU49DR has 213,600"):
        require_fit({"luts": 300_000, "memory_luts": 213_601}, chip)


@pytest.mark.long
def test_a_tile_is_chosen_only_where_the_untiled_core_is_too_large():
    circuit, kept = patches([3] * 8, rounds=20), {"correlated": True, "passes": 1, "max_weight": 16}
    roomy, tight = (
        plan(circuit, round_time="2us", chip="ulx3s", luts=luts, **kept) for luts in (None, 10_000)
    )
    assert not any("tile" in each["options"] for each in roomy.as_dict()["candidates"])
    assert tight.design.plan.is_tiled and f"--tile {tight.design.tile}" in str(tight)
    assert tight.as_dict()["chosen"]["luts"] <= 7000 < roomy.as_dict()["chosen"]["luts"]
