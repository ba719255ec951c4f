"""A circuit's measurement record: what its detectors and observables read, and where it may be cut."""

from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np
import stim

from ...base.bits import Bits, unpack


class Parity(NamedTuple):
    """The XOR of some records and sweep bits. It is `inverted` if it would be 1 in a run with no noise."""

    records: frozenset[int]
    sweeps: frozenset[int] = frozenset()
    inverted: bool = False


def noiseless_signs(circuit: stim.Circuit) -> Bits:
    """The detectors that `stim m2d` makes of records of zero: with no sweep bit set, then with each alone.

    The conversion is affine, so these rows tell all that it does besides adding up records.
    """
    sweeps = circuit.num_sweep_bits
    converted = circuit.compile_m2d_converter().convert(
        measurements=np.zeros((1 + sweeps, circuit.num_measurements), np.bool_),
        sweep_bits=np.eye(1 + sweeps, sweeps, -1, np.bool_),
        separate_observables=True,
        bit_packed=True,
    )[0]
    return unpack(converted, circuit.num_detectors)


class Records:
    """What each of a circuit's `detectors` and `observables` reads, as `stim m2d` would work it out."""

    def __init__(self, circuit: stim.Circuit) -> None:
        self.count, self.sweep_bits = circuit.num_measurements, circuit.num_sweep_bits
        self.observables: list[set[int]] = [set() for _ in range(circuit.num_observables)]
        #: The records of the instruction that made each one, and how many precede each detector's line.
        self._together: list[range] = []
        self._declared: list[int] = []
        read: list[set[int]] = []
        for item in circuit.flattened():
            now = len(self._together)
            if item.name == "DETECTOR":
                read.append(_read_by(item, now))
                self._declared.append(now)
            elif item.name == "OBSERVABLE_INCLUDE":
                self.observables[int(item.gate_args_copy()[0])] ^= _read_by(item, now)
            else:
                self._together += [range(now, now + item.num_measurements)] * item.num_measurements

        rows = noiseless_signs(circuit)
        signs = rows[0]
        swept = rows[1:] ^ rows[0]
        self.detectors = [
            Parity(frozenset(records), frozenset(np.flatnonzero(sweeps).tolist()), bool(sign))
            for records, sweeps, sign in zip(read, swept.T, signs, strict=True)
        ]

    def cuts(self, rounds: Sequence[Sequence[int]]) -> list[int]:
        """Where each round's records start, and last of all their total. `rounds` lists the detectors of
        each.

        A round gets the measuring instructions that its detectors need. It also gets those that stand before
        its detectors' lines, unless a later round's detector ends on them. So the first round of a memory has
        the records of both bases, though it reads only one.
        """
        newest = [
            [self._together[max(found)] for d in detectors if (found := self.detectors[d].records)]
            for detectors in rounds
        ]
        needed = (max((made.stop for made in own), default=0) for own in newest)
        starts = [min((made.start for made in own), default=self.count) for own in newest]
        later = list(accumulate(reversed(starts[1:]), min))[::-1]
        declared = (max((self._declared[d] for d in detectors), default=0) for detectors in rounds)
        stops = (max(a, min(b, c)) for a, b, c in zip(needed, declared, later, strict=False))
        return [0, *accumulate(stops, max), self.count]


def _read_by(item: stim.CircuitInstruction, now: int) -> set[int]:
    found: set[int] = set()
    for target in item.targets_copy():
        if target.is_measurement_record_target:
            found ^= {now + target.value}
    return found
