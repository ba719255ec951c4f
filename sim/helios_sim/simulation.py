"""Sampling shots, decoding them, and checking each against the serial reference."""

import os
import warnings
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from helios_hdl.base.arguments import checked
from helios_hdl.base.bits import Bits, Numbers, unpack
from helios_hdl.base.errors import HeliosWarning, require_instance, require_integer, warn
from helios_hdl.base.files import require_apart
from helios_hdl.base.progress import progress
from helios_hdl.design.deployed import after_writes, applied_writes
from helios_hdl.design.design import Design
from helios_hdl.design.plans.plan import Plan
from helios_hdl.design.processors import LogicalCircuit, path_of
from helios_hdl.design.writes import Words
from helios_hdl.shots.codec import BeatCodec
from helios_hdl.shots.report import Report, count_errors

from .beats import Beats
from .cores import reference_for
from .engines import batch_size, open_engine
from .noise import Noise, batched, noise_for, streamed
from .noise.other_noise import OtherNoise, load_noise
from .noise.shots import SampledRounds, Shots
from .pacing import require_period
from .processor.simulation import run_programs
from .processor.workloads import Workload, failures, workload_of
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
    weights: Words | None = None,
    sample_from: OtherNoise | None = None,
) -> Report:
    """Decode sampled shots, and report their cycles and logical errors.

    `p` is the error rate of a surface code, by default 0.001; a Stim file has its own noise. `shots` defaults
    to 10,000, and for a streaming design to as many as make about 100,000 rounds. A round then comes every
    `round_period` cycles, by default 100. `engine`, `vcd` and `weights` are as for `SimulatedDecoder`.

    `sample_from` is a circuit or a model of the same experiment, or its path, whose noise is sampled in place
    of the design's own. With `soft_bits` the readout is Gaussian, and the report also has `hard_errors`.

    A processor runs `logical_circuit`, which is a Stim circuit on logical qubits or the path of one. With
    none, it runs random programs of the design's `length`, by default 10 d rounds. Its cycles are those from
    each readout's beat to its early report, and its report also has `rounds`, `readouts`, `invalid`,
    `changed_readouts`, `merged_share`, `checked_shots` and `fault_tolerant`.
    """
    require_instance(design, Design)
    require_period(design.plan, round_period)
    require_apart([vcd], map(path_of, (logical_circuit, weights, sample_from)))
    writes = applied_writes(design.plan, weights)
    other = None if sample_from is None else load_noise(sample_from)
    runner: _Runner
    if design.machine is None and logical_circuit is None:
        runner = _Experiments(partial(noise_for, p=p, seed=seed, other=other), design, shots)
    else:
        runner = _Programs(
            partial(workload_of, circuit=logical_circuit, p=p, seed=seed, other=other), design, shots
        )
    with open_engine(design, engine, vcd, writes) as running:
        report = runner.run(after_writes(design.plan, writes), running, engine, round_period)
    if design.soft_bits and (hard := _with_hard_bits(design, writes)):
        with open_engine(hard, "model", writes=writes) as model, progress("Decoding the hard bits"):
            report.hard_errors = runner.errors(hard, model)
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


def _with_hard_bits(design: Design, writes: list[int]) -> Design | None:
    """The same design without soft bits, or None if the `writes` would mean other weights to it."""
    with warnings.catch_warnings(action="ignore", category=HeliosWarning):
        hard = replace(design, soft_bits=None)
    ours, theirs = (
        (each.plan.ports.config_ranges, each.plan.offered_hints.graph.scale) for each in (design, hard)
    )
    return hard if ours == theirs or not writes else None


class _Programs:
    """Runs a processor's shots. `workload_for` gives those of a design."""

    def __init__(self, workload_for: Callable[..., Workload], design: Design, shots: int | None) -> None:
        self._workload_for = workload_for
        self._workload = workload_for(design)
        self._shots = _shots_or_default(shots, self._workload.length)

    def run(self, plan: Plan, engine: Engine, _name: str, period: int | None) -> Report:
        with progress("Streaming", self._shots * self._workload.length) as advance:
            report, mismatches = run_programs(
                plan, engine, self._workload, self._shots, period or DEFAULT_ROUND_PERIOD, advance
            )
        report.first_mismatches = mismatches[:_MISMATCHES_NAMED]
        return report

    def errors(self, hard: Design, model: Engine) -> int:
        """The logical errors of a design with no soft bits, on the same analog readout."""
        workload = self._workload_for(hard, analog=True)
        return sum(
            int(failures(batch, model, workload.length).sum()) for batch in workload.batches(self._shots)
        )


class _Experiments:
    """The same for any other design."""

    def __init__(self, noise_of: Callable[..., Noise], design: Design, shots: int | None) -> None:
        self._noise_of = noise_of
        self._noise = noise_of(design)
        self._rounds = self._noise.codec.length if design.streams else 1
        self._shots = _shots_or_default(shots, self._rounds)

    def run(self, plan: Plan, engine: Engine, name: str, period: int | None) -> Report:
        reference = reference_for(plan)
        with progress("Streaming" if plan.streams else "Decoding", self._shots * self._rounds) as advance:
            if plan.streams:
                return stream_shots(
                    plan, engine, reference, streamed(self._noise, self._shots), period, advance
                )
            batches = batched(self._noise, self._shots, batch_size(plan, name))
            return decode_shots(plan, engine, reference, batches, advance)

    def errors(self, hard: Design, model: Engine) -> int:
        wrong = 0
        for payloads, _, truths in streamed(self._noise_of(hard, analog=True), self._shots):
            results = model.stream(payloads, None).results
            wrong += int((results.fields["observables"][results.flag("last")] != truths).any(axis=1).sum())
        return wrong


_Runner = _Programs | _Experiments


def _count(report: Report, cycles: Numbers, wrong: Bits, mismatched: Bits) -> None:
    """Add some shots. `wrong` has a row for each, with a column for each observable."""
    first = report.shots + np.flatnonzero(mismatched)[: _MISMATCHES_NAMED - len(report.first_mismatches)]
    report.first_mismatches += first.tolist()
    report.cluster_mismatches = (report.cluster_mismatches or 0) + int(mismatched.sum())
    count_errors(report, wrong, report.shots)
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
    fired = 0
    for shots in batches:
        erasures = core.heralded(shots.detectors)
        found = engine.decode(shots.inputs, None if plan.config.measurements else erasures, trace=True)
        assert found.trace is not None
        wrong = unpack(found.observables ^ shots.observables, core.observables)
        _count(report, found.cycles, wrong, reference.differing(shots.detectors, erasures, found.trace))
        report.unexplained += int(found.unexplained.sum())
        fired += int(np.count_nonzero(unpack(shots.detectors, core.width)))
        advance(len(shots.detectors))
    report.fired_share = fired / max(1, report.shots * core.width)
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
    max_backlog = overflows = fired = 0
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
        fired += int(np.count_nonzero(beats.detectors))
        advance(len(payloads))
    report.fired_share = fired / max(1, report.shots * BeatCodec.of_core(plan).width)
    report.max_backlog, report.overflows = max_backlog, overflows
    return report
