"""Noticing that a file of shots may hold something else than the decoder expects.

The usual mistakes are measurements in place of detectors or the reverse, and a run that is one round longer
or shorter. A binary file has no separators, so such a mistake can go unseen and give wrong predictions.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import stim

from ..base.bits import byte_count
from ..design.design import Design
from ..graph.loops import longest_loop
from .wiring import Wiring

#: So much of a file is plenty to show its pattern.
_PATTERN_BYTES = 2**20


class Width(NamedTuple):
    """A shot that the file might hold: so many `bits` of a `field`, and what to do if it does."""

    bits: int
    field: str
    remedy: str


def other_widths(wiring: Wiring, design: Design | None) -> Iterator[Width]:
    """The likeliest mistake comes first. Without the `design`, only what a manifest says is known."""
    origin = design.graph.origin if design else None
    circuit = origin if isinstance(origin, stim.Circuit) else None
    loop = longest_loop(circuit)
    iteration, count = {}, 0
    if circuit and loop:
        iteration = {"detectors": loop.detectors, "measurements": circuit[loop.item].num_measurements}
        iteration["measurements"] //= loop.times
        count = loop.times + (wiring.listing.width - circuit.num_detectors) // loop.detectors

    if wiring.measured:
        yield Width(wiring.listing.width, "detectors", "use a decoder without --measurements")
    elif circuit:
        added = (count - loop.times) * iteration["measurements"] if loop else 0
        yield Width(circuit.num_measurements + added, "measurements", "add --measurements")

    for step, word in ((1, "longer"), (-1, "shorter")):
        remedy = f"which is one round {word}, "
        if design and design.folded and loop and not design.graph.was_flat:
            remedy += f"give --repeat {count + step}"
        elif wiring.streaming:
            remedy += f"give --rounds {wiring.length + step}"
        else:
            remedy += "make the decoder for that length"
        bits = wiring.width + step * iteration.get(wiring.field, wiring.middle_beat)
        if bits > 0 and wiring.length > 1:
            yield Width(bits, wiring.field, remedy)


class Suspicion:
    """Follows a file as it is read, to tell whether it could be shots of another `width` too.

    `appended` is the number of observables that end each shot.
    """

    def __init__(self, width: Width, format: str, appended: int) -> None:
        self.width, self._format = width, format
        self.bits = width.bits + appended * (width.field == "detectors")
        self._is_refuted = False
        #: The bytes so far, or for r8 the bits and the ends of shots.
        self._position = 0
        #: For b8, how many bits were set in each byte of a shot.
        self._ones = np.zeros(byte_count(self.bits) if format == "b8" else 0)

    def see(self, content: bytes) -> None:
        """The next bytes of a binary file, or the next whole lines of a text file."""
        if content and not self._is_refuted:
            self._is_refuted = not getattr(self, f"_allows_{self._format}")(content)

    @property
    def fits(self) -> bool:
        """Once the whole file has been seen."""
        unit = {"b8": byte_count(self.bits), "ptb64": 8 * self.bits, "r8": self.bits + 1}.get(self._format, 1)
        return not self._is_refuted and self._position > 0 and self._position % unit == 0

    @property
    def pattern(self) -> float:
        """How unevenly the ones fall on the bytes of a b8 shot. Chance alone gives about 1.

        Some detectors fire more often than others. Reading a file at the wrong width smears that out.
        """
        return max(1.0, self._ones.var() / self._ones.mean()) if self._ones.any() else 1.0

    def _allows_b8(self, content: bytes) -> bool:
        size, values = byte_count(self.bits), np.frombuffer(content, np.uint8)
        last_bytes = values[(size - 1 - self._position) % size :: size]
        if self._position < _PATTERN_BYTES:
            ones = np.flatnonzero(np.unpackbits(values[: len(values) // size * size]))
            self._ones += np.bincount((self._position + ones // 8) % size, minlength=size)
        self._position += len(content)
        return not (self.bits % 8 and (last_bytes >> self.bits % 8).any())

    def _allows_ptb64(self, content: bytes) -> bool:
        self._position += len(content)
        return True

    def _allows_r8(self, content: bytes) -> bool:
        runs, unit = np.frombuffer(content, np.uint8), self.bits + 1
        reach = self._position + np.cumsum(runs.astype(np.int64) + (runs < 255))
        shots = reach[-1] // unit - self._position // unit
        self._position = int(reach[-1])
        return np.count_nonzero((reach % unit == 0) & (runs < 255)) == shots

    def _allows_01(self, content: bytes) -> bool:
        self._position += len(content)
        return all(len(line) == self.bits for line in content.split())

    def _allows_hits(self, content: bytes) -> bool:
        self._position += len(content)
        return all(len(index) < 20 and int(index) < self.bits for index in set(re.findall(rb"\d+", content)))

    def _allows_dets(self, content: bytes) -> bool:
        own, other = (b"D", b"M") if self.width.field == "detectors" else (b"M", b"D")
        self._position += len(content)
        indices = set(re.findall(own + rb"(\d{1,20})", content))
        return other not in content and all(int(index) < self.width.bits for index in indices)
