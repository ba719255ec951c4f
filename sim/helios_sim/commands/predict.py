"""Decode a file of shots, as `pymatching predict` does."""

from argparse import ArgumentParser, Namespace

from helios_hdl.cli.options import (
    Outcome,
    add_design,
    add_engine,
    add_logical_circuit,
    add_shot_files,
    add_strict,
    add_weights,
    design_from,
    given,
    logical_circuit_from,
    shot_files_from,
)
from helios_hdl.cli.summaries import of_predictions


def configure(parser: ArgumentParser) -> None:
    add_design(parser)
    add_logical_circuit(parser, "whose physical measurements become logical ones")
    add_shot_files(parser)
    add_weights(parser)
    add_engine(parser)
    add_strict(parser)


def execute(options: Namespace) -> Outcome:
    files, circuit = shot_files_from(options), logical_circuit_from(options)
    # A processor has no confidence, and `predict` refuses the flag that asks for it.
    if options.confidence_out is not None and circuit is None:
        options.confidence = True
    design = design_from(options)
    from ..prediction import predict

    return of_predictions(
        predict(design, **files, logical_circuit=circuit, **given(options, "engine", "vcd", "weights")),
        options,
    )
