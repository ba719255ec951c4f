"""PyMatching on our graphs, for comparison on the same shots."""

from collections.abc import Callable
from functools import partial

import stim

from helios_hdl.base.bits import Packed
from helios_hdl.base.extras import optional_module
from helios_hdl.graph.stim.circuits import model_of_circuit
from helios_hdl.graph.surface_code import SurfaceCode


def surface_code_model(code: SurfaceCode, p: float) -> stim.DetectorErrorModel:
    """The surface code's noise at error rate p, as a detector error model."""
    lines = []
    for fault in code.faults(p):
        u, v, observable = fault.parts[0]
        lines.append(f"error({fault.probability!r}) D{u}{f' D{v}' * (v >= 0)}{' L0' * observable}")
    return stim.DetectorErrorModel("\n".join(lines))


def model_matcher(model: stim.DetectorErrorModel, correlated: bool) -> Callable[[Packed], Packed]:
    """A function from packed shots to PyMatching's packed predictions."""
    matching = optional_module("pymatching").Matching.from_detector_error_model(
        model, enable_correlations=correlated
    )
    packed = {"bit_packed_shots": True, "bit_packed_predictions": True}
    return partial(matching.decode_batch, **packed, enable_correlations=correlated)


def matcher(code: SurfaceCode, p: float) -> Callable[[Packed], Packed]:
    """PyMatching for the surface code, with the true probabilities at full resolution."""
    # PyMatching drops edges of probability 0, and then has no graph.
    return model_matcher(surface_code_model(code, max(p, 1e-12)), correlated=False)


def circuit_matcher(circuit: stim.Circuit, correlated: bool) -> Callable[[Packed], Packed]:
    return model_matcher(model_of_circuit(circuit), correlated)
