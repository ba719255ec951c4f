"""The writes of weights that a host has sent, which it keeps so that it can send them again."""

import os
import re
from collections.abc import Iterable
from typing import Any

from helios_hdl.base.bits import Bits, from_integers, unpack
from helios_hdl.base.errors import HeliosError, require_integer
from helios_hdl.base.text import read_text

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


def merged(config: dict[str, Any] | None, earlier: dict[int, int], words: Words) -> dict[int, int]:
    """The latest write to each weight, from the `earlier` ones and new `words`, with `apply` cleared."""
    if config is None:
        raise HeliosError("The board's decoder has fixed weights. Build it with --runtime-weights.")
    found = dict(earlier)
    fields = config["fields"]
    apply = 1 << fields["apply"]["offset"] if "apply" in fields else 0
    for word in _read(words) if isinstance(words, str | os.PathLike) else words:
        require_integer("A write for this decoder", word, 0, 2 ** config["width"] - 1)
        write = int(word) & ~apply
        found[write >> fields["weight"]["width"]] = write
    return found


def as_records(config: dict[str, Any], writes: dict[int, int]) -> Bits:
    """A row of bits for each write. On a folded core, the last one applies them all."""
    records = unpack(from_integers(writes.values(), config["width"]), config["width"])
    if "apply" in config["fields"]:
        records[-1, config["fields"]["apply"]["offset"]] = True
    return records
