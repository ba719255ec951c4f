"""The model of how a feeder checks each beat, and keeps it."""

from typing import Any

from ....compiling import inline
from .tables import FrontEnd


@inline
def keep_beat(front: FrontEnd, bits: Any, named: int, taken: bool) -> None:
    """Put a beat that has `named` its kind into the ring, or an empty round if the beat was not `taken`."""
    ring, kinds, position = front.ring, front.kinds, front.ring.position[0]
    row = (position.first + position.count) % len(ring.kind)
    named *= taken
    kind = ring.kind[row] = named if named < len(kinds.before) else 0
    ring.bad_kind[row] = kind != named or kinds.before[kind] != position.seam
    position.seam = kinds.after[kind]
    position.count += 1
    fired = 0
    for site in range(ring.has_fired.shape[1]):
        # The detectors are a beat's lowest bits.
        ring.has_fired[row, site] = (bits[site] & kinds.present[kind, site] & taken) ^ kinds.assumed_defects[
            kind, site
        ]
        if ring.has_fired[row, site]:
            fired += 1
            ring.fired[row, fired] = site
    ring.fired[row, 0] = fired
    for bit in range(ring.bits.shape[1]):
        ring.bits[row, bit] = bits[bit] & taken


@inline
def has_bad_kind(front: FrontEnd) -> bool:
    """Whether a round that the ring holds had a bad kind."""
    ring, position = front.ring, front.ring.position[0]
    found = False
    for round in range(position.first, position.first + position.count):
        found |= ring.bad_kind[round % len(ring.kind)]
    return found
