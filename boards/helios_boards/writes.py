"""The writes of weights that a host has sent, which it keeps so that it can send them again."""

from typing import Any

from helios_hdl.base.bits import Bits, from_integers, unpack
from helios_hdl.base.errors import HeliosError
from helios_hdl.design.writes import Words, read_writes


def merged(config: dict[str, Any] | None, earlier: dict[int, int], words: Words) -> dict[int, int]:
    """The latest write to each weight, from the `earlier` ones and new `words`, with `apply` cleared."""
    if config is None:
        raise HeliosError("The board's decoder has fixed weights. Build it with --runtime-weights.")
    found = dict(earlier)
    fields = config["fields"]
    apply = 1 << fields["apply"]["offset"] if "apply" in fields else 0
    for word in read_writes(words, config["width"]):
        write = word & ~apply
        found[write >> fields["weight"]["width"]] = write
    return found


def as_records(config: dict[str, Any], writes: dict[int, int]) -> Bits:
    """A row of bits for each write. On a folded core, the last one applies them all."""
    records = unpack(from_integers(writes.values(), config["width"]), config["width"])
    if "apply" in config["fields"]:
        records[-1, config["fields"]["apply"]["offset"]] = True
    return records
