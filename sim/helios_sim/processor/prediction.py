"""From a file of a program's physical measurements to a file of its logical ones."""

from collections.abc import Iterator

import numpy as np

from helios_hdl.base.bits import Packed, pack, unpack
from helios_hdl.base.errors import HeliosError
from helios_hdl.base.files import File
from helios_hdl.base.progress import progress
from helios_hdl.design.deployed import applied_writes
from helios_hdl.design.design import Design
from helios_hdl.design.processors import LogicalCircuit, compile_program, path_of
from helios_hdl.design.writes import Words
from helios_hdl.graph.soft.levels import Levels
from helios_hdl.shots.predict import Predicted
from helios_hdl.shots.run_files import Recording, ShotFiles
from helios_hdl.shots.shot_files import ShotReader, ShotWriter, open_output
from helios_hdl.shots.soft_input import read_chances, rows_of_bits, rows_of_chances

from ..engines import open_engine
from .arrivals import Arrivals, final_values
from .sampling import beats_of_samples, measured_qubits, shots_at_once

#: The arguments that a processor cannot use, with their flags and the reason.
_REFUSED = {
    "appended_observables": ("--in_includes_appended_observables", "measurements have no observables"),
    "confidence_out": ("--confidence_out", "it measures no confidence"),
    "outcomes_out": ("--outcomes_out", "--out already gets the corrected outcomes"),
    "obs_in": ("--obs_in", "it writes logical measurements, which have no true value to compare"),
    "sweep": ("--sweep", "its physical circuit has no sweep bits"),
    "sweep_format": ("--sweep_format", "its physical circuit has no sweep bits"),
}


def _records(files: Recording, width: int, levels: Levels) -> Iterator[Packed]:
    """Batches of packed shots: so many measurements, and then their soft values."""
    if files.soft_in is not None:
        return (rows_of_chances(chances, levels) for chances in read_chances(files.soft_in, width))
    reader = ShotReader(files.source, files.in_format, width, "measurements")
    return (rows_of_bits(rows, width, levels) for rows in reader)


def predict_program(
    design: Design,
    circuit: LogicalCircuit | None,
    files: ShotFiles,
    engine: str,
    vcd: File | None,
    weights: Words | None,
) -> Predicted:
    """The arguments are those of `predict`. The source waits for the decoder, so no round is lost."""
    if circuit is None:
        raise HeliosError(
            "A processor needs the program that made these shots. Add --logical-circuit. "
            "`helios compile` writes the physical circuit whose measurements it then reads."
        )
    program = compile_program(design, circuit)
    for name, (flag, reason) in _REFUSED.items():
        if (files._asdict() | files.recording._asdict())[name] not in (None, False):
            raise HeliosError(f"--processor does not go with {flag}: {reason}. Leave out {flag}.")
    if not program.measurement_count:
        raise HeliosError(
            "The logical circuit measures nothing, so there is nothing to predict. Add M or MX."
        )
    files.recording.check(measured=True)
    files.require_apart([path_of(circuit), path_of(weights)], vcd)

    machine, length = program.machine, len(program.rounds)
    width, at_once = sum(map(len, measured_qubits(machine, program.rounds))), shots_at_once(machine, length)
    levels = design.plan.levels
    reader = _records(files.recording, width, levels)
    shots = unexplained = 0
    with (
        open_engine(design, engine, vcd, applied_writes(design.plan, weights)) as running,
        open_output(files.target) as stream,
        progress("Decoding") as advance,
    ):
        writer = ShotWriter(stream, files.out_format, program.measurement_count, are_measurements=True)
        for rows in (batch[k : k + at_once] for batch in reader for k in range(0, len(batch), at_once)):
            samples, soft = np.hsplit(unpack(rows, width * (1 + levels.bits)), [width])
            beats = beats_of_samples(
                machine, program.rounds, samples, soft.reshape(*samples.shape, levels.bits)
            )
            found = Arrivals(length).of(running.stream(beats.reshape(-1, beats.shape[2]), None))
            writer.write(pack(program.measurements(final_values(found, program.reports, len(rows)))))
            shots += len(rows)
            unexplained += int((found["last"] & found["unexplained"]).sum())
            advance(len(rows))
        writer.finish()
    return Predicted(shots, unexplained)
