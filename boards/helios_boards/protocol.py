"""The messages between a host and a board. docs/boards.md describes them.

A frame is a header, a body and the CRC-32 of both, escaped and delimited as in SLIP (RFC 1055).
All numbers are little-endian.
"""

import zlib
from enum import IntEnum
from typing import Any

from amaranth.lib import data

from helios_hdl.base.bits import byte_count
from helios_hdl.base.errors import require_integer

END = 0xC0
ESCAPE = 0xDB
ESCAPED_END = 0xDC
ESCAPED_ESCAPE = 0xDD
CRC_BYTES = 4
DEFAULT_BAUD = 1_000_000
#: For a USB bridge that does not reach the default.
SLOWER_BAUD = 921_600
HISTOGRAM_BINS = 4096
#: What the board can hold of requests that it has not answered: 80 ms of the line at the default rate.
BUFFER_BYTES = 8192


def require_baud(baud: int) -> None:
    require_integer("The baud rate", baud, 300, 12_000_000)


class Command(IntEnum):
    """The code of a request. Only a first-release bitstream serves DECODE, and it knows none after BIN."""

    DECODE = 1
    START = 2
    COUNTERS = 3
    BIN = 4
    OPEN = 5
    PROGRESS = 6
    SHOTS = 7
    WEIGHTS = 8
    MORE_SHOTS = 9


class Status(IntEnum):
    """The code of a reply. These differ from the commands, so a port that echoes is not taken for a board."""

    OK = 0x80
    OTHER_DESIGN = 0x81
    MALFORMED = 0x82
    NO_NOISE_SOURCE = 0x83
    OUT_OF_ORDER = 0x84


#: A reply repeats the request's tag. A request with the tag of the one before is answered, not obeyed.
HEADER = data.StructLayout({"code": 8, "tag": 32, "fingerprint": 32})
#: Opens the body of each of the `BATCHES`, which goes on with so many `bits`. They are numbered from OPEN.
BATCH = data.StructLayout({"number": 16, "bits": 16})
BATCHES = (Command.SHOTS, Command.WEIGHTS, Command.MORE_SHOTS)
_EMPTY = data.StructLayout({})
REQUESTS = dict.fromkeys((Command.OPEN, Command.PROGRESS, Command.COUNTERS), _EMPTY) | {
    Command.START: data.StructLayout({"seed": 128, "threshold": 32, "shots": 32, "rounds": 32}),
    Command.BIN: data.StructLayout({"cycles": 16}),
    **dict.fromkeys(BATCHES, BATCH),
}
REPLIES = dict.fromkeys((Command.OPEN, Command.START, *BATCHES), _EMPTY) | {
    Command.PROGRESS: data.StructLayout({"number": 16, "open": 1, "rejected": 1}),
    Command.COUNTERS: data.StructLayout(
        {"shots": 32, "logical_errors": 32, "cycles_max": 32, "max_backlog": 16, "running": 8}
    ),
    Command.BIN: data.StructLayout({"shots": 32}),
}


def size(layout: data.StructLayout) -> int:
    """The size of a layout in bytes."""
    return byte_count(layout.size)


def pack(layout: data.StructLayout, **fields: int) -> bytes:
    return sum(value << layout[name].offset for name, value in fields.items()).to_bytes(
        size(layout), "little"
    )


def unpack(layout: data.StructLayout, content: bytes) -> dict[Any, int]:
    value = int.from_bytes(content[: size(layout)], "little")
    return {name: value >> field.offset & (1 << field.width) - 1 for name, field in layout}


def frame(message: bytes) -> bytes:
    """A message as it goes on the line. The first END finishes whatever the other side had half received."""
    content = message + zlib.crc32(message).to_bytes(CRC_BYTES, "little")
    content = content.replace(bytes([ESCAPE]), bytes([ESCAPE, ESCAPED_ESCAPE]))
    return bytes([END]) + content.replace(bytes([END]), bytes([ESCAPE, ESCAPED_END])) + bytes([END])


def unframe(content: bytes) -> bytes | None:
    """The message in what came between two ENDs, or None if it is damaged."""
    content = content.replace(bytes([ESCAPE, ESCAPED_END]), bytes([END]))
    content = content.replace(bytes([ESCAPE, ESCAPED_ESCAPE]), bytes([ESCAPE]))
    message, check = content[:-CRC_BYTES], content[-CRC_BYTES:]
    whole = len(message) >= size(HEADER) and zlib.crc32(message) == int.from_bytes(check, "little")
    return message if whole else None
