"""Sampling shots, decoding them, and checking each against the serial reference."""

import os
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from helios_hdl.base.arguments import checked
from helios_hdl.base.bits import Bits, Numbers, unpack
from helios_hdl.base.errors import require_instance, require_integer, warn
from helios_hdl.base.files import File, require_apart
from helios_hdl.base.progress import progress
from helios_hdl.design.design import Design
from helios_hdl.design.plans.plan import Plan
from helios_hdl.design.processors import LogicalCircuit, path_of
from helios_hdl.shots.codec import BeatCodec
from helios_hdl.shots.report import Report

from .beats import Beats
from .cores import reference_for
from .engines import batch_size, open_engine
from .noise import SampledRounds, Shots, batched, noise_for, streamed
from .pacing import require_period
from .processor.simulation import run_programs
from .processor.workloads import Workload, workload_of
from .reference.serial import SerialUnionFind
from .results import Engine

#: One round a microsecond, at 100 MHz.
DEFAULT_ROUND_PERIOD = 100
_MISMATCHES_NAMED = 5


@checked
def simulate(
    design: Design,
    *,
    p: float | None = None,
    shots: int | None = None,
    seed: int = 0,
    engine: str = "model",
    round_period: int | None = None,
    vcd: str | os.PathLike[str] | None = None,
    logical_circuit: LogicalCircuit | None = None,
) -> Report:
    """Decode sampled shots, and report their cycles and logical errors.

    `p` is the error rate of a surface code, by default 0.001; a Stim file has its own noise. `shots` defaults
    to 10,000, and for a streaming design to as many as make about 100,000 rounds. A round then comes every
    `round_period` cycles, by default 100. `engine` and `vcd` are as for `SimulatedDecoder`.

    A processor runs `logical_circuit`, which is a Stim circuit on logical qubits or the path of one. With
    none, it runs random programs of the design's `length`, by default 10 d rounds. Its cycles are those from
    each readout's beat to its early report, and its report also has `rounds`, `readouts`, `invalid`,
    `changed_readouts`, `merged_share`, `checked_shots` and `fault_tolerant`.
    """
    require_instance(design, Design)
    require_period(design.plan, round_period)
    if design.machine is None and logical_circuit is None:
        report = _simulate_experiments(design, p, shots, seed, engine, round_period, vcd)
    else:
        require_apart([vcd], [path_of(logical_circuit)])
        workload = workload_of(design, logical_circuit, p, seed)
        report = _simulate_programs(design, workload, shots, engine, round_period, vcd)
    if report.cluster_mismatches:
        warn(
            f"The clusters differ from serial Union-Find's in {report.cluster_mismatches:,} shot(s), first "
            f"in {', '.join(map(str, report.first_mismatches))} (counted from 0, with seed {seed}). If you "
            "changed the gateware, look for the cause there. Otherwise this is a fault in Helios."
        )
    return report


def _shots_or_default(shots: int | None, rounds: int) -> int:
    shots = min(10_000, -(-100_000 // rounds)) if shots is None else shots
    require_integer("The number of shots", shots, 1, 10**15)
    return shots


def _simulate_programs(
    design: Design,
    workload: Workload,
    shots: int | None,
    engine: str,
    round_period: int | None,
    vcd: File | None,
) -> Report:
    shots, period = _shots_or_default(shots, workload.length), round_period or DEFAULT_ROUND_PERIOD
    with (
        open_engine(design, engine, vcd) as running,
        progress("Streaming", shots * workload.length) as advance,
    ):
        report, mismatches = run_programs(design.plan, running, workload, shots, period, advance)
    report.first_mismatches = mismatches[:_MISMATCHES_NAMED]
    return report


def _simulate_experiments(
    design: Design,
    p: float | None,
    shots: int | None,
    seed: int,
    engine: str,
    round_period: int | None,
    vcd: File | None,
) -> Report:
    plan = design.plan
    noise = noise_for(design, p, seed)
    name, rounds = ("Streaming", BeatCodec.of(plan).length) if design.streams else ("Decoding", 1)
    shots = _shots_or_default(shots, rounds)
    with open_engine(design, engine, vcd) as running:
        reference = reference_for(plan)
        with progress(name, shots * rounds) as advance:
            if design.streams:
                report = stream_shots(plan, running, reference, streamed(noise, shots), round_period, advance)
            else:
                batches = batched(noise, shots, batch_size(plan, engine))
                report = decode_shots(plan, running, reference, batches, advance)
    return report


def _count(report: Report, cycles: Numbers, wrong: Bits, mismatched: Bits) -> None:
    """Add some shots. `wrong` has a row for each, with a column for each observable."""
    first = report.shots + np.flatnonzero(mismatched)[: _MISMATCHES_NAMED - len(report.first_mismatches)]
    report.first_mismatches += first.tolist()
    report.cluster_mismatches = (report.cluster_mismatches or 0) + int(mismatched.sum())
    report.logical_errors += int(wrong.any(axis=1).sum())
    report.errors_by_observable = (wrong.sum(axis=0) + np.array(report.errors_by_observable or 0)).tolist()
    report.count_cycles(cycles)


def decode_shots(
    plan: Plan,
    engine: Engine,
    reference: SerialUnionFind,
    batches: Iterable[Shots],
    advance: Callable[[int], None],
) -> Report:
    """Run batches of blocks through an engine. `advance` is told how many shots each batch had."""
    report = Report()
    core = BeatCodec.of_core(plan)
    for shots in batches:
        erasures = core.heralded(shots.detectors)
        found = engine.decode(shots.inputs, None if plan.config.measurements else erasures, trace=True)
        assert found.trace is not None
        wrong = unpack(found.observables ^ shots.observables, core.observables)
        _count(report, found.cycles, wrong, reference.differing(shots.detectors, erasures, found.trace))
        report.unexplained += int(found.unexplained.sum())
        advance(len(shots.detectors))
    return report


def stream_shots(
    plan: Plan,
    engine: Engine,
    reference: Any,
    chunks: Iterable[SampledRounds],
    period: int | None,
    advance: Callable[[int], None],
) -> Report:
    """Run parts of a stream through an engine. `advance` is told how many rounds each part had."""
    period = period or DEFAULT_ROUND_PERIOD
    report = Report()
    max_backlog = overflows = 0
    differs = np.zeros(0, np.bool_)
    for payloads, detected, truths in chunks:
        log = engine.stream(payloads, period, trace=True)
        beats = Beats.of(plan, detected)
        assert log.results.trace is not None
        reference.push(beats.as_queued(log.taken))
        # What is left of `differs` is from the experiment that the chunk before did not end.
        ends = np.flatnonzero(log.results.flag("last"))
        differs = np.append(differs.any(), reference.differing(log.results.trace))
        mismatched = np.diff(np.cumsum(differs)[ends + 1], prepend=0) > 0
        differs = differs[ends[-1] + 2 :] if len(ends) else differs

        finals = log.results.rows(ends)
        wrong = unpack(finals.fields["observables"] ^ truths, plan.graph.num_observables)
        _count(
            report,
            finals.edges - log.departed[beats.last],
            wrong | finals.flag("overflow")[:, None],
            mismatched,
        )
        report.unexplained += int(finals.flag("unexplained").sum())
        overflows += int(finals.flag("overflow").sum())
        max_backlog = max(max_backlog, log.max_backlog)
        advance(len(payloads))
    report.max_backlog, report.overflows = max_backlog, overflows
    return report
