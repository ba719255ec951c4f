"""The reports that a decoder which corrects nothing would give."""

import numpy as np

from helios_hdl.graph.processor.noise import Noise
from helios_hdl.graph.processor.outcomes import OutcomeWriter


def split(program):
    """Random rounds, as the rounds and the injected states that a circuit writer takes."""
    injected = {(t, cell): state for t, (_, states) in enumerate(program) for cell, state in states.items()}
    return [operations for operations, _ in program], injected


def raw_reports(grid, rounds, injected, shots):
    """For each report, its value in some noiseless shots."""
    writer = OutcomeWriter(grid, Noise())
    samples = writer.whole(rounds, injected).compile_sampler(seed=1).sample(shots)
    return {
        key: np.logical_xor.reduce(samples[:, writer.records_of([key])], axis=1) for key in writer.reports
    }
