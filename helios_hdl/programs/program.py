"""`Program`: the rounds of a logical circuit, and how to read its measurements from their reports."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import reduce
from operator import xor
from typing import NamedTuple

import numpy as np
import stim

from ..base.bits import Bits, from_integers, pack, to_integer, unpack
from ..base.errors import HeliosError
from ..graph.processor.machine import Machine
from ..graph.processor.noise import noise_of
from ..graph.processor.operations import CELL_BITS
from ..graph.processor.outcomes import circuit_with_observables
from ..graph.processor.reports import Key
from ..graph.processor.sums import Sums


class Parity(NamedTuple):
    """A `constant`, plus the values of some reports, modulo 2."""

    keys: tuple[Key, ...]
    constant: int


class Check(NamedTuple):
    """A detector or an observable: some logical measurements by number, and their parity with no noise."""

    measurements: tuple[int, ...]
    expected: int


def columns_of(bits: Bits) -> list[int]:
    """Each column as an integer with a bit for each shot, so that one XOR serves all the shots."""
    return [to_integer(column) for column in pack(bits.T)]


def parity_of(columns: list[int], chosen: Iterable[int]) -> int:
    return reduce(xor, (columns[number] for number in chosen), 0)


@dataclass(frozen=True)
class Program:
    """A logical circuit, scheduled on a machine.

    Attributes
    ----------
    rounds
        The field `operations` of each round. The last leaves every cell free.
    injected
        The state of each `inject`, by round and cell.
    reports
        Every report that the rounds give. An array of reports has a row for each shot, and these columns.
    """

    machine: Machine
    rounds: list[int] = field(repr=False)
    injected: dict[tuple[int, int], str] = field(repr=False)
    reports: list[Key] = field(repr=False)
    detectors: list[Check] = field(repr=False)
    observables: list[Check] = field(repr=False)
    #: Each logical measurement is a term of these sums, whose bits are a 1 and then the reports.
    _sums: Sums = field(repr=False)
    _terms: list[int] = field(repr=False)

    @property
    def measurement_count(self) -> int:
        return len(self._terms)

    @property
    def fault_tolerant(self) -> bool:
        return not self.injected

    def parity(self, measurements: Iterable[int]) -> Parity:
        """The sum of some logical measurements, or just one, in terms of reports."""
        bits = self._sums.bits(self._terms[number] for number in measurements)
        return Parity(tuple(self.reports[bit - 1] for bit in bits if bit), int(0 in bits))

    def measurements(self, reports: Bits) -> Bits:
        """The logical measurements of each shot, in Stim's order."""
        return np.ascontiguousarray(
            unpack(from_integers(self._columns(reports), len(reports)), len(reports)).T
        )

    def wrong(self, reports: Bits) -> Bits:
        """For each shot, whether any detector or observable differs from its value with no noise."""
        columns, ones = self._columns(reports), (1 << len(reports)) - 1
        wrong = 0
        for measurements, expected in self.detectors + self.observables:
            wrong |= parity_of(columns, measurements) ^ ones * expected
        return unpack(from_integers([wrong], len(reports)), len(reports))[0]

    def physical_circuit(self) -> stim.Circuit:
        """The noisy circuit. Its observables are the program's detectors, and then its observables."""
        parities = (self.parity(check.measurements).keys for check in self.detectors + self.observables)
        grid, noise = self.machine.grid, noise_of(self.machine.noise)
        return circuit_with_observables(grid, noise, self.rounds, self.injected, parities)

    def operations_hex(self) -> str:
        """One round on each line, as `$readmemh` takes it."""
        digits = -(-CELL_BITS * self.machine.grid.count // 4)
        return "".join(f"{operations:0{digits}x}\n" for operations in self.rounds)

    def _columns(self, reports: Bits) -> list[int]:
        if reports.shape[1:] != (len(self.reports),):
            raise HeliosError(
                f"The program gives {len(self.reports):,} reports, and the array has the shape "
                f"{reports.shape}. Give a row for each shot."
            )
        return self._sums.values(self._terms, [(1 << len(reports)) - 1, *columns_of(reports)])
