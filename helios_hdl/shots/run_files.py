"""The files of shots and of predictions: checking that they go together, and reading them side by side."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ..base.errors import HeliosError
from ..base.files import require_apart
from ..design.design import Design
from .codec import BeatCodec
from .shot_files import ShotFile, ShotReader, is_standard
from .soft_input import read_chances
from .widths import OtherWidths

#: A row for each of some shots, by name: the `shots` or their `soft` chances, any `sweep_bits`, and any true
#: `flips`. All but the chances are packed.
Batch = dict[str, Any]


def count_of(batch: Batch) -> int:
    return len(next(iter(batch.values())))


def part_of(batch: Batch, start: int, stop: int | None) -> Batch:
    return {name: rows[start:stop] for name, rows in batch.items()}


class Recording(NamedTuple):
    """The files that hold recorded shots, as `predict` names them. No `source` is standard input."""

    source: ShotFile
    in_format: str | None
    appended_observables: bool
    sweep: ShotFile
    sweep_format: str | None
    soft_in: ShotFile = None
    obs_in: ShotFile = None
    obs_in_format: str | None = None

    @property
    def has_flips(self) -> bool:
        """Whether the true flips are given."""
        return self.obs_in is not None or self.appended_observables

    @property
    def name(self) -> str:
        """Of the file that has the shots."""
        path = self.soft_in or self.source
        return "standard input" if is_standard(path) else str(path)

    @property
    def files(self) -> list[ShotFile | int]:
        """As `require_apart` takes them, with 0 for standard input."""
        paths = self.soft_in or self.source or "-", self.sweep, self.obs_in
        return [0 if path == "-" else path for path in paths]

    def check(self, *, measured: bool) -> None:
        """Refuse arguments that contradict each other, or that the shots are `measured` or are detectors."""
        if self.appended_observables and measured:
            raise HeliosError(
                "Measurements have no observables. Leave out --in_includes_appended_observables."
            )
        if self.obs_in is not None and self.appended_observables:
            raise HeliosError(
                "--obs_in and --in_includes_appended_observables both give the true flips. Leave out one."
            )
        if self.soft_in is not None and (self.source is not None or self.in_format):
            raise HeliosError("--soft_in takes the place of --in and --in_format. Leave those out.")
        if self.obs_in_format and self.obs_in is None:
            raise HeliosError("--obs_in_format has no effect without --obs_in. Add that, or leave it out.")
        if self.files.count(0) > 1:
            raise HeliosError("Two inputs cannot share standard input. Name a file for one of them.")

    def require_suits(self, codec: BeatCodec) -> None:
        """The same, and refuse files that the decoder has no use for."""
        if self.sweep is not None:
            codec.require_sweeps()
        if self.soft_in is not None:
            codec.require_measured()
        if self.obs_in is not None and not codec.observables:
            raise HeliosError("The decoder has no observable, so no shot can fail. Leave out --obs_in.")
        self.check(measured=codec.measured)

    def batches(self, codec: BeatCodec, design: Design | None) -> Iterator[Batch]:
        """Read the shots a batch at a time, with their rows of the other files."""
        found = self._shots(codec, design)
        if self.sweep is not None:
            sweeps = ShotReader(self.sweep, self.sweep_format, codec.sweep_bits, "sweep bits")
            found = paired_with(found, "sweep_bits", sweeps)
        if self.obs_in is not None:
            flips = ShotReader(self.obs_in, self.obs_in_format or "01", codec.observables, "observables")
            found = paired_with(found, "flips", flips)
        return found

    def _shots(self, codec: BeatCodec, design: Design | None) -> Iterator[Batch]:
        if self.soft_in is not None:
            return ({"soft": chances} for chances in read_chances(self.soft_in, codec.width))
        # `stim detect` writes observables into a dets file unasked, and there they cannot be mistaken.
        appended = self.appended_observables or (self.in_format == "dets" and not codec.measured)
        shots = ShotReader(
            self.source,
            self.in_format,
            codec.width,
            codec.field,
            appended=codec.observables * appended,
            others=lambda own: OtherWidths(own, codec, design),
        )
        if self.appended_observables:
            return ({"shots": rows, "flips": flips} for rows, flips in shots.with_appended())
        return ({"shots": rows} for rows in shots)


class ShotFiles(NamedTuple):
    """The files of one run of `predict`: what it reads, and what it writes."""

    recording: Recording
    target: ShotFile
    out_format: str
    confidence_out: ShotFile
    outcomes_out: ShotFile

    def check(self, codec: BeatCodec, *, inputs: Iterable[ShotFile], vcd: ShotFile = None) -> None:
        """Refuse files that do not suit the decoder, or that would overwrite the shots or other `inputs`."""
        self.recording.require_suits(codec)
        if self.outcomes_out is not None and not codec.measured:
            raise HeliosError("Outcomes are made of measurements. Add --measurements.")
        self.require_apart(inputs, vcd)

    def require_apart(self, inputs: Iterable[ShotFile], vcd: ShotFile) -> None:
        """Refuse files that share standard output, or that would overwrite the shots or other `inputs`."""
        written = ["-" if is_standard(self.target) else self.target, self.confidence_out, self.outcomes_out]
        if written.count("-") > 1:
            raise HeliosError(
                "Two outputs cannot share standard output. Add --out, or name a file for the other."
            )
        require_apart(
            [*(1 if path == "-" else path for path in written), vcd], [*self.recording.files, *inputs]
        )


def paired_with(batches: Iterator[Batch], name: str, other: ShotReader) -> Iterator[Batch]:
    """The batches with the rows of an `other` file under a `name`, cut so that all have the same rows."""

    def refuse(which: str) -> HeliosError:
        return HeliosError(
            f"{other.name} has {which} rows of {other.what} than there are shots, past the first {paired:,}. "
            f"Check {other.flag}, and that the two files are of one run."
        )

    following = iter(other)
    held = np.zeros((0, 0), np.uint8)
    paired = 0
    for batch in batches:
        while count_of(batch):
            if not len(held) and not len(held := next(following, held)):
                raise refuse("fewer")
            count = min(count_of(batch), len(held))
            yield part_of(batch, 0, count) | {name: held[:count]}
            batch = part_of(batch, count, None)
            held = held[count:]
            paired = paired + count
    if len(held) or any(map(len, following)):
        raise refuse("more")
