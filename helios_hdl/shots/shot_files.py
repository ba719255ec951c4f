"""Stim's shot formats, a batch at a time, so that a file may be larger than memory.

We cut a file at the ends of shots and check what people get wrong. Stim does the parsing and writing.
"""

import io
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext
from itertools import islice
from typing import Any, BinaryIO

import numpy as np
import stim

from ..base.bits import Packed, byte_count, pack, unpack
from ..base.choices import FORMATS
from ..base.errors import HeliosError, Refusal, first_line, require_choice, warn
from ..base.files import (
    File,
    cut_short,
    probe_room,
    replacing,
    scratch_folder,
    standard_input,
    standard_output,
)
from ..base.text import decode_stream, open_input
from .suspicion import Suspicion, r8_ends
from .widths import Alternatives, Width

_BATCH_BITS = 2**24
#: After a refusal, so many more bytes are read to see whether the whole file fits another width.
_MOST_READ_AHEAD = 2**28
_READ_AT_ONCE = 2**20
#: A file's contents speak for our width if they are so many times as uneven there as at another.
_CLEARLY = 6
#: So many events were to be expected where a list has none.
_UNLIKELY_SILENCE = 10
_TEXT = {"01": r"\s*[01][01\s]*", "hits": r"[0-9, \n]+", "dets": r"\s*shot[shotDLM0-9\s]*"}
_FORMAT_FLAGS = {"sweep bits": "--sweep_format", "observables": "--obs_in_format"}

#: A path, or None or "-" for a standard stream.
ShotFile = File | None


def is_standard(path: ShotFile) -> bool:
    """Whether a path stands for standard input or output."""
    return path is None or path == "-"


def _read(stream: io.BufferedReader, count: int) -> bytes:
    """As `stream.read`, which would set aside room for all `count` bytes, however short the file is."""
    pieces = []
    while count and (piece := stream.read(min(count, _READ_AT_ONCE))):
        pieces.append(piece)
        count -= len(piece)
    return b"".join(pieces)


class ShotReader:
    """Iterates over bit-packed batches of shots. A path of None or "-" is standard input.

    A shot has `width` of `what`: "detectors", "measurements", "observables" or "sweep bits". With no `format`
    it is b8, and the least sign of text is refused: any bytes would pass for b8. `others` knows what else the
    file might hold. If it fits such a width, a warning says so, or the refusal does.
    """

    def __init__(
        self,
        path: ShotFile,
        format: str | None,
        width: int,
        what: str,
        *,
        appended: int = 0,
        others: Callable[[Width], Alternatives] | None = None,
    ) -> None:
        self._least_text = 2 if format is None else 9
        format = format or "b8"
        require_choice("shot format", format, FORMATS)
        self._path = path
        self._format = format
        self._width = width
        self.what = what
        self._appended = appended
        self.name = "Standard input" if is_standard(path) else str(path)
        self.flag = _FORMAT_FLAGS.get(what, "--in_format")
        self._bits = width + appended
        self._batch = 64 * max(1, min(1024, _BATCH_BITS // 64 // self._bits))
        self._own = Suspicion(Width(width, what, appended), format)
        self._others = others(self._own.width) if others else None
        self._suspicions = (
            [Suspicion(other, format) for other in self._others.usual_mistakes()] if self._others else []
        )

    def _see(self, content: bytes) -> bytes:
        """Show some of the file to every suspicion, and return it."""
        for suspicion in (self._own, *self._suspicions) if self._format == "b8" else self._suspicions:
            suspicion.see(content)
        return content

    def _is_worth_a_warning(self, suspicion: Suspicion) -> bool:
        """Whether to mention another width that fits a file which we could read."""
        is_same_field = suspicion.width.field == self.what
        # The share of our bits that the other width lacks, and in which the file therefore has no event.
        silent = 1 - suspicion.width.bits / self._width
        if self._format in ("hits", "dets"):
            # A list of events fits every wider shot, and by chance a narrower one if it is short.
            return silent * suspicion.events >= _UNLIKELY_SILENCE
        if self._format == "b8" and byte_count(suspicion.bits) == byte_count(self._bits) and silent <= 0:
            # Every file that we can read fits a wider shot of as many bytes.
            return False
        if not is_same_field:
            return True
        # A round number of shots often fits such a width by chance, so the file's contents get a say. The
        # length of a stream is easily mistaken, and is doubted unless they speak for it.
        if self._others and self._others.streams and suspicion.width.bits != self._width:
            return self._own.unevenness < _CLEARLY * suspicion.unevenness
        return suspicion.unevenness > 2 * self._own.unevenness

    def _advice(self, suspicions: Iterable[Suspicion]) -> str:
        others = self._others
        return " ".join(others.advice(each.width) for each in suspicions if each.fits) if others else ""

    def _refuse(self, reason: str) -> HeliosError:
        flags = self.flag + " and --in_includes_appended_observables" * (self.what == "detectors")
        return Refusal(
            f"{self.name} is not {self._format} shots of {self._own.width}: {reason}",
            f"Check {flags}, and that the file is whole and of this experiment."
            + (self._others.general_advice if self._others else ""),
        )

    def __iter__(self) -> Iterator[Packed]:
        return map(self._own_columns, self._whole_rows())

    def with_appended(self) -> Iterator[tuple[Packed, Packed]]:
        """Each batch, and the observables that are appended to its shots."""
        for rows in self._whole_rows():
            tail = unpack(rows[:, self._width // 8 :], self._width % 8 + self._appended)
            yield self._own_columns(rows), pack(tail[:, self._width % 8 :])

    def _whole_rows(self) -> Iterator[Packed]:
        cut = {"b8": self._records, "ptb64": self._records, "r8": self._runs}.get(self._format, self._lines)
        source: Any = (
            nullcontext(standard_input()) if is_standard(self._path) else open_input(self._path or "")
        )
        with source as stream:
            try:
                for content in cut(stream):
                    yield self._parse(content)
            except Refusal as error:
                if self._format not in _TEXT and self._suspicions:
                    self._read_ahead(stream)
                if advice := self._advice(self._suspicions):
                    raise Refusal(error.cause, f"It fits another width. {advice}") from None
                raise
        if advice := self._advice(filter(self._is_worth_a_warning, self._suspicions)):
            warn(
                f"{self.name} was read as shots of {self._own.width}, but it fits another width too. "
                f"{advice} Otherwise all is well."
            )

    def _read_ahead(self, stream: io.BufferedReader) -> None:
        """After a refusal, read on to see what else fits. Checking a piece takes many times its size."""
        for _ in range(_MOST_READ_AHEAD // _READ_AT_ONCE):
            if not self._see(stream.read(_READ_AT_ONCE)):
                return

    def _suspect_length(self, line: str) -> None:
        """A line of the 01 format tells its width, so any length of the experiment can be recognized."""
        known = [suspicion.width for suspicion in self._suspicions]
        for width in self._others.of_another_length(len(line)) if self._others else ():
            if width not in (self._own.width, *known):
                self._suspicions.append(Suspicion(width, self._format))

    def _parse(self, content: bytes) -> Packed:
        if self._format == "b8":
            rows = np.frombuffer(content, np.uint8).reshape(-1, byte_count(self._bits))
            if self._bits % 8 and (rows[:, -1] >> self._bits % 8).any():
                raise self._refuse(f"a shot has bits set past its {self._bits}, in its last byte")
            return rows
        with scratch_folder() as folder:
            (folder / "shots").write_bytes(content)
            try:
                return stim.read_shot_data_file(
                    path=str(folder / "shots"),
                    format=self._format,
                    bit_packed=True,
                    num_detectors=self._width * (self.what == "detectors"),
                    num_measurements=self._width * (self.what in ("measurements", "sweep bits")),
                    num_observables=self._width if self.what == "observables" else self._appended,
                )
            except (ValueError, RuntimeError, IndexError) as error:
                raise self._refuse(first_line(error)) from None

    def _own_columns(self, rows: Packed) -> Packed:
        """The shots without any observables that are appended to them."""
        if not self._appended:
            return rows
        rows = rows[:, : byte_count(self._width)].copy()
        rows[:, -1] &= 0xFF >> -self._width % 8
        return rows

    def _refuse_other_formats(self, start: bytes) -> None:
        if start.startswith(np.lib.format.MAGIC_PREFIX):
            raise HeliosError(
                f"{self.name} is not {self._format} shots: it is a NumPy file. Write its bits with "
                "stim.write_shot_data_file. A decoder that takes measurements reads chances as --soft_in."
            )
        text = decode_stream(io.BufferedReader(io.BytesIO(start[: 2**16]))).read()
        for format, characters in _TEXT.items():
            if len(start) >= self._least_text and re.fullmatch(characters, text):
                raise HeliosError(
                    f"{self.name} is not {self._format} shots: it is text, like the {format} format. "
                    f"Give {self.flag} {format}"
                    + (", or b8 if it really is binary." if len(start) < 9 else ".")
                )

    def _records(self, stream: io.BufferedReader) -> Iterator[bytes]:
        """Whole shots of a b8 or a ptb64 file."""
        shots, size = (1, byte_count(self._bits)) if self._format == "b8" else (64, 8 * self._bits)
        total = 0
        while content := self._see(_read(stream, self._batch // shots * size)):
            if total == 0:
                self._refuse_other_formats(content)
            total += len(content)
            if total % size:
                unit = "a shot takes" if shots == 1 else "64 shots take"
                raise self._refuse(
                    f"it has {total:,} bytes, and {unit} {size:,}, which leaves {total % size} over"
                )
            yield content

    def _runs(self, stream: io.BufferedReader) -> Iterator[bytes]:
        """Whole shots of an r8 file."""
        first = True
        rest = b""
        while content := self._see(stream.read(self._batch)):
            if first:
                self._refuse_other_formats(content)
            first = False
            rest = rest + content
            ends, _ = r8_ends(rest, self._bits)
            if ends is None:
                raise self._refuse(f"a shot runs past its {self._bits} bits")
            if len(ends):
                yield rest[: ends[-1] + 1]
                rest = rest[ends[-1] + 1 :]
        if rest:
            found = sum(run + (run < 255) for run in rest)
            raise self._refuse(f"its last shot is cut off after {found} of {self._bits} bits")

    def _lines(self, stream: io.BufferedReader) -> Iterator[bytes]:
        """Whole shots of a text file, tidied for Stim's parser."""
        text = decode_stream(stream)
        try:
            number = 0
            final = "\n"
            while raw := list(islice(text, self._batch)):
                lines = [line.strip() for line in raw]
                final = raw[-1]
                if self._format == "01" and not number:
                    self._suspect_length(next(filter(None, lines), ""))
                self._see("\n".join(lines).encode())
                for line in lines:
                    number += 1
                    self._check_line(line, number)
                if self._format == "hits":
                    # Here a blank line is a shot with no detection events.
                    lines = [re.sub(r"\s*,\s*", ",", line) for line in lines]
                else:
                    lines = [" ".join(line.split()) for line in lines if line]
                if lines:
                    yield ("\n".join(lines) + "\n").encode()
            if self._format != "01" and final.strip() and not final.endswith("\n"):
                warn(
                    f"{self.name} does not end with a newline, as Stim's {self._format} files do. If it was "
                    f"cut, the shot on line {number:,} may lack events. If not, add the newline."
                )
        finally:
            text.detach()

    def _check_line(self, line: str, number: int) -> None:
        if self._format == "01" and line and len(line) != self._bits:
            raise self._refuse(f"line {number} has {len(line)} characters, and a shot has {self._bits}")
        if self._format == "hits" and re.match(r"0\d", line):
            raise self._refuse(f"line {number} starts with a zero, as in the 01 format")
        if self._format == "dets" and line and not (line[-1].isdigit() or line == "shot"):
            raise self._refuse(f"line {number} is cut off, or is no shot")


class ShotWriter:
    """Writes packed batches of observable flips in one of Stim's formats. Call `finish` after the last.

    If the bits `are_measurements`, the dets format names them as such.
    """

    def __init__(
        self, stream: BinaryIO, format: str, observables: int, *, are_measurements: bool = False
    ) -> None:
        require_choice("shot format", format, FORMATS)
        self._stream = stream
        self._format = format
        self._observables = observables
        self._are_measurements = are_measurements
        self._held = np.zeros((0, byte_count(observables)), np.uint8)

    def write(self, rows: Packed) -> None:
        if self._format == "ptb64":
            rows = np.concatenate([self._held, rows])
            rows, self._held = rows[: len(rows) // 64 * 64], rows[len(rows) // 64 * 64 :]
        if len(rows):
            self._stream.write(self._encode(rows))
            # So that a full disk stops the run before another output replaces anything.
            self._stream.flush()

    def _encode(self, rows: Packed) -> bytes:
        with scratch_folder() as folder:
            scratch = folder / "shots"
            scratch.touch()
            stim.write_shot_data_file(
                data=rows,
                path=str(scratch),
                format=self._format,
                num_measurements=self._observables * self._are_measurements,
                num_observables=self._observables * (not self._are_measurements),
            )
            content = scratch.read_bytes()
            # Stim does not notice when a write fails.
            if not self._holds(content, len(rows)):
                probe_room(folder)
                raise cut_short("Stim")
        return content

    def _holds(self, content: bytes, shots: int) -> bool:
        """Whether what Stim wrote has so many whole shots."""
        if self._format == "b8":
            return len(content) == shots * self._held.shape[1]
        if self._format == "ptb64":
            return len(content) == shots * self._observables // 8
        if self._format == "r8":
            runs = np.frombuffer(content, np.uint8)
            return runs.sum(dtype=np.int64) + (runs < 255).sum() == shots * (self._observables + 1)
        return content.count(b"\n") == shots

    def finish(self) -> None:
        if len(self._held):
            raise HeliosError(
                f"ptb64 holds shots in groups of 64, and {len(self._held)} are left over. "
                "Choose another --out_format."
            )


def open_output(path: ShotFile) -> AbstractContextManager[BinaryIO]:
    return standard_output() if is_standard(path) else replacing(path or "")
