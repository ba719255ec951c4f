"""How shots and answers are written as strings of bits in a batch, with nothing between them.

A beat sends only those of its bits that mean something. In a stream, a *run* is consecutive beats with the
same `last` and `kind`. It opens with those two, and with its length: each binary digit after the highest
behind a 1, and then a 0. So a length of 5, which is 101, is sent as 10 11 0. The board keeps the runs of a
shot that has up to `KEPT_RUNS`, and the command MORE_SHOTS leaves them out of further shots.

An answer is its fields, and then its cycles in groups of `GROUP` bits from the lowest, each with a bit that
says whether more follow.
"""

from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from helios_hdl.base.bits import Bits
from helios_hdl.design.payloads.fields import BEAT
from helios_hdl.design.payloads.listing import FoldedListing, as_table
from helios_hdl.shots.codec import BeatCodec

from .protocol import Command

GROUP = 4
RUN_BITS = 12
KEPT_RUNS = 64
_ANSWERED = ("observables", "unexplained", "confidence", "outcomes")


class _ShotLayout(NamedTuple):
    """One shot with its data at zero, which of its bits are data, each beat's mask, and how many runs."""

    blank: Bits
    is_data: Bits
    masks: Bits
    runs: int


class BatchFormat:
    """The format for one decoder, from the keys of its manifest.

    `control` lists the bits of a payload that are `last` and `kind`, and `data` lists the rest. `masks` says
    which of the data are sent: for each kind, for each round of a block, or once for all.
    """

    def __init__(self, ports: dict[str, Any], codec: BeatCodec) -> None:
        self.codec = codec
        is_control = np.array([BEAT[name].is_control for name in codec.names])
        self.control = np.flatnonzero(is_control).tolist()
        self.data = np.flatnonzero(~is_control).tolist()
        result = ports["result"]["fields"]
        #: The width of each field of an answer.
        self.answer: dict[str, int] = {name: result[name]["width"] for name in _ANSWERED if name in result}

        self.masks: Bits = np.ones((1, len(self.data)), np.bool_)
        if "kind" in codec.fields or not codec.streaming:
            keys = np.array(ports.get("kinds") or range(len(ports["beats"])))

            def sent(name: str, width: int) -> Bits:
                if key := BEAT[name].listed_in:
                    return np.repeat(as_table(ports[key]) >= 0, width // max(1, len(ports[key][0])), axis=1)
                return np.tile((keys[:, None] == keys[0]) | (not BEAT[name].is_first_only), width)

            self.masks = np.zeros((keys.max() + 1, len(self.data)), np.bool_)
            fields = codec.fields.items()
            self.masks[keys] = np.hstack([sent(name, n) for name, n in fields if not BEAT[name].is_control])

    @cached_property
    def _layout(self) -> _ShotLayout:
        listing = self.codec.listing
        beats = np.arange(self.codec.length)
        keys = listing.kinds() if isinstance(listing, FoldedListing) else beats % len(self.masks)
        masks = self.masks[keys]
        controls = 2 * keys + (beats == beats[-1])
        changes = (np.diff(controls, prepend=-1) != 0) | (beats % (2**RUN_BITS - 1) == 0)
        starts = np.flatnonzero(changes)

        def opening(control: int, length: int) -> list[int]:
            digits = (bit for digit in f"{length:b}"[1:] for bit in (1, int(digit)))
            return (
                [*(control >> bit & 1 for bit in range(len(self.control))), *digits, 0]
                if self.control
                else []
            )

        openings = list(map(opening, controls[starts].tolist(), np.diff(starts, append=len(beats)).tolist()))
        sizes = masks.sum(axis=1)
        places = np.repeat((np.cumsum(sizes) - sizes)[starts], list(map(len, openings)))
        empty = np.zeros(sizes.sum(), np.bool_)
        blank, is_data = np.insert(empty, places, list(chain(*openings))), np.insert(~empty, places, False)
        return _ShotLayout(blank, is_data, masks, len(starts))

    def shots(self, beats: Bits) -> list[tuple[Command, Bits]]:
        """The commands that carry some shots, each with a row for each shot. `beats` is from `BeatCodec`."""
        blank, is_data, masks, runs = self._layout
        whole, more = np.split(
            beats[..., self.data][:, masks], [1 if self.control and runs <= KEPT_RUNS else len(beats)]
        )
        rows = np.tile(blank, (len(whole), 1))
        rows[:, is_data] = whole
        return [(Command.SHOTS, rows), (Command.MORE_SHOTS, more)]

    def answers(self, content: bytes, count: int) -> list[tuple[int, int]]:
        """The fields and the cycles of each of the `count` answers in a reply."""
        rest = int.from_bytes(content, "little")
        width = sum(self.answer.values())
        found = []
        for _ in range(count):
            fields = rest & (1 << width) - 1
            rest = rest >> width
            cycles = 0
            place = 0
            more = 1
            while more:
                cycles |= (rest & (1 << GROUP) - 1) << place
                more = rest >> GROUP & 1
                rest = rest >> GROUP + 1
                place = place + GROUP
            found.append((fields, cycles))
        return found
