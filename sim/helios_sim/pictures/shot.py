"""Getting the shot that a picture shows: from the user's hand, from `simulate`'s run, or from a file."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from numpy.typing import ArrayLike

from helios_hdl.base.bits import Packed, mask_of, pack, unpack
from helios_hdl.base.errors import HeliosError, require_integer
from helios_hdl.base.progress import progress
from helios_hdl.design.design import Design
from helios_hdl.graph.stim.circuits import pauli_observables
from helios_hdl.shots.codec import BeatCodec
from helios_hdl.shots.rows import packed_row
from helios_hdl.shots.shot_files import ShotFile, ShotReader, is_standard
from helios_hdl.shots.widths import OtherWidths

from ..noise import at_length, noise_for
from .readers import FlipReader, WholeShotReader

#: With no number, so many of `simulate`'s shots are searched for one with a defect.
_SEARCHED = 4096


class Shot(NamedTuple):
    """One shot, as arrays of one packed row, and its `name` for the page.

    `inputs` is what the decoder is given: the `detectors`, or measurements and sweep bits. `flips` are the
    observables that really flipped, if that is known.
    """

    inputs: Packed
    detectors: Packed
    flips: Packed | None
    name: str


class Recording(NamedTuple):
    """The files that hold recorded shots, as `show` names them."""

    source: ShotFile
    in_format: str | None
    appended_observables: bool
    obs_in: ShotFile
    obs_in_format: str | None
    sweep: ShotFile
    sweep_format: str | None

    @property
    def files(self) -> list[ShotFile | int]:
        """As `require_apart` takes them."""
        return [0 if path == "-" else path for path in (self.source, self.obs_in, self.sweep)]

    def check(self) -> None:
        """Refuse arguments that have no effect, or that contradict each other."""
        for flag, value, needed, other in (
            ("--in_format", self.in_format, "--in", self.source),
            ("--in_includes_appended_observables", self.appended_observables, "--in", self.source),
            ("--obs_in", self.obs_in, "--in", self.source),
            ("--sweep", self.sweep, "--in", self.source),
            ("--obs_in_format", self.obs_in_format, "--obs_in", self.obs_in),
            ("--sweep_format", self.sweep_format, "--sweep", self.sweep),
        ):
            if value and other is None:
                raise HeliosError(f"{flag} has no effect without {needed}. Add that, or leave it out.")
        if self.appended_observables and self.obs_in is not None:
            raise HeliosError(
                "--obs_in and --in_includes_appended_observables both give the true flips. Leave out one."
            )
        if self.files.count(0) > 1:
            raise HeliosError("Two inputs cannot share standard input. Name a file for one.")


def given_shot(design: Design, detectors: ArrayLike) -> Shot:
    """For a design that takes detectors."""
    row = packed_row(detectors, BeatCodec.of(design.plan).width, "detectors")[None]
    return Shot(row, row, None, "The given defects")


def sampled_shot(
    design: Design, p: float | None, seed: int, number: int | None, decoded: Sequence[int]
) -> Shot:
    """That shot of `simulate`, or with no `number`, the first that has a defect among the `decoded`."""
    noise = noise_for(design, p, seed)
    if number is None:
        seen = noise.shots(0, _SEARCHED).detectors & mask_of(decoded, BeatCodec.of_core(design.plan).width)
        number = int(seen.any(axis=1).argmax())
    _require_number(number)
    drawn = noise.shots(number, 1)
    return Shot(drawn.inputs, drawn.detectors, drawn.observables, f"Simulated shot {number:,} of seed {seed}")


def recorded_shot(design: Design, recording: Recording, number: int) -> Shot:
    """That shot of some files. Measurements hold their own true flips, unless a file gives others."""
    _require_number(number)
    codec = BeatCodec.of(design.plan)
    if recording.appended_observables and codec.measured:
        raise HeliosError("Measurements have no observables. Leave out --in_includes_appended_observables.")
    if recording.sweep is not None:
        codec.require_sweeps()
    if not codec.observables and (recording.appended_observables or recording.obs_in is not None):
        raise HeliosError("The input has no observable, so it has no true flips. Give only --in.")
    # `stim detect` writes observables into a dets file unasked, and there they cannot be mistaken.
    has_flips = recording.appended_observables or (recording.in_format == "dets" and not codec.measured)
    shots = WholeShotReader(
        recording.source,
        recording.in_format,
        codec.width,
        codec.field,
        appended=codec.observables * has_flips,
        others=lambda own: OtherWidths(own, codec, design),
    )
    whole, count = _row_of(shots, number)
    if whole is None:
        numbers = f"its {count:,} shot(s) are counted from 0" if count else "it is empty"
        raise HeliosError(f"{shots.name} has no shot {number:,}: {numbers}. Check --shot and --in_format.")

    def beside(reader: ShotReader, flag: str) -> Packed:
        row, rows = _row_of(reader, number)
        if row is None or rows != count:
            raise HeliosError(
                f"{reader.name} has {rows:,} row(s), and there are {count:,} shot(s). Check {flag}, and that "
                "the two files are of one run."
            )
        return row

    bits = unpack(whole, codec.width + codec.observables * has_flips)
    inputs = detectors = pack(bits[:, : codec.width])
    flips = pack(bits[:, codec.width :]) if recording.appended_observables else None
    if codec.measured:
        sweeps = None
        if recording.sweep is not None:
            reader = ShotReader(recording.sweep, recording.sweep_format, codec.sweep_bits, "sweep bits")
            sweeps = beside(reader, "--sweep_format")
        detectors, flips = _converted(design, inputs, sweeps)
        inputs = codec.rows(inputs, sweeps, packed=True)
    if recording.obs_in is not None:
        flips = beside(
            FlipReader(recording.obs_in, recording.obs_in_format, codec.observables), "--obs_in_format"
        )
    name = "standard input" if is_standard(recording.source) else Path(shots.name).name
    return Shot(inputs, detectors, flips, f"Shot {number:,} of {name}")


def _require_number(number: int) -> None:
    require_integer("The shot's number", number, 0, 10**15)


def _row_of(batches: Iterable[Packed], number: int) -> tuple[Packed | None, int]:
    """One row if there is such, and how many there are. Only a file's end shows that its width was right."""
    row, count = None, 0
    with progress("Reading") as advance:
        for batch in batches:
            if count <= number < count + len(batch):
                row = batch[[number - count]]
            count += len(batch)
            advance(len(batch))
    return row, count


def _converted(design: Design, measurements: Packed, sweeps: Packed | None) -> tuple[Packed, Packed | None]:
    """The detectors of some measurements, and their true flips unless an observable is never measured."""
    circuit = at_length(design, BeatCodec.of_core(design.plan))
    detectors, flips = circuit.compile_m2d_converter().convert(
        measurements=measurements, sweep_bits=sweeps, separate_observables=True, bit_packed=True
    )
    return detectors, None if pauli_observables(circuit) else flips
