"""Soft bits with each other option: the RTL against the model, and the model against the reference."""

from functools import cache

import numpy as np
import pytest

from benchmarks.circuits import with_heralds
from helios_hdl.base.bits import pack, to_integer
from helios_hdl.design.payloads.ports import split_fields
from helios_sim import simulate
from helios_sim.engines import open_engine
from helios_sim.processor.workloads import workload_of
from tests.gateware.test_folded import sampled, scrambled
from tests.processor.support import bits_of, garbled, processor, reports_in
from tests.processor.test_engines import RICH, checked_run
from tests.soft.support import circuit_of, soft
from tests.support import assert_rtl_streams_as_modelled, no_reset, slow_except

#: With a correction, the X checks are decoded too. Their first soft values wait a round for their edges.
DESIGNS = {
    "incremental": lambda: soft(correlated=True),
    "one bit, windowed": lambda: soft(core="windowed", soft_bits=1, correction=True),
    "two passes, tiles": lambda: soft(core="windowed", correlated=True, tile=3),
    "tiles, written, erased": lambda: soft(
        with_heralds(circuit_of(), 0.05, 0.5),
        **dict.fromkeys(("correlated", "runtime_weights", "erasures", "correction"), True),
        tile=3,
    ),
    "no reset": lambda: soft(no_reset(9), confidence=True),
}
design_of = cache(lambda name: DESIGNS[name]())


@pytest.mark.parametrize("name", DESIGNS)
def test_the_model_equals_the_reference_and_makes_fewer_errors_than_with_hard_bits(name):
    report = simulate(design_of(name), shots=3000, round_period=2000)
    assert report.cluster_mismatches == report.overflows == 0
    assert 0 < report.logical_errors < 0.9 * report.hard_errors


@pytest.mark.parametrize(
    "name", slow_except(DESIGNS, long=["incremental", "one bit, windowed", "two passes, tiles", "no reset"])
)
def test_the_verilog_equals_the_model(name):
    design = design_of(name)
    payloads = np.concatenate([sampled(design, 60), scrambled(design, 400), sampled(design, 60)])
    for period in (None, 20):
        assert_rtl_streams_as_modelled(design, "verilator", payloads, period)


def soft_runs(design, count):
    """As `varied_runs`: some have illegal operations, and some lose rounds."""
    for seed, payloads in enumerate(workload_of(design, None, None, 0).each_shot(count)):
        beats = split_fields(design.plan.ports.syndrome, map(to_integer, pack(payloads)))
        yield garbled(design, beats, seed, [0, 0.03, 0.3][seed % 3]), [None, 400, 25, 2][seed // 2 % 4]


def test_a_processor_equals_its_reference_and_makes_fewer_errors_than_with_hard_bits():
    design = processor(2, 2, noise="si1000:0.002", soft_bits=2, correlated=True, length=15)
    with open_engine(design, "model") as model:
        for run in soft_runs(design, 8):
            checked_run(design, model, *run)
    report = simulate(design, shots=1200, round_period=2000)
    assert report.cluster_mismatches == 0 < report.logical_errors < 0.9 * report.hard_errors


@pytest.mark.long
@pytest.mark.parametrize("options", [RICH | {"soft_bits": 2}, {"rows": 2, "columns": 2, "soft_bits": 1}])
def test_a_processors_verilog_equals_the_model(options):
    design = processor(noise="uniform:0.008", **options)
    with open_engine(design, "model") as model, open_engine(design, "verilator") as verilog:
        for beats, period in soft_runs(design, 40):
            ours = checked_run(design, model, beats, period)
            assert reports_in(verilog.stream(bits_of(design, beats), period)) == reports_in(ours)
