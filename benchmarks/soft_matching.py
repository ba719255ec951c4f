"""PyMatching with a weight for each measurement of each shot, as its soft value gives it.

PyMatching takes no weights with a shot, and a new graph for each would be slow and lose the correlations. So
one graph has a *switch* for each measurement and each doubtful level: a path u - x - y - v beside the edge
from u to v. The two new detectors x and y fire when the measurement has that level. They are then matched to
each other, or else to u and v, which costs just that level's weight more. If they do not fire, the path is
too heavy to be used.
"""

from math import exp

import numpy as np
import stim

from helios_hdl import Graph
from helios_hdl.base.bits import Bits, Packed, pack, unpack
from helios_hdl.graph.faults import BOUNDARY, odd_probability
from helios_hdl.graph.soft.levels import Levels
from helios_hdl.graph.stim.circuits import model_of_circuit
from helios_hdl.graph.stim.readout import ReadoutErrors
from helios_hdl.graph.weights import log_odds
from helios_sim.reference.matching import model_matcher

#: The weight from x to y, in log odds. Twice this is more than any edge has.
_SWITCH = 10


def _error(weight: float, *targets: str) -> str:
    return f"error({1 / (1 + exp(weight))!r}) {' '.join(targets)}"


class SoftMatcher:
    """For a circuit in which every measurement has a readout error that flips one edge."""

    def __init__(self, circuit: stim.Circuit, levels: Levels, *, correlated: bool) -> None:
        self._detectors, self._levels = circuit.num_detectors, levels
        errors = ReadoutErrors(circuit)
        others = {edge[:2]: edge.probability for edge in Graph.from_circuit(errors.removed()).edges}
        fired, flipped = circuit.compile_m2d_converter(skip_reference_sample=True).convert(
            measurements=np.eye(circuit.num_measurements, dtype=np.bool_), separate_observables=True
        )
        lines = [str(model_of_circuit(errors.removed().flattened()).flattened())]
        x = self._detectors
        for error, row, flips in zip(errors.chances().tolist(), fired, flipped, strict=True):
            u, v = (*np.flatnonzero(row).tolist(), BOUNDARY)[:2]
            near = " ".join([f"D{u}", *(f"L{k}" for k in np.flatnonzero(flips))])
            far = "" if v == BOUNDARY else f"D{v}"
            surest, *doubtful = levels.edge_chances((error,), 0)
            lines.append(f"error({surest!r}) {near} {far}")
            for weight in log_odds([odd_probability([p, others.get((u, v), 0)]) for p in doubtful]).tolist():
                arm = (weight + _SWITCH) / 2
                lines += [
                    _error(arm, near, f"D{x}"),
                    _error(_SWITCH, f"D{x} D{x + 1}"),
                    _error(arm, f"D{x + 1}", far),
                ]
                x += 2
        self._decode = model_matcher(stim.DetectorErrorModel("\n".join(lines)), correlated)

    def __call__(self, detectors: Packed, soft: Bits) -> Packed:
        """The predictions for some shots. `soft` has the bits of their soft values."""
        levels = soft.reshape(len(soft), -1, self._levels.bits) @ (1 << np.arange(self._levels.bits))
        switches = (levels[:, :, None] == np.arange(1, 2**self._levels.bits)).reshape(len(soft), -1)
        return self._decode(pack(np.hstack([unpack(detectors, self._detectors), switches.repeat(2, axis=1)])))
