"""Decoding on a bitstream of the first release, which takes one shot at a time."""

import numpy as np
from amaranth.lib import data
from numpy.typing import NDArray

from helios_hdl.base.bits import Bits, Packed, from_integers, pack, to_integer
from helios_hdl.shots.codec import BeatCodec

from . import protocol
from .link import Link
from .protocol import Command

#: A block travels in one frame, and a stream in frames of so many beats.
_STREAM_BEATS = 64


def decode_each(link: Link, codec: BeatCodec, shots: Bits) -> tuple[dict[str, Packed], NDArray[np.int64]]:
    """Decode the beats of each shot, and return the fields of each shot's last result, and its cycles."""
    at_once = _STREAM_BEATS if codec.streaming else codec.length
    request = data.StructLayout({"restart": 8, "count": 24, "beats": at_once * codec.beat_width})
    reply = data.StructLayout({"cycles": 32, "result": codec.result_width})
    replies = []
    for beats in shots:
        for start in range(0, len(beats), at_once):
            part = beats[start : start + at_once]
            body = protocol.pack(
                request, restart=int(start == 0), count=len(part), beats=to_integer(pack(part.ravel()))
            )
            answer = link.exchange(Command.DECODE, body, ahead=protocol.size(reply) + 16)
        replies.append(protocol.unpack(reply, answer))
    payloads = from_integers((found["result"] for found in replies), codec.result_width)
    return codec.results(payloads), np.array([found["cycles"] for found in replies], np.int64)
