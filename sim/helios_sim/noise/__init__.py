"""Sampling shots for a design. A shot depends on the seed and its own number, and not on the decoder."""

from collections.abc import Iterator
from functools import singledispatch
from typing import Any

from helios_hdl.base import limits
from helios_hdl.base.errors import HeliosError, require_integer
from helios_hdl.design.design import Design
from helios_hdl.design.plans.folded import FoldedPlan
from helios_hdl.design.plans.plan import Plan
from helios_hdl.graph.stim.loops import as_listed, recounted
from helios_hdl.graph.surface_code import NOMINAL_P, SurfaceCode
from helios_hdl.mapping.fold.endings import loop_behind
from helios_hdl.shots.codec import BeatCodec

from .from_stim import AnalogNoise, LongNoise, MeasuredNoise, StimNoise
from .other_noise import in_place_of
from .shots import ROUNDS_AT_ONCE, SampledRounds
from .surface import SurfaceNoise

#: A shot of more detectors is sampled in pieces. No dedicated array has as many.
_LONG_SHOT = limits.DETECTORS

Noise = SurfaceNoise | StimNoise


def batched(noise: Noise, shots: int, at_once: int, start: int = 0) -> Iterator[Any]:
    """So many shots from number `start`, up to `at_once` at a time."""
    stop = start + shots
    return (noise.shots(first, min(at_once, stop - first)) for first in range(start, stop, at_once))


def streamed(noise: Noise, shots: int, start: int = 0) -> Iterator[SampledRounds]:
    """So many shots from number `start`, in turn: many short ones at once, or a part of a long one."""
    if at_once := ROUNDS_AT_ONCE // noise.codec.length:
        yield from map(noise.as_rounds, batched(noise, shots, at_once, start))
    else:
        for shot in range(start, start + shots):
            yield from noise.rounds(shot)


@singledispatch
def _with_detectors(plan: Plan, origin: Any, detectors: int) -> Any:
    """The design's Stim program `origin` with so many detectors, or None if its loop cannot give that."""
    return origin if origin.num_detectors == detectors else None


@_with_detectors.register
def _(plan: FoldedPlan, origin: Any, detectors: int) -> Any:
    origin = plan.ending.source.origin
    if origin.num_detectors == detectors:
        return origin
    found = loop_behind(plan.ending, plan.timeline.repeats[0])
    if found and (count := found.count_with(detectors - origin.num_detectors)) is not None:
        return recounted(origin, {found.loop.item: count})
    return None


def at_length(design: Design, codec: BeatCodec) -> Any:
    """The design's Stim file, with its loop repeated as often as a shot needs."""
    program = _with_detectors(design.plan, design.source.origin, codec.width)
    if program is None:
        raise HeliosError(
            "Stim samples a file at its own length, unless the design is --folded and the file has a loop "
            "that gives those rounds. Leave out --rounds, and give the circuit at that length."
        )
    return program


def noise_for(
    design: Design,
    p: float | None,
    seed: int,
    length: int | None = None,
    *,
    other: Any = None,
    analog: bool = False,
) -> Noise:
    """The sampler for a design's source. `length` takes the place of a streaming design's own.

    An `other` circuit or model gives the noise. With `analog`, the readout is Gaussian even if the design
    takes no soft values.
    """
    require_integer("The seed", seed, 0, 2**64 - 1)
    length = length or design.length
    codec = BeatCodec(design.plan.ports.core_description, length)
    if other is not None and not hasattr(design.source.origin, "num_detectors"):
        raise HeliosError("--sample-from takes the place of a Stim file's noise. With -d, give -p instead.")
    if isinstance(design.source.origin, SurfaceCode):
        return SurfaceNoise(design.source.origin, codec, NOMINAL_P if p is None else p, seed)
    if design.source.origin is None:
        raise HeliosError("This graph has no noise to sample. Build it with one of Graph's constructors.")
    if p is not None:
        raise HeliosError("A Stim file sets its own noise. Leave out -p.")
    origin = at_length(design, codec)
    if other is not None:
        origin = in_place_of(origin, other, measured=design.measurements)
    outer = BeatCodec(design.plan.ports.description, length)
    analog |= bool(design.soft_bits)
    if codec.width > _LONG_SHOT and codec.length > ROUNDS_AT_ONCE:
        return LongNoise(origin, outer, codec, seed, analog=analog)
    return _whole_shots(origin, outer, codec, seed, analog=analog)


def _whole_shots(origin: Any, outer: BeatCodec, core: BeatCodec, seed: int, *, analog: bool) -> Noise:
    if not outer.measured:
        return StimNoise(origin, core, seed)
    return (AnalogNoise if analog else MeasuredNoise)(origin, outer, core, seed)


def listed_noise(design: Design, seed: int) -> Noise:
    """For a folded design of a Stim file: shots with only the few iterations that its graph lists."""
    assert isinstance(design.plan, FoldedPlan)
    graph = design.plan.ending.source
    origin = as_listed(graph.origin, graph.loops)
    ports = design.plan.ports
    outer, core = (
        BeatCodec(keys | {"streaming": keys["streaming"] | {"repeats": []}})
        for keys in (ports.description, ports.core_description)
    )
    return _whole_shots(origin, outer, core, seed, analog=bool(design.soft_bits))
