"""Reading a file of recorded detectors or measurements as batches of a circuit's detectors."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import stim

from ..base.bits import Packed
from ..base.errors import HeliosError
from ..graph.stim.loops import longest_loop
from ..shots.run_files import Batch, Recording, paired_with
from ..shots.shot_files import ShotReader
from ..shots.widths import Width

_OWN_CIRCUIT = "give the circuit that it came from"


class _CircuitWidths:
    """What else a file may hold than shots of the width `own`, where a circuit is known and no decoder."""

    streams = False
    general_advice = f" If the run had another length, {_OWN_CIRCUIT}."

    def __init__(self, own: Width, circuit: stim.Circuit) -> None:
        self._own, self._circuit = own, circuit
        self._per_iteration = 0
        if loop := longest_loop(circuit):
            measured = circuit[loop.item].num_measurements // loop.times
            self._per_iteration = loop.detectors if own.field == "detectors" else measured

    def usual_mistakes(self) -> list[Width]:
        own, circuit = self._own, self._circuit
        found = [Width(circuit.num_detectors, "detectors")]
        if own.field == "detectors":
            appended = own._replace(appended=circuit.num_observables - own.appended)
            found = [Width(circuit.num_measurements, "measurements"), appended]
        found += [own._replace(bits=own.bits + change * self._per_iteration) for change in (1, -1)]
        return [width for width in found if width != own and width.bits > 0]

    def of_another_length(self, bits: int) -> list[Width]:
        width, step = self._own._replace(bits=bits - self._own.appended), self._per_iteration
        return [width] if step and width.bits > 0 and (width.bits - self._own.bits) % step == 0 else []

    def advice(self, width: Width) -> str:
        remedy = f"which is a run of another length, {_OWN_CIRCUIT}"
        if width.field != self._own.field:
            remedy = f"{'add' if width.field == 'measurements' else 'leave out'} --measurements"
        elif width.appended != self._own.appended:
            remedy = f"{'add' if width.appended else 'leave out'} --in_includes_appended_observables"
        return f"If it holds shots of {width}, {remedy}."


class CircuitShots(NamedTuple):
    """The `files` of a circuit's shots, which hold detectors unless they hold `measurements`."""

    circuit: stim.Circuit
    files: Recording
    measurements: bool

    def check(self) -> None:
        """Refuse options that contradict each other, or that can have no effect."""
        if self.files.sweep is not None and not (self.measurements and self.circuit.num_sweep_bits):
            raise HeliosError(
                "Sweep bits need --measurements, and a circuit that has some. Otherwise leave out --sweep."
            )
        self.files.check(measured=self.measurements)

    def remedy(self) -> str:
        """What to try if the shots have the right width, and yet are not the circuit's."""
        own = "measurements and not detectors" if self.measurements else "detectors and not measurements"
        lacks_sweep = self.measurements and self.circuit.num_sweep_bits and self.files.sweep is None
        return (
            "The circuit has sweep bits, so give each shot's with --sweep. "
            * bool(lacks_sweep)
            + f"Check that this circuit made the shots, that they are {own} (see --measurements), and that "
            f"they are in the format {self.files.in_format or 'b8'} (see --in_format)."
            + " In b8, the first bit is the lowest of its byte."
            * (self.files.in_format in (None, "b8"))
        )

    def _reader(self, width: int, what: str, appended: int = 0) -> ShotReader:
        return ShotReader(
            self.files.source,
            self.files.in_format,
            width,
            what,
            appended=appended,
            others=lambda own: _CircuitWidths(own, self.circuit),
        )

    def detectors(self) -> Iterator[Packed]:
        circuit = self.circuit
        if not self.measurements:
            # `stim detect` writes observables into a dets file unasked.
            appended = self.files.appended_observables or self.files.in_format == "dets"
            yield from self._reader(circuit.num_detectors, "detectors", circuit.num_observables * appended)
            return
        shots = self._reader(circuit.num_measurements, "measurements")
        batches: Iterator[Batch] = ({"shots": rows} for rows in shots)
        if self.files.sweep is not None:
            sweeps = ShotReader(
                self.files.sweep, self.files.sweep_format, circuit.num_sweep_bits, "sweep bits"
            )
            batches = paired_with(batches, "sweep_bits", sweeps)
        converter = circuit.compile_m2d_converter()
        for batch in batches:
            yield converter.convert(
                measurements=np.ascontiguousarray(batch["shots"]),
                sweep_bits=batch.get("sweep_bits"),
                append_observables=False,
                bit_packed=True,
            )
