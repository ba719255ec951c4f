"""`plan --processor` chooses a tile, a commit and a FIFO that keep up."""

import re

import pytest

from helios_hdl import Design, HeliosError, Machine
from helios_sim import plan, simulate
from helios_sim.planning import program_trials, trials

MACHINE = Machine(2, 2, 3, "uniform:0.001")


@pytest.fixture(autouse=True)
def short_trials(monkeypatch):
    monkeypatch.setattr(trials, "PROOF_ROUNDS", 4000)
    monkeypatch.setattr(program_trials, "_ERROR_CHECKS", 200_000)


def test_the_chosen_design_keeps_up_and_its_file_gives_it_back(tmp_path):
    choice = plan(MACHINE, tmp_path / "m.toml", round_time="500ns", clock=100, chip="xczu49dr", prefer="area")
    design, facts = Design.from_file(tmp_path / "m.toml"), choice.as_dict()
    assert design == choice.design and design.machine == MACHINE and design.tile is None
    assert facts["proved_in_rounds"] == 4000 and "early report" in str(choice)
    assert simulate(design, shots=50, round_period=50).overflows == 0
    assert facts["chosen"]["long_reaction_cycles"] == pytest.approx(
        facts["chosen"]["reaction_cycles"], rel=0.1
    )


@pytest.mark.long
def test_a_quicker_round_takes_a_larger_commit_or_tile_and_the_remedy_works():
    options = {"clock": 100, "chip": "xczu49dr"}
    slow, quick = (plan(MACHINE, round_time=time, **options).design for time in ("2us", "200ns"))
    assert slow.commit == 1 < quick.commit and slow.correlated and quick.correlated
    with pytest.raises(HeliosError, match="keeps up") as refusal:
        plan(MACHINE, round_time="60ns", tile=8, **options)
    assert plan(
        MACHINE, round_time=re.search(r"--round-time (\w+)", str(refusal.value))[1], tile=8, **options
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [({"confidence": True}, "--confidence"), ({"rounds": 5}, "no effect"), ({"tile": 3}, "--tile 8")],
)
def test_what_no_processor_can_have_is_refused(options, message):
    with pytest.raises(HeliosError, match=message):
        plan(MACHINE, round_time="1us", chip="ulx3s", **options)
