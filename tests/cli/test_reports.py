import json
from collections import Counter

import pytest

from helios_hdl.cli import main
from helios_hdl.cli.summaries import of_report
from helios_hdl.shots.report import Report, error_interval
from tests.support import memory, no_reset

BUSY = "simulate -d 3 -p 0.03 --window 4 --commit 2 --fifo-depth 2 --rounds 300 --shots 20"


def printed(line, capsys):
    assert main(line.split()) == 0
    return capsys.readouterr().out


def facts(line, capsys):
    return json.loads(printed(f"{line} --json", capsys))


def test_a_stream_says_first_whether_it_kept_up(capsys):
    first, second, *rest = printed(BUSY, capsys).splitlines()
    assert first == "The decoder kept up with a round every 100 cycles."
    assert "a window of 4 rounds, a commit of 2 and a FIFO of 2" in second
    assert "Logical errors" in rest[1] and "Reaction time" in rest[2]


@pytest.mark.parametrize("core", ["", "--folded"])
def test_the_period_and_the_fifo_that_are_advised_are_the_least_that_are_enough(core, capsys):
    line = f"{BUSY} {core} --round-period 3"
    found = facts(line, capsys)
    period, depth = found["enough_round_period"], found["enough_fifo_depth"]
    text = printed(line, capsys)
    assert text.startswith("The decoder did not keep up") and "no error rate" in text
    assert f"--round-period {period} " in text and f"--fifo-depth {depth} " in text
    for flag, least in (("--round-period", period), ("--fifo-depth", depth)):
        assert facts(f"{line} {flag} {least}", capsys)["kept_up"]
        assert not facts(f"{line} {flag} {least - 1}", capsys)["kept_up"]


def test_no_fifo_is_advised_where_none_helps(capsys):
    assert "no FIFO is deep enough" in printed(f"{BUSY} --round-period 1 --rounds 9000 --shots 1", capsys)


@pytest.mark.parametrize(
    ("shots", "tail"),
    [(99, ""), (100, "90% within 90, "), (9999, "99% within 9,900, "), (10**5, "99.99% within 99,990, ")],
)
def test_a_percentile_has_ten_shots_beyond_it(shots, tail):
    summary = of_report(Report(histogram=Counter(range(1, shots + 1))), "m")[1]
    assert f"cycles, {tail}slowest {shots:,}" in summary


def test_errors_come_with_a_margin():
    # Newcombe, Statistics in Medicine 17 (1998), gives these for Wilson's method.
    assert error_interval(81, 263) == pytest.approx((0.2553, 0.3662), abs=1e-4)
    assert error_interval(0, 20) == pytest.approx((0, 0.1611), abs=1e-4)
    every = of_report(Report(histogram=Counter({5: 20}), logical_errors=20), "m")[1]
    assert "20 of 20 shots, or 100% (95% interval: 84% to 100%)" in every
    assert (
        "none in 20 shots, so the rate is below 16%" in of_report(Report(histogram=Counter({5: 20})), "m")[1]
    )


@pytest.mark.parametrize(("circuit", "merged"), [(no_reset(20), True), (memory(3, 8), False)])
def test_merged_rounds_are_mentioned(circuit, merged, tmp_path, capsys):
    circuit.to_file(tmp_path / "c.stim")
    text = printed(f"simulate --circuit {tmp_path}/c.stim --folded --window 8 --commit 2 --shots 5", capsys)
    assert ("2 values were merged into each beat" in text) == merged
