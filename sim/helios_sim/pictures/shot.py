"""Getting the shot that a picture shows: from the user's hand, from `simulate`'s run, or from a file."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from helios_hdl.base.bits import Packed, mask_of, pack, unpack
from helios_hdl.base.errors import HeliosError, require_integer
from helios_hdl.base.progress import progress
from helios_hdl.design.design import Design
from helios_hdl.graph.stim.circuits import pauli_observables
from helios_hdl.shots.codec import BeatCodec
from helios_hdl.shots.rows import packed_row
from helios_hdl.shots.run_files import Batch, Recording, count_of, part_of

from ..noise import at_length, noise_for

#: With no number, so many of `simulate`'s shots are searched for one with a defect.
_SEARCHED = 4096


class Shot(NamedTuple):
    """One shot, as arrays of one packed row, and its `name` for the page.

    `inputs` is what the decoder is given: the `detectors`, or measurements with any soft values and sweep
    bits. `flips` are the observables that really flipped, if that is known.
    """

    inputs: Packed
    detectors: Packed
    flips: Packed | None
    name: str


def given_shot(design: Design, detectors: ArrayLike) -> Shot:
    """For a design that takes detectors."""
    row = packed_row(detectors, BeatCodec.of(design.plan).width, "detectors")[None]
    return Shot(row, row, None, "The given defects")


def sampled_shot(
    design: Design, p: float | None, seed: int, other: Any, number: int | None, decoded: Sequence[int]
) -> Shot:
    """That shot of `simulate`, or with no `number`, the first that has a defect among the `decoded`."""
    noise = noise_for(design, p, seed, other=other)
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
    recording.require_suits(codec)
    row, count = _row_of(recording.batches(codec, design), number)
    if row is None:
        numbers = f"its {count:,} shot(s) are counted from 0" if count else "it is empty"
        raise HeliosError(f"There is no shot {number:,} in {recording.name}: {numbers}. Check --shot.")
    sweeps = row.get("sweep_bits")
    inputs = codec.rows(row.get("shots"), sweeps, packed=True, soft=row.get("soft"))
    detectors, flips = inputs, None
    if codec.measured:
        detectors, flips = _converted(design, pack(unpack(inputs, codec.width)), sweeps)
    return Shot(inputs, detectors, row.get("flips", flips), f"Shot {number:,} of {Path(recording.name).name}")


def _require_number(number: int) -> None:
    require_integer("The shot's number", number, 0, 10**15)


def _row_of(batches: Iterable[Batch], number: int) -> tuple[Batch | None, int]:
    """One row if there is such, and how many there are. Only a file's end shows that its width was right."""
    row, count = None, 0
    with progress("Reading") as advance:
        for batch in batches:
            if count <= number < count + count_of(batch):
                row = part_of(batch, number - count, number - count + 1)
            count += count_of(batch)
            advance(count_of(batch))
    return row, count


def _converted(design: Design, measurements: Packed, sweeps: Packed | None) -> tuple[Packed, Packed | None]:
    """The detectors of some measurements, and their true flips unless an observable is never measured."""
    circuit = at_length(design, BeatCodec.of_core(design.plan))
    detectors, flips = circuit.compile_m2d_converter().convert(
        measurements=measurements, sweep_bits=sweeps, separate_observables=True, bit_packed=True
    )
    return detectors, None if pauli_observables(circuit) else flips
