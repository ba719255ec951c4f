"""`--sample-from`: the noise of another circuit or model of the same experiment."""

import os
import re
from collections import defaultdict
from typing import Any, TypeAlias

import stim

from helios_hdl.base.errors import HeliosError
from helios_hdl.graph.faults import odd_probability
from helios_hdl.graph.stim import files
from helios_hdl.graph.stim.circuits import require_valid
from helios_hdl.graph.stim.loops import longest_loop, recounted
from helios_hdl.graph.stim.models import errors_of
from helios_hdl.graph.stim.rolling import LEAST_DETECTORS, rolled, rolled_model

#: A Stim circuit or a detector error model, or the path of one. A model's name ends in .dem.
OtherNoise: TypeAlias = stim.Circuit | stim.DetectorErrorModel | str | os.PathLike[str]

#: So many of the first detectors are enough to tell two experiments apart.
_COMPARED = 1000
#: So many iterations of a loop are enough to find its period.
_ITERATIONS = 8
_SAME = "Give the design's own experiment, with other probabilities."


def load_noise(given: OtherNoise) -> Any:
    """The circuit or the model."""
    is_path = isinstance(given, str | os.PathLike)
    is_model = (
        os.fspath(given).lower().endswith(".dem") if is_path else isinstance(given, stim.DetectorErrorModel)
    )
    program = files.load(
        given, stim.DetectorErrorModel if is_model else stim.Circuit, flag="--sample-from"
    ).program
    if not is_model:
        require_valid(program)
    return program


def _with_detectors(other: Any, detectors: int) -> Any:
    if not (loop := longest_loop(other)):
        return None
    more, rest = divmod(detectors - other.num_detectors, loop.detectors)
    return None if rest or loop.times + more < 0 else recounted(other, {loop.item: loop.times + more})


def _merged(model: stim.DetectorErrorModel) -> stim.DetectorErrorModel:
    """Unrolled, with equal errors as one. Stim merges those only within one iteration of a loop."""
    alike = defaultdict(list)
    for probability, parts in errors_of(model):
        in_order = sorted(parts, key=lambda part: [int(number) for number in re.findall(r"D(\d+)", part)])
        alike[" ^ ".join(in_order)].append(probability)
    errors = (f"error({odd_probability(chances):.10g}) {targets}" for targets, chances in alike.items())
    return stim.DetectorErrorModel("\n".join([*errors, re.sub(r"(?m)^error.*", "", str(model.flattened()))]))


def _with_shortest_loop(other: Any) -> Any:
    """Find the loop anew. It may be written out, and the body of a model's loop often has several rounds."""
    if isinstance(other, stim.Circuit):
        return rolled(other)
    if loop := longest_loop(other):
        times = max(_ITERATIONS, -(-LEAST_DETECTORS // loop.detectors))
        other = _merged(recounted(other, {loop.item: times}))
    return rolled_model(other)


def stretched(other: Any, detectors: int) -> Any:
    """With its longest loop run as often as gives so many detectors, or None if no count does."""
    if other.num_detectors == detectors:
        return other
    return _with_detectors(other, detectors) or _with_detectors(_with_shortest_loop(other), detectors)


def in_place_of(own: Any, other: Any, *, measured: bool) -> Any:
    """The `other` program at the length of the design's `own`. Any other experiment is refused.

    `measured` says that the decoder takes measurements, and not detectors.
    """
    if measured and not isinstance(other, stim.Circuit):
        raise HeliosError(
            "This decoder takes measurements, and a detector error model has none. "
            "Give --sample-from a circuit, or try the design without --measurements."
        )
    found = stretched(other, own.num_detectors) or other
    for what in ("detectors", "observables", *["measurements"] * measured):
        ours, theirs = (getattr(each, f"num_{what}") for each in (own, found))
        if ours != theirs:
            raise HeliosError(
                f"--sample-from has {theirs:,} {what}, and the design's shots have {ours:,}. {_SAME}"
                + ("" if longest_loop(found) else " It has no loop, so it serves only at its own length.")
            )
    first = range(min(own.num_detectors, _COMPARED))
    ours, theirs = (each.get_detector_coordinates(first) for each in (own, found))
    for detector in first:
        if ours[detector] and theirs[detector] and ours[detector] != theirs[detector]:
            raise HeliosError(
                f"--sample-from has D{detector} at {tuple(theirs[detector])}, and the design has it at "
                f"{tuple(ours[detector])}. {_SAME}"
            )
    return found
