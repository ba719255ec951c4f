"""Reading text as people save it: with a byte-order mark, in UTF-16, with any line ending."""

import codecs
import io
from os import PathLike
from pathlib import Path

from .errors import HeliosError


def open_input(path: str | PathLike[str]) -> io.BufferedReader:
    try:
        return Path(path).open("rb")
    except OSError as error:
        raise HeliosError(f"Cannot read {path}: {error.strerror}. Check the path.") from None


def decode_stream(stream: io.BufferedReader) -> io.TextIOWrapper:
    """Decode by what the first bytes suggest. Stray bytes can only be in comments, and are replaced."""
    start = stream.peek(4)[:4]
    if start in (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE):
        encoding = "utf-32"
    elif start[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE):
        encoding = "utf-16"
    elif len(start) == 4 and start[1::2] == b"\0\0" and 0 not in start[::2]:
        encoding = "utf-16-le"
    elif len(start) == 4 and start[::2] == b"\0\0" and 0 not in start[1::2]:
        encoding = "utf-16-be"
    else:
        encoding = "utf-8-sig"
    return io.TextIOWrapper(stream, encoding=encoding, errors="replace")


def read_text(path: str | PathLike[str]) -> str:
    with open_input(path) as stream, decode_stream(stream) as text:
        return text.read().replace("\N{NO-BREAK SPACE}", " ")
