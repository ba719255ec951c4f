"""`--sample-from`: the noise of another circuit or model of the same experiment."""

import os
from typing import Any, TypeAlias

import stim

from helios_hdl.base.errors import HeliosError
from helios_hdl.graph.stim import files
from helios_hdl.graph.stim.circuits import require_valid
from helios_hdl.graph.stim.loops import longest_loop, recounted
from helios_hdl.graph.stim.rolling import rolled, rolled_model

#: A Stim circuit or a detector error model, or the path of one. A model's name ends in .dem.
OtherNoise: TypeAlias = stim.Circuit | stim.DetectorErrorModel | str | os.PathLike[str]

#: So many of the first detectors are enough to tell two experiments apart.
_COMPARED = 1000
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


def stretched(other: Any, detectors: int) -> Any:
    """With its longest loop run as often as gives so many detectors, or None if no count does."""
    if other.num_detectors == detectors:
        return other
    if not longest_loop(other):
        other = (rolled if isinstance(other, stim.Circuit) else rolled_model)(other)
    if not (loop := longest_loop(other)):
        return None
    more, rest = divmod(detectors - other.num_detectors, loop.detectors)
    return None if rest or loop.times + more < 0 else recounted(other, {loop.item: loop.times + more})


def in_place_of(own: Any, other: Any, *, measured: bool) -> Any:
    """The `other` program at the length of the design's `own`. Any other experiment is refused."""
    if measured and not isinstance(other, stim.Circuit):
        raise HeliosError(
            "This decoder takes measurements, and a detector error model has none. "
            "Give --sample-from a circuit."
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
