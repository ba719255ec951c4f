"""What `helios simulate` needs of a streaming decoder's shots: to run them again, and to describe them."""

from argparse import Namespace
from collections.abc import Iterable
from functools import partial
from itertools import islice
from typing import Any

from helios_hdl.base.bits import Bits
from helios_hdl.cli.summaries import merging_note
from helios_hdl.design.design import Design
from helios_hdl.shots.codec import BeatCodec
from helios_hdl.shots.report import Report

from ..lengths import length_near
from ..noise import noise_for, streamed
from ..noise.other_noise import stretched
from ..processor.report import ProcessorReport
from ..processor.workloads import RandomPrograms, workload_of

#: About so many rounds show whether a decoder keeps up for long.
_LONG_RUN = 3000


def _long_length(design: Design) -> int:
    return max(_LONG_RUN // 10, 8 * design.plan.window_sizes[0])


class Experiments:
    """The shots of a circuit, a model or a surface code. Each has `length` rounds.

    `other` is the program of `--sample-from`.
    """

    long_ones = "experiments"

    def __init__(self, design: Design, options: Namespace, report: Report, other: Any) -> None:
        self._design, self._shots = design, report.shots
        self._other = other
        self._noise = partial(noise_for, design, options.p, options.seed or 0, other=other)
        self.length = BeatCodec.of(design.plan).length

    def replay(self) -> Iterable[Bits]:
        """The payloads of the same shots."""
        return (part.payloads for part in streamed(self._noise(), self._shots))

    def long_run(self) -> tuple[int, list[Bits]]:
        """The length and the payloads of some long shots."""
        design = self._design
        # With no window, the next thing that the decoder gets is another experiment.
        length = length_near(design, _long_length(design)) if design.window else None
        width = BeatCodec(design.plan.ports.core_description, length).width
        is_too_short = self._other is not None and stretched(self._other, width) is None
        noise = self._noise(None if is_too_short else length)
        length = noise.codec.length
        return length, [part.payloads for part in islice(streamed(noise, -(-_LONG_RUN // length)), 3)]

    def notes(self) -> list[str]:
        """The lines that come before the figures."""
        return merging_note(self._design.plan)

    def rows(self) -> dict[str, Any]:
        """The figures that only these shots have."""
        return {}


class Programs:
    """The same for a processor, whose long run is always of random programs."""

    long_ones = "random programs"

    def __init__(self, design: Design, options: Namespace, report: Report, other: Any) -> None:
        assert isinstance(report, ProcessorReport)
        self._design, self._report = design, report
        self._circuit, self._seed = options.logical_circuit, options.seed or 0
        self._workload = workload_of(design, self._circuit, None, self._seed, other=other)
        self.length = report.rounds

    def replay(self) -> Iterable[Bits]:
        return self._workload.payloads(self._report.shots)

    def long_run(self) -> tuple[int, list[Bits]]:
        length = _long_length(self._design)
        workload = RandomPrograms(self._workload.machine, length, self._seed, self._workload.levels)
        return length, list(workload.payloads(-(-_LONG_RUN // length)))

    def notes(self) -> list[str]:
        what = f"Each ran {self._circuit}." if self._circuit else "They ran random programs."
        lines = [f"{what} The reaction time is from a readout's beat to its early report."]
        if not self._report.fault_tolerant:
            lines.append("The program uses injected states, and those are not fault tolerant.")
        return lines

    def rows(self) -> dict[str, Any]:
        report = self._report
        mismatches = f"{report.cluster_mismatches} in the first {report.checked_shots:,} experiment(s)"
        return {
            "Cluster mismatches": mismatches if report.checked_shots else "not checked in so long a run",
            "Invalid": f"{report.invalid:,} experiment(s)" if report.invalid else None,
            "Readouts": f"{report.readouts:,}, of which {report.changed_readouts:,} changed when final",
            "Merged cells": f"{report.merged_share:.0%} on average",
        }


Streams = Experiments | Programs
