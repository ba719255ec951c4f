"""Sampling shots, decoding them, and checking each against the serial reference."""

import os
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from helios_hdl.base.arguments import checked
from helios_hdl.base.bits import Bits, Numbers, unpack
from helios_hdl.base.errors import require_instance, require_integer, warn
from helios_hdl.base.progress import progress
from helios_hdl.design.design import Design
from helios_hdl.design.plans.plan import Plan
from helios_hdl.shots.codec import BeatCodec
from helios_hdl.shots.report import Report

from .beats import Beats
from .cores import reference_for
from .engines import batch_size, open_engine
from .noise import SampledRounds, Shots, batched, noise_for, streamed
from .pacing import require_period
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
) -> Report:
    """Decode sampled shots, and report their cycles and logical errors.

    `p` is the error rate of a surface code, by default 0.001; a Stim file has its own noise. `shots` defaults
    to 10,000, and for a streaming design to as many as make about 100,000 rounds. A round then comes every
    `round_period` cycles, by default 100. `engine` and `vcd` are as for `SimulatedDecoder`.
    """
    require_instance(design, Design)
    plan = design.plan
    noise = noise_for(design, p, seed)
    codec = BeatCodec.of(plan)
    if shots is None:
        shots = min(10_000, -(-100_000 // codec.length)) if design.streams else 10_000
    require_integer("The number of shots", shots, 1, 10**15)
    require_period(plan, round_period)
    with open_engine(design, engine, vcd) as running:
        name, rounds = ("Streaming", codec.length) if design.streams else ("Decoding", 1)
        reference = reference_for(plan)
        with progress(name, shots * rounds) as advance:
            if design.streams:
                report = stream_shots(plan, running, reference, streamed(noise, shots), round_period, advance)
            else:
                batches = batched(noise, shots, batch_size(plan, engine))
                report = decode_shots(plan, running, reference, batches, advance)
    if report.cluster_mismatches:
        warn(
            f"The clusters differ from serial Union-Find's in {report.cluster_mismatches:,} shot(s), first "
            f"in {', '.join(map(str, report.first_mismatches))} (counted from 0, with seed {seed}). If you "
            "changed the gateware, look for the cause there. Otherwise this is a fault in Helios."
        )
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
