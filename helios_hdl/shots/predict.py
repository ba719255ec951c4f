"""Decoding a file of shots into a file of predictions, with a simulator or a board."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ..base.bits import Packed, unpack
from ..base.files import writing
from ..base.progress import progress
from ..design.design import Design
from .codec import BeatCodec
from .report import Report, count_errors
from .run_files import ShotFiles, count_of, part_of
from .shot_files import ShotFile, ShotWriter, open_output


class _Counts(NamedTuple):
    shots: int
    unexplained: int


class Predicted(_Counts):
    """How many `shots` were decoded. No correction explains `unexplained` of them, so those are guesses.

    As a tuple it has those two items. Given the true flips, it also counts the `logical_errors` and the
    `errors_by_observable`, and has the numbers of the `first_failures`, from 0.
    """

    logical_errors: int | None = None
    errors_by_observable: list[int] | None = None
    first_failures: list[int] | None = None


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
    batches = files.recording.batches(codec, design)
    shots = 0
    unexplained = 0
    errors = Report(errors_by_observable=[0] * codec.observables)
    paths = {} if files.outcomes_out is None else {"outcomes": files.outcomes_out}
    with ExitStack() as stack:
        write_confidence = stack.enter_context(_numbers_to(files.confidence_out))
        writers = {
            field: ShotWriter(stack.enter_context(open_output(path)), files.out_format, codec.observables)
            for field, path in (paths | {"observables": files.target}).items()
        }
        advance = stack.enter_context(progress("Decoding"))
        for batch in batches:
            parts = []
            for start in range(0, count_of(batch), at_once):
                given = part_of(batch, start, start + at_once)
                flips = given.pop("flips", None)
                found = decode(**given, bit_packed_shots=True)
                if flips is not None:
                    count_errors(errors, unpack(found.observables ^ flips, codec.observables), shots + start)
                parts.append({field: getattr(found, field) for field in writers})
                write_confidence(found.confidence)
                unexplained += int(found.unexplained.sum())
                advance(len(found.observables))
            for field, writer in writers.items():
                with writing(paths[field]) if field in paths else nullcontext():
                    writer.write(np.concatenate([part[field] for part in parts]))
            shots += count_of(batch)
        for writer in writers.values():
            writer.finish()
    predicted = Predicted(shots, unexplained)
    if files.recording.has_flips and codec.observables:
        predicted.logical_errors, predicted.first_failures = errors.logical_errors, errors.first_failures
        predicted.errors_by_observable = errors.errors_by_observable
    return predicted
