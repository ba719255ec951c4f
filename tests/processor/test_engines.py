"""The three engines agree cycle for cycle, and with the reference, on legal programs and on any others."""

from contextlib import ExitStack

import numpy as np
import pytest

from helios_hdl.base.bits import pack, to_integer
from helios_hdl.design.payloads.ports import split_fields
from helios_sim import Session
from helios_sim.engines import open_engine
from helios_sim.engines.bench import Stimulus
from helios_sim.engines.verilator_bench import VerilatorBench
from helios_sim.reference.processor.run import ProcessorReference
from tests.processor.support import bits_of, garbled, of_cells, processor, random_run, reports_in

slow, long = pytest.mark.slow, [pytest.mark.slow, pytest.mark.long]
#: Lanes that are joined, one that is empty, hints, run-time weights, and a queue that overflows at once.
RICH = {
    "rows": 2,
    "columns": 3,
    "correlated": True,
    "commit": 1,
    "tile": 32,
    "fifo_depth": 2,
    "runtime_weights": True,
}
DESIGNS = [
    pytest.param({"rows": 2, "columns": 2}, id="plain", marks=long),
    pytest.param(RICH, id="rich", marks=long),
    pytest.param(
        {"rows": 1, "columns": 2, "tile": 16, "window": 6, "correlated": True}, id="one tile", marks=long
    ),
    pytest.param(
        {"rows": 3, "columns": 1, "fan_in": 4, "commit": 7, "max_weight": 6}, id="deep tree", marks=long
    ),
    pytest.param({"rows": 1, "columns": 2, "correlated": True, "suspend": True}, id="suspension", marks=long),
    pytest.param({"rows": 3, "columns": 3, "distance": 5, "noise": "si1000:0.002"}, id="d=5", marks=long),
]


def varied_runs(design, count):
    """Beats and a round period. Some runs have heavy noise, some illegal operations, and some lose rounds."""
    for seed in range(count):
        noise = [None, "uniform:0.01"][seed % 2]
        _, beats = random_run(
            design, seed, [1, 2, 25, 31, 40][seed % 5], noise, injects=True, shortest_merge=2
        )
        yield garbled(design, beats, seed, [0, 0.03, 0.3][seed % 3]), [None, 400, 25, 2][seed // 2 % 4]


def checked_run(design, model, beats, period):
    log = model.stream(bits_of(design, beats), period, trace=True)
    lost = set(np.flatnonzero(~log.taken).tolist())
    reports = reports_in(log)
    assert ProcessorReference(design.plan).check(beats, model, lost) == (False, of_cells(reports))
    assert [each["last"] for each in reports] == [0] * (len(reports) - 1) + [1]
    assert reports[-1]["overflow"] == bool(lost)
    return log


@pytest.mark.parametrize("options", [{"rows": 2, "columns": 2}, RICH], ids=["plain", "rich"])
def test_the_model_agrees_with_the_reference(options):
    design = processor(**options)
    with open_engine(design, "model") as model:
        logs = [checked_run(design, model, *run) for run in varied_runs(design, 16)]
    reports = [each for log in logs for each in reports_in(log)]
    assert {(each["what"], each["invalid"]) for each in reports} >= {(w, i) for w in range(3) for i in (0, 1)}
    assert any(each["what"] == 3 and not each["last"] for each in reports)


@pytest.mark.parametrize("fault", ["a flip", "a grown edge"])
def test_the_reference_notices_a_wrong_correction(fault):
    design = processor(2, 2)
    _, beats = random_run(design, 0, 20)
    with open_engine(design, "model") as model:
        model.stream(bits_of(design, beats), None, trace=True)
    grown = model.grown
    if fault == "a flip":
        grown["flipped"][np.flatnonzero(grown["flipped"])[-1]] = False
    else:
        model.grown = np.delete(grown, np.flatnonzero(~grown["flipped"])[0])
    assert ProcessorReference(design.plan).check(beats, model).differs


@pytest.mark.parametrize("options", DESIGNS)
def test_the_verilog_agrees_with_the_model(options):
    design = processor(**options)
    with open_engine(design, "model") as model, open_engine(design, "verilator") as verilog:
        for beats, period in varied_runs(design, 60):
            ours, theirs = (
                checked_run(design, model, beats, period),
                verilog.stream(bits_of(design, beats), period),
            )
            assert reports_in(theirs) == reports_in(ours)
            assert (theirs.taken.tolist(), theirs.max_backlog) == (ours.taken.tolist(), ours.max_backlog)


@slow
def test_amaranths_simulator_agrees_with_the_model():
    design = processor(1, 2, commit=2, fifo_depth=2)
    _, beats = random_run(design, 1, 12, "uniform:0.005")
    with open_engine(design, "model") as model, open_engine(design, "amaranth") as amaranth:
        ours, theirs = (reports_in(each.stream(bits_of(design, beats), 30)) for each in (model, amaranth))
    assert theirs == ours and len(ours) > 4


@slow
def test_written_weights_take_effect_in_the_same_round_on_both_engines():
    design = processor(**RICH)
    ranges, layout = design.plan.ports.config_ranges, design.plan.ports.config
    random = np.random.default_rng(0)
    writes = [
        sum(int(random.choice(own)) << layout[name].offset for name, own in ranges.items())
        for _ in range(900)
    ]
    writes[-1] |= 1 << layout["apply"].offset
    _, beats = random_run(design, 3, 60, "uniform:0.01")

    def pushes(engine, writes):
        with Session(design, engine=engine, round_period=2000) as session:
            found = [session.push(**beat) for beat in beats[:20]]
            session.write_weights(writes)
            return found + [session.push(**beat) for beat in beats[20:]]

    assert pushes("verilator", writes) == pushes("model", writes) != pushes("model", writes[-1:])


@slow
def test_no_report_is_dropped_when_every_cell_reports_at_once_and_the_sink_stalls():
    design = processor(2, 2)
    machine = design.machine
    # Each cell asks for a readout and for both merges in every second round, which is all that it can.
    storm = [{"operations": machine.operations(["measure_z east south"] * 4) * (t % 2)} for t in range(40)]
    _, legal = random_run(design, 0, 30)
    beats = [beat | {"measurements": 0, "last": 0} for beat in storm] + legal
    with open_engine(design, "model") as model:
        expected = reports_in(checked_run(design, model, beats, None))
    # Two runs come back to back, so the second is in the queue while the first still reports.
    last = np.array([beat["last"] for beat in beats] * 2, np.bool_)
    stimulus = Stimulus(
        beats=pack(bits_of(design, beats * 2)),
        delays=np.ones(len(last), np.int64),
        ends=last,
        waits=np.arange(len(last)) == len(last) - 1,
        ready=np.random.default_rng(0).random(997) < 0.1,
    )
    with ExitStack() as cleanup:
        seen = VerilatorBench(design, cleanup).run(stimulus)
    reports = split_fields(design.plan.ports.result, map(to_integer, seen.payloads))
    assert reports == [{name: each[name] for name in reports[0]} for each in expected] * 2
    assert len(expected) > 20 * 4 * 4
