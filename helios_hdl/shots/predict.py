"""Decoding a file of shots into a file of predictions, with a simulator or a board."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ..base.bits import Packed
from ..base.errors import HeliosError
from ..base.files import require_apart, writing
from ..base.progress import progress
from ..design.design import Design
from .codec import BeatCodec
from .shot_files import ShotFile, ShotReader, ShotWriter, is_standard, open_output
from .widths import OtherWidths


class Predicted(NamedTuple):
    """How many `shots` were decoded. No correction explains `unexplained` of them, so those are guesses."""

    shots: int
    unexplained: int


class Decoded(Protocol):
    """What `predict_with` needs of the answers to some shots."""

    @property
    def observables(self) -> Packed: ...
    @property
    def unexplained(self) -> NDArray[np.bool_]: ...
    @property
    def confidence(self) -> NDArray[np.int64] | None: ...
    @property
    def outcomes(self) -> Packed | None: ...


class ShotFiles(NamedTuple):
    """The files of one run, as `predict` names them."""

    source: ShotFile
    target: ShotFile
    in_format: str | None
    out_format: str
    appended_observables: bool
    confidence_out: ShotFile
    outcomes_out: ShotFile
    sweep: ShotFile
    sweep_format: str | None

    def check(self, codec: BeatCodec, *, inputs: Iterable[ShotFile], vcd: ShotFile = None) -> None:
        """Refuse files that do not suit the decoder, or that would overwrite the shots or other `inputs`."""
        if self.sweep is not None:
            codec.require_sweeps()
        if self.outcomes_out is not None and not codec.measured:
            raise HeliosError("Outcomes are made of measurements. Add --measurements.")
        if self.appended_observables and codec.measured:
            raise HeliosError(
                "Measurements have no observables. Leave out --in_includes_appended_observables."
            )
        self.require_apart(inputs, vcd)

    def require_apart(self, inputs: Iterable[ShotFile], vcd: ShotFile) -> None:
        """Refuse files that share a standard stream, or that would overwrite the shots or other `inputs`."""
        source, target = ("-" if is_standard(path) else path for path in (self.source, self.target))
        read, written = [source, self.sweep], [target, self.confidence_out, self.outcomes_out]
        if written.count("-") > 1:
            raise HeliosError(
                "Two outputs cannot share standard output. Add --out, or name a file for the other."
            )
        if read.count("-") > 1:
            raise HeliosError(
                "The shots and the sweep bits cannot share standard input. Name a file for one."
            )
        require_apart(
            [*(1 if path == "-" else path for path in written), vcd],
            [*(0 if path == "-" else path for path in read), *inputs],
        )

    def batches(self, codec: BeatCodec, design: Design | None) -> Iterator[tuple[Packed, Packed | None]]:
        """Read the shots a batch at a time, each with its sweep bits if there is a file of those."""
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
        if self.sweep is None:
            return ((batch, None) for batch in shots)
        return _paired(shots, ShotReader(self.sweep, self.sweep_format, codec.sweep_bits, "sweep bits"))


def _paired(shots: ShotReader, sweeps: ShotReader) -> Iterator[tuple[Packed, Packed]]:
    """Batches of shots and of sweep bits, cut so that they have the same rows."""

    def refuse(which: str) -> HeliosError:
        return HeliosError(
            f"{sweeps.name} has {which} rows of sweep bits than there are shots, past the first {paired:,}. "
            "Check --sweep_format, and that the two files are of one run."
        )

    following = iter(sweeps)
    held = np.zeros((0, 0), np.uint8)
    paired = 0
    for batch in shots:
        while len(batch):
            if not len(held) and not len(held := next(following, held)):
                raise refuse("fewer")
            count = min(len(batch), len(held))
            yield batch[:count], held[:count]
            batch = batch[count:]
            held = held[count:]
            paired = paired + count
    if len(held) or any(map(len, following)):
        raise refuse("more")


@contextmanager
def _numbers_to(path: ShotFile) -> Iterator[Callable[[Any], None]]:
    """Yields a function that writes integers, one a line. With no path, it writes nothing."""
    if path is None:
        yield lambda _: None
        return
    with open_output(path) as stream:

        def write(numbers: NDArray[np.int64]) -> None:
            # Flushed, so that a full disk stops the run before the predictions replace anything.
            with writing(path):
                stream.write("".join(f"{number}\n" for number in numbers.tolist()).encode())
                stream.flush()

        yield write


def predict_with(
    decode: Callable[..., Decoded], codec: BeatCodec, files: ShotFiles, at_once: int, design: Design | None
) -> Predicted:
    """Decode all the shots of the `files`, and write the answers.

    `decode` is like `SimulatedDecoder.run`, and is given `at_once` shots or fewer. `design` is None where
    only a manifest is known.
    """
    batches = files.batches(codec, design)
    shots = 0
    unexplained = 0
    paths = {} if files.outcomes_out is None else {"outcomes": files.outcomes_out}
    with ExitStack() as stack:
        write_confidence = stack.enter_context(_numbers_to(files.confidence_out))
        writers = {
            field: ShotWriter(stack.enter_context(open_output(path)), files.out_format, codec.observables)
            for field, path in (paths | {"observables": files.target}).items()
        }
        advance = stack.enter_context(progress("Decoding"))
        for batch, sweeps in batches:
            parts = []
            for rows in (slice(start, start + at_once) for start in range(0, len(batch), at_once)):
                found = decode(
                    batch[rows], sweep_bits=None if sweeps is None else sweeps[rows], bit_packed_shots=True
                )
                parts.append({field: getattr(found, field) for field in writers})
                write_confidence(found.confidence)
                unexplained += int(found.unexplained.sum())
                advance(len(found.observables))
            for field, writer in writers.items():
                with writing(paths[field]) if field in paths else nullcontext():
                    writer.write(np.concatenate([part[field] for part in parts]))
            shots += len(batch)
        for writer in writers.values():
            writer.finish()
    return Predicted(shots, unexplained)
