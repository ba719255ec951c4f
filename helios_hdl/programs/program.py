"""`Program`: the rounds of a logical circuit, and how to read its measurements from their reports."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import reduce
from operator import xor
from typing import Any, NamedTuple

import numpy as np
import stim

from ..base.bits import Bits, from_integers, pack, to_integer, unpack
from ..base.errors import HeliosError
from ..graph.processor.machine import Machine
from ..graph.processor.noise import noise_of
from ..graph.processor.operations import CELL_BITS
from ..graph.processor.outcomes import circuit_with_observables
from ..graph.processor.reports import Key
from ..graph.processor.sums import ZERO, Sums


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
    machine
        The chip that it runs on.
    rounds
        The field `operations` of each round. The last leaves every cell free.
    injected
        The state of each `inject`, by round and cell.
    reports
        Every final report that the rounds give, as its `what`, `cell` and `round`, which does not wrap. An
        array of reports has a row for each shot, and the values of these as its columns.
    detectors, observables
        The logical circuit's. These are for Helios's own use, and may change.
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
        """How many logical measurements a shot has."""
        return len(self._terms)

    @property
    def fault_tolerant(self) -> bool:
        """False if the program uses injected states."""
        return not self.injected

    def parity(self, measurements: Iterable[int]) -> Parity:
        """The sum of some logical measurements, or just one, as the `keys` of reports and a `constant`."""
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

    def recipe(self) -> dict[str, Any]:
        """How every logical measurement follows from the reports, as `measurements.json` has it.

        Each of its `sums` and `measurements` is the parity of a `constant`, of some `reports` and of some
        earlier `sums`, all counted from 0. The sums are Pauli frames, which many measurements share.
        """

        def spelled(terms: Sequence[int]) -> dict[str, Any]:
            bits = [~term for term in terms if term < ZERO]
            return {
                "constant": bits.count(0) % 2,
                "reports": [bit - 1 for bit in bits if bit],
                "sums": [term - 1 for term in terms if term > ZERO],
            }

        return {
            "reports": [key._asdict() | {"what": int(key.what)} for key in self.reports],
            "sums": [spelled(terms) for terms in self._sums if terms],
            "measurements": [spelled([term]) for term in self._terms],
        }

    def _columns(self, reports: Bits) -> list[int]:
        if reports.shape[1:] != (len(self.reports),):
            raise HeliosError(
                f"The program gives {len(self.reports):,} reports, and the array has the shape "
                f"{reports.shape}. Give a row for each shot."
            )
        return self._sums.values(self._terms, [(1 << len(reports)) - 1, *columns_of(reports)])
