"""Shots and answers as the strings of bits that batches carry, with nothing between them.

A beat sends `last` and `kind` first, and then those of its other bits that mean something. An answer is its
fields, and then its cycles in groups of `GROUP` bits from the lowest, each with a bit that says more follow.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from helios_hdl.base.bits import Bits
from helios_hdl.design.beats import FoldedListing, as_table
from helios_hdl.shots.wiring import Wiring

GROUP = 4
_ANSWERED = ("observables", "unexplained", "confidence", "outcomes")
_TABLES = {"detectors": "beats", "measurements": "measurement_beats", "erasures": "erasure_beats"}


class Packing:
    """From a manifest's keys. `control` and `data` are the places in a payload of those two sorts of bit.

    `masks` says which of the data are sent: for each kind, or each round of a block, or once for all.
    """

    def __init__(self, ports: dict[str, Any], wiring: Wiring) -> None:
        self._wiring, fields = wiring, wiring.fields
        names = np.repeat(list(fields), list(fields.values()))
        is_control = np.isin(names, ("last", "kind"))
        self.control, self.data = np.flatnonzero(is_control).tolist(), np.flatnonzero(~is_control).tolist()
        result = ports["result"]["fields"]
        #: The width of each field of an answer.
        self.answer: dict[str, int] = {name: result[name]["width"] for name in _ANSWERED if name in result}

        self.masks: Bits = np.ones((1, len(self.data)), np.bool_)
        if "kind" in fields or not wiring.streaming:
            keys = np.array(ports.get("kinds") or range(len(ports["beats"])))
            parts = [as_table(ports[_TABLES[name]]) >= 0 for name in fields if name in _TABLES]
            self.masks = np.zeros((keys.max() + 1, len(self.data)), np.bool_)
            self.masks[keys] = np.hstack([*parts, np.tile(keys[:, None] == keys[0], wiring.sweep_bits)])

    def _keys(self) -> NDArray[np.int64]:
        listing = self._wiring.listing
        return (
            listing.kinds()
            if isinstance(listing, FoldedListing)
            else np.arange(listing.length) % len(self.masks)
        )

    def shots(self, beats: Bits) -> Bits:
        """A row for each shot, from `Wiring.beats`."""
        masks = self.masks[self._keys()]
        sent = np.hstack([np.ones((len(masks), len(self.control)), np.bool_), masks])
        return beats[..., self.control + self.data][:, sent]

    def answers(self, content: bytes, count: int) -> list[tuple[int, int]]:
        """The fields and the cycles of each."""
        rest, width, found = int.from_bytes(content, "little"), sum(self.answer.values()), []
        for _ in range(count):
            fields, rest, cycles, place, more = rest & (1 << width) - 1, rest >> width, 0, 0, 1
            while more:
                cycles |= (rest & (1 << GROUP) - 1) << place
                more, rest, place = rest >> GROUP & 1, rest >> GROUP + 1, place + GROUP
            found.append((fields, cycles))
        return found
