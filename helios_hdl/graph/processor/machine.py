"""`Machine`, the public description of a processor's chip."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import stim
from numpy.typing import ArrayLike

from ...base import limits
from ...base.arguments import converted
from ...base.bits import array_of, pack, to_integer
from ...base.errors import HeliosError, require_integer
from .circuit import CircuitWriter
from .grid import Grid, Operations
from .noise import noise_of


@dataclass(frozen=True)
class Machine:
    """A grid of cells, each of which can hold one surface-code patch of an odd `distance`.

    `noise` is "uniform:P" or "si1000:P". The methods take a round's operations either as the integer that
    the field `operations` carries, or as words for each cell, such as `["idle east", "prepare_z"]` or
    `{3: "measure_x"}`. A cell that is not named is `off`. A round that is illegal is refused.
    """

    rows: int
    columns: int
    distance: int
    noise: str = "uniform:0"

    def __post_init__(self) -> None:
        for name, kind in {"rows": int, "columns": int, "distance": int, "noise": str}.items():
            object.__setattr__(self, name, converted(name, getattr(self, name), kind))
        require_integer("A processor's rows", self.rows, 1, limits.CELLS)
        require_integer("A processor's columns", self.columns, 1, limits.CELLS)
        require_integer("A processor's distance", self.distance, 3, limits.CELL_DISTANCE)
        if not self.distance % 2:
            raise HeliosError(f"A processor's distance must be odd, not {self.distance}.")
        remedy = "Give fewer cells, or a smaller distance."
        limits.require_within("cells", self.grid.count, limits.CELLS, remedy)
        limits.require_within("qubits", self.grid.qubit_count, limits.PROCESSOR_QUBITS, remedy)
        noise_of(self.noise)

    @cached_property
    def grid(self) -> Grid:
        """The cells and their qubits. This is for Helios's own use."""
        return Grid(self.rows, self.columns, self.distance)

    @property
    def qubits(self) -> list[tuple[int, int]]:
        """The x and y of each qubit, in the order of the bits of the field `measurements`."""
        return list(self.grid.qubits)

    def operations(self, cells: Operations) -> int:
        """One round's operations, as the field `operations` carries them. This does not check the rules."""
        return self.grid.packed(cells)

    def circuit(
        self, rounds: Iterable[Operations], *, injected: Mapping[tuple[int, int], str] | None = None
    ) -> stim.Circuit:
        """The noisy physical circuit of some rounds, with its detectors. Qubit b is bit b of `measurements`.

        `injected` gives the state of an `inject` by round and cell, as "X", "Y" or "Z". The default is "Y".
        """
        return CircuitWriter(self.grid, noise_of(self.noise)).whole(rounds, injected or {})

    def beats(self, rounds: Sequence[Operations], measurements: ArrayLike) -> list[dict[str, int]]:
        """The beats of one run, as `Session.push` takes them, from one sample of its rounds' `circuit`."""
        writer = CircuitWriter(self.grid, noise_of(self.noise))
        measured = [writer.advance(operations).measured for operations in rounds]
        sample: Any = array_of(measurements, "The measurements")
        if sample.shape != (writer.records,):
            raise HeliosError(
                f"These rounds make {writer.records:,} measurements, and the sample has the shape "
                f"{sample.shape}. Give one shot of their circuit."
            )
        found: list[dict[str, int]] = []
        for operations, qubits in zip(rounds, measured, strict=True):
            bits = np.zeros(self.grid.qubit_count, np.bool_)
            bits[qubits], sample = np.split(sample, [len(qubits)])
            beat = {"operations": self.operations(operations), "measurements": to_integer(pack(bits))}
            found.append(beat | {"last": int(len(found) == len(measured) - 1)})
        return found
