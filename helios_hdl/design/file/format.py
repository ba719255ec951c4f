"""The keys of a design file: a TOML file that names a graph's source and a decoder's options.

This module loads no library, so that `helios --help` stays quick.
"""

import hashlib
from collections.abc import Mapping
from typing import Any

from ...base.durations import cycles_in
from ...base.errors import HeliosError
from ..config import OPTIONS, Option

FORMAT = 1
MOST_ROUND_PERIOD = 10**6

#: A file has at most one of these.
SOURCES = {
    "circuit": Option("a Stim circuit", str, metavar="F"),
    "dem": Option("a Stim detector error model", str, metavar="F"),
    "distance": Option("the rotated surface code, D odd", int, metavar="D", flags=("-d", "--distance")),
}
#: How the decoder is wrapped and clocked. These change no answer, and a command takes those that it can use.
SETTINGS = {
    "top": Option("the module's name (default helios_decoder)", str, metavar="NAME"),
    "axi": Option("wrap the decoder in AXI4-Stream ports"),
    "registers": Option("with --axi: counters and weights behind an AXI4-Lite port"),
    "dma": Option("with --axi: pad each TDATA to a width that AXI DMA takes"),
    "clock": Option("the decoder's clock", float, metavar="MHZ", title="The clock in MHz", within=(1, 2000)),
    "round_time": Option("the time from one round to the next, such as 1us", str, metavar="T"),
}
#: What Helios writes to recognize the file, its source and its decoder.
MARKS = {
    "format": Option(f"the version of this format, which is {FORMAT}", int),
    "digest": Option("a hash of the source's instructions, by which a change to the source is noticed", str),
    "prior_digest": Option("the same for the prior", str),
    "fingerprint": Option("the fingerprint of the decoder beside which the file was written", str),
}


def key_of(name: str) -> str:
    """An option's key in a file. It is the option's flag with underscores, so `length` is `rounds`."""
    return "rounds" if name == "length" else name


KEYS = {key_of(name): option for name, option in (MARKS | SOURCES | OPTIONS | SETTINGS).items()}


def round_period_of(settings: Mapping[str, Any]) -> int | None:
    """The cycles from one round to the next, if a file has both a round time and a clock."""
    if "round_time" not in settings or "clock" not in settings:
        return None
    if not (cycles := cycles_in(settings["round_time"], settings["clock"])):
        raise HeliosError(
            f"A round time of {settings['round_time']} is less than one cycle at {settings['clock']:g} MHz, "
            "and a decoder takes at most one round in a cycle. Check the round time's unit, or raise the "
            "clock."
        )
    # No decoder needs more, and a simulation takes no longer a period.
    return min(cycles, MOST_ROUND_PERIOD)


#: The first line of a file that a build wrote, and of one that `helios plan` wrote.
BUILD_SEAL = "# Helios HDL wrote this file, and replaces it unless you edit it. Checksum {}."
PLAN_SEAL = "# `helios plan` wrote this file. If you edit it, Helios never replaces it. Checksum {}."


def _checksum(body: str) -> str:
    return hashlib.sha256(" ".join(body.split()).encode()).hexdigest()[:8]


def sealed(body: str, seal: str) -> str:
    """Put a line before a file's text, by which `is_sealed` can tell that nobody has edited it."""
    return f"{seal.format(_checksum(body))}\n{body}"


def is_sealed(text: str, seal: str) -> bool:
    """Whether a file is as it was written under this seal, white space aside."""
    first, _, body = text.partition("\n")
    return first.strip() == seal.format(_checksum(body))
