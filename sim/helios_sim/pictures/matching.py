"""PyMatching's correction of the shot that a picture shows."""

import re
from typing import NamedTuple

import numpy as np
import stim

from helios_hdl.base.bits import Packed, ones_of, unpack
from helios_hdl.base.errors import HeliosError, first_line
from helios_hdl.base.extras import optional_module
from helios_hdl.design.design import Design
from helios_hdl.graph.faults import BOUNDARY
from helios_hdl.graph.graph import Graph
from helios_hdl.graph.stim.circuits import model_of_circuit
from helios_hdl.shots.codec import BeatCodec

from ..noise import at_length


class Matched(NamedTuple):
    """The edges of the drawn graph in the `correction`, and the `observables` that PyMatching flips."""

    correction: list[int]
    observables: list[int]
    is_correlated: bool


def _model_of_edges(graph: Graph) -> stim.DetectorErrorModel:
    """The graph's own edges as an error model, which has no correlations."""
    lines = [f"detector D{graph.num_detectors - 1}"]
    for edge in graph.edges:
        ends = [f"D{end}" for end in edge[:2] if end != BOUNDARY]
        flips = [f"L{number}" for number in ones_of(edge.observables)]
        chance = 1 - edge.probability if edge.assumed else edge.probability
        lines.append(" ".join([f"error({chance})", *ends, *flips]))
    return stim.DetectorErrorModel("\n".join(lines))


def _stim_model(design: Design) -> stim.DetectorErrorModel | None:
    """The model that a sweep gives PyMatching. It is None if there is none whose errors are all edges."""
    if not isinstance(design.source.origin, stim.Circuit | stim.DetectorErrorModel):
        return None
    program = at_length(design, BeatCodec.of_core(design.plan))
    model = model_of_circuit(program) if isinstance(program, stim.Circuit) else program
    return None if re.search(r"(?m)^ *error.*( D\d+( L\d+)*){3}", str(model)) else model


def matched(design: Design, graph: Graph, detectors: Packed) -> Matched:
    """Decode one row of detectors, with correlations if the design has hints. `graph` is the drawn one."""
    pymatching = optional_module("pymatching")
    model = _stim_model(design)
    correlated = design.correlated and model is not None
    shot = unpack(detectors[0], graph.num_detectors)
    try:
        matching = pymatching.Matching.from_detector_error_model(
            _model_of_edges(graph) if model is None else model, enable_correlations=correlated
        )
        pairs = matching.decode_to_edges_array(shot, enable_correlations=correlated).tolist()
        flips = matching.decode(shot, enable_correlations=correlated)
    except ValueError as error:
        raise HeliosError(
            f"PyMatching cannot decode this shot: {first_line(error).partition('. ')[0]}."
        ) from None
    number_of = {frozenset(edge[:2]): number for number, edge in enumerate(graph.edges)}
    # Our corrections leave out the assumed edges, so PyMatching's is drawn in the same way.
    correction = {number for number, edge in enumerate(graph.edges) if edge.assumed}
    for ends in filter(number_of.__contains__, map(frozenset, pairs)):
        correction ^= {number_of[ends]}
    return Matched(sorted(correction), np.flatnonzero(flips).tolist(), correlated)
