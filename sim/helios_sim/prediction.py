"""Decoding a file of shots."""

import os
from dataclasses import replace

from helios_hdl.base.arguments import checked
from helios_hdl.base.errors import require_instance
from helios_hdl.design.design import Design
from helios_hdl.design.processors import LogicalCircuit, path_of
from helios_hdl.design.writes import Words
from helios_hdl.shots.codec import BeatCodec
from helios_hdl.shots.predict import Predicted, predict_with
from helios_hdl.shots.run_files import Recording, ShotFiles
from helios_hdl.shots.shot_files import ShotFile

from .decoder import SimulatedDecoder
from .engines import batch_size
from .processor.prediction import predict_program


@checked
def predict(
    design: Design,
    source: ShotFile = None,
    target: ShotFile = None,
    *,
    in_format: str | None = None,
    out_format: str = "01",
    appended_observables: bool = False,
    confidence_out: ShotFile = None,
    outcomes_out: ShotFile = None,
    sweep: ShotFile = None,
    sweep_format: str | None = None,
    engine: str = "model",
    vcd: str | os.PathLike[str] | None = None,
    logical_circuit: LogicalCircuit | None = None,
    soft_in: ShotFile = None,
    obs_in: ShotFile = None,
    obs_in_format: str | None = None,
    weights: Words | None = None,
) -> Predicted:
    """Decode a file of shots into a file of observable flips. None is standard input or output.

    Input is b8 by default. `confidence_out` gets an integer a line, and turns `confidence` on. A design that
    takes measurements reads sweep bits from `sweep`, and writes `outcomes_out` in `out_format`.

    `soft_in` is a .npy file that takes the place of `source`: by shot and measurement, the chance that the
    measurement is 1. Given the true flips, in `obs_in` (01 by default) or appended to the shots, the result
    counts the errors. `weights` is as for `SimulatedDecoder`.

    A processor needs the `logical_circuit` that it ran, as a Stim circuit or a path. It reads the
    measurements of that program's physical circuit, and writes the logical measurements.
    """
    require_instance(design, Design)
    recording = Recording(
        source, in_format, appended_observables, sweep, sweep_format, soft_in, obs_in, obs_in_format
    )
    files = ShotFiles(recording, target, out_format, confidence_out, outcomes_out)
    if design.machine or logical_circuit is not None:
        return predict_program(design, logical_circuit, files, engine, vcd, weights)
    files.check(BeatCodec.of(design.plan), inputs=[design.source.path, path_of(weights)], vcd=vcd)
    if confidence_out is not None and not design.confidence:
        design = replace(design, confidence=True)
    with SimulatedDecoder(design, engine=engine, vcd=vcd, weights=weights) as decoder:
        return predict_with(
            decoder.run, BeatCodec.of(design.plan), files, batch_size(design.plan, engine), design
        )
