"""Reading and checking the run-time writes that a user gives to a board or to a simulation."""

import os
import re
from collections.abc import Iterable

from ..base.errors import HeliosError, require_integer
from ..base.text import read_text
from .payloads.ports import Ports, split_fields

#: The payloads that `weight_writes` returns, or the path of a file that `helios weights` wrote.
Words = Iterable[int] | str | os.PathLike[str]


def _read(path: str | os.PathLike[str]) -> list[int]:
    words = []
    for number, line in enumerate(read_text(path).splitlines(), 1):
        for word in line.partition("//")[0].split():
            if not re.fullmatch(r"(?i)(0x)?[0-9a-f]{1,16}", word):
                raise HeliosError(
                    f"Line {number} of {path} has {word[:20]!r}, and not a hex word. "
                    "Give the file that `helios weights` wrote."
                )
            words.append(int(word, 16))
    if not words:
        raise HeliosError(f"{path} holds no writes. Give the file that `helios weights` wrote.")
    return words


def read_writes(writes: Words, width: int) -> list[int]:
    """The payloads of some writes, each of which must fit in `width` bits."""
    if isinstance(writes, str | os.PathLike):
        writes = _read(writes)
    if not isinstance(writes, Iterable):
        raise HeliosError(
            f"The writes must be a list as `weight_writes` returns, or the path of a file, not {writes!r}."
        )
    words = list(writes)
    for word in words:
        try:
            require_integer("A write for this decoder", word, 0, 2**width - 1)
        except HeliosError as error:
            raise HeliosError(f"{error} Make the writes from this design's own manifest.") from None
    return list(map(int, words))


def require_accepted(ports: Ports, words: list[int]) -> None:
    """Refuse any write that the decoder would reject."""
    for word, write in zip(words, split_fields(ports.config, words), strict=True):
        for name, accepted in ports.config_ranges.items():
            if write[name] not in accepted:
                raise HeliosError(
                    f"The decoder would reject the write {word:#x}: its {name} is {write[name]}, and must be "
                    f"from {accepted.start} to {accepted.stop - 1}. "
                    "Make the writes from this design's own manifest."
                )
